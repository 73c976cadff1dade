#include "host/running/journal.hpp"

#include <fmt/format.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "nines/output.hpp"

namespace nines {
namespace {

// The file is a line of the title, the format's number and the digest of the rest, which is CBOR.
constexpr std::string_view kJournalTitle = "nines checkpoint ";
constexpr std::string_view kJournalFormat = "1";

}  // namespace

Journal::Journal(const Options& options, Fingerprint fingerprint, Teamwork& teamwork)
    : file_(options.checkpoint),
      writes_(teamwork.leads()),
      fingerprint_(std::move(fingerprint)),
      goal_(goal_of(options)),
      planned_error_(options.rel_error) {
  std::ostringstream bytes;
  std::error_code ignored;
  if (writes_ && std::filesystem::exists(file_, ignored)) {
    const std::ifstream stream(file_, std::ios::binary);
    if (!std::filesystem::is_regular_file(file_, ignored) || !stream) refuse("it is not a file that can be read");
    bytes << '+' << stream.rdbuf();  // tells an empty file from none
  }
  const std::string shared = teamwork.share(bytes.str()).front();
  if (!shared.empty()) read(std::string_view(shared).substr(1));
  try {
    save();  // now, so that no time is spent on a run that cannot be kept
  } catch (const RunError& error) {
    throw InputError(fmt::format("--checkpoint: {}", error.what()));
  }
}

void Journal::refuse(std::string_view cause) const {
  throw InputError(
      fmt::format("--checkpoint {}: {}; it was left as it is, so name another file, or delete it to start afresh",
                  printable(file_.string()), cause));
}

void Journal::read(std::string_view bytes) {
  if (!bytes.starts_with(kJournalTitle.substr(0, bytes.size()))) refuse("it is not a checkpoint");
  const std::size_t line_end = bytes.find('\n');
  if (line_end == std::string_view::npos) refuse("it is cut short");
  const std::string_view line = bytes.substr(kJournalTitle.size(), line_end - kJournalTitle.size());
  const std::string_view body = bytes.substr(line_end + 1);
  if (line.substr(0, line.find(' ')) != kJournalFormat) refuse("it has a format that this version does not know");
  if (line.substr(line.find(' ') + 1) != digest_of(body)) refuse("it is damaged or cut short");
  try {
    const nlohmann::json json = nlohmann::json::from_cbor(body);
    if (const auto difference = difference_between(json.at("run").get<Fingerprint>(), fingerprint_))
      refuse(fmt::format("it is from another run, which differs from this one in {}", *difference));
    has_new_goal_ = json.at("goal") != goal_;
    planned_error_ = json.at("planned_error");
    inherited_ = json.at("inherited");
    for (const nlohmann::json& round : json.at("rounds"))
      rounds_.push_back({round.at(0), round.at(1), round.at(2), round.at(3)});
  } catch (const nlohmann::json::exception&) {
    refuse("it is damaged");
  }
  is_saved_ = true;
}

bool Journal::replay(Entry& round) {
  if (next_ == rounds_.size()) return false;
  const Entry& saved = rounds_[next_++];
  if (saved.experiment != round.experiment || saved.samples != round.samples || saved.sums.size() != round.sums.size())
    refuse("its rounds are not those of this run, so another build of nines wrote it");
  round = saved;
  return true;
}

std::span<const Journal::Entry> Journal::inherit(std::size_t experiments) {
  const std::size_t first = next_;
  if (std::exchange(has_new_goal_, false)) {
    // A second opinion's rounds come last, and are taken anew.
    rounds_.erase(std::ranges::find_if(rounds_, [&](const Entry& round) { return round.experiment >= experiments; }),
                  rounds_.end());
    inherited_ = rounds_.size();
  }
  next_ = std::clamp(inherited_, first, rounds_.size());
  return std::span(rounds_).subspan(first, next_ - first);
}

void Journal::record(const Entry& round) {
  rounds_.push_back(round);
  next_ = rounds_.size();
  is_saved_ = false;
  if (std::chrono::steady_clock::now() >= next_save_) save();
}

void Journal::save() {
  if (!writes_ || is_saved_) return;
  const auto start = std::chrono::steady_clock::now();
  nlohmann::json rounds = nlohmann::json::array();
  for (const Entry& round : rounds_) rounds.push_back({round.experiment, round.samples, round.ending, round.sums});
  std::string body;
  nlohmann::json::to_cbor({{"run", fingerprint_},
                           {"goal", goal_},
                           {"planned_error", planned_error_},
                           {"inherited", inherited_},
                           {"rounds", rounds}},
                          body);
  write_file(file_, fmt::format("{}{} {}\n{}", kJournalTitle, kJournalFormat, digest_of(body), body));
  is_saved_ = true;
  next_save_ = start + 10 * (std::chrono::steady_clock::now() - start);
}

}  // namespace nines
