#include "host/running/checkpoint.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "host/running/experiment.hpp"
#include "nines/output.hpp"

namespace nines {
namespace {

// The file is a line of the title, the format's number and the digest of the rest, which is CBOR.
constexpr std::string_view kCheckpointTitle = "nines checkpoint ";
constexpr std::string_view kCheckpointFormat = "2", kFirstCheckpointFormat = "1";

using Entry = CheckpointFile::Entry;

nlohmann::json json_of(std::span<const Entry> rounds) {
  nlohmann::json list = nlohmann::json::array();
  for (const Entry& round : rounds)
    list.push_back(
        {round.experiment, round.samples, round.ending, round.sums, round.batches_done, round.shares_stream});
  return list;
}

std::vector<Entry> rounds_in(const nlohmann::json& file, const char* key) {
  std::vector<Entry> rounds;
  for (const nlohmann::json& round : file.value(key, nlohmann::json::array()))
    rounds.push_back({round.at(0), round.at(1), round.at(2), round.at(3),
                      round.size() > 4 ? round[4].get<std::uint32_t>() : kBatches,
                      round.size() > 5 && round[5].get<bool>()});
  return rounds;
}

/// What any later release can pool with its own, whatever becomes of the samplers.
nlohmann::json estimates_of(const std::vector<Result>& results) {
  nlohmann::json list = nlohmann::json::array();
  for (const Result& result : results)
    list.push_back({{"measure", name_of(result.measure)},
                    {"time", result.measure.time.value_or(0)},
                    {"wrt", result.wrt.value_or("")},
                    {"estimate", result.estimate},
                    {"variance", result.std_error * result.std_error},
                    {"std_error", result.std_error},  // whose square may underflow
                    {"samples", result.samples}});
  return list;
}

}  // namespace

CheckpointFile::CheckpointFile(const Options& options, Fingerprint fingerprint, Ranks& ranks)
    : store_(options.checkpoint, ranks),
      fingerprint_(std::move(fingerprint)),
      goal_(goal_of(options)),
      planned_error_(options.rel_error) {
  if (auto bytes = store_.read_or_create(ranks, [this] { return contents(); })) {
    bytes_read_ = std::move(*bytes);
    read(bytes_read_);
  }
}

void CheckpointFile::read(std::string_view bytes) {
  if (!bytes.starts_with(kCheckpointTitle.substr(0, bytes.size()))) store_.refuse("it is not a checkpoint");
  const std::size_t line_end = bytes.find('\n');
  if (line_end == std::string_view::npos) store_.refuse("it is cut short");
  const std::string_view line = bytes.substr(kCheckpointTitle.size(), line_end - kCheckpointTitle.size());
  const std::string_view body = bytes.substr(line_end + 1);
  const std::string_view format = line.substr(0, line.find(' '));
  if (format != kCheckpointFormat && format != kFirstCheckpointFormat)
    store_.refuse("it has a format that this version does not know");
  if (line.substr(line.find(' ') + 1) != digest_of(body)) store_.refuse("it is damaged or cut short");
  try {
    const nlohmann::json json = nlohmann::json::from_cbor(body);
    auto run = json.at("run").get<Fingerprint>();
    // Another release may work a model's numbers out otherwise. Its rounds are kept only if they come out again.
    if (format == kFirstCheckpointFormat || run[kVersionKey] != fingerprint_.at(kVersionKey)) {
      for (const auto& [key, value] : fingerprint_) {
        if (!run.contains(key) || key == kVersionKey || key == "the model") run[key] = value;
      }
    }
    if (const auto difference = difference_between(run, fingerprint_))
      store_.refuse(fmt::format("it is from another run, which differs from this one in {}", *difference));
    has_new_goal_ = json.at("goal") != goal_;
    planned_error_ = json.at("planned_error");
    inherited_ = json.at("inherited");
    rounds_ = rounds_in(json, "rounds");
    adopted_ = rounds_in(json, "adopted");
    free_stream_ = json.value("adopted_streams", 0U);
    for (Entry& round : rounds_in(json, "under_way")) under_way_ = std::move(round);
  } catch (const nlohmann::json::exception&) {
    store_.refuse("it is damaged");
  }
  if (format == kFirstCheckpointFormat) set_aside();
}

bool CheckpointFile::replay(Entry& round) {
  const auto fits = [&](const Entry& saved) {
    return saved.experiment == round.experiment && saved.samples == round.samples &&
           saved.sums.size() == round.sums.size();
  };
  if (next_ == rounds_.size()) {
    if (under_way_ && fits(*under_way_)) round = *under_way_;
    return false;
  }
  if (!fits(rounds_[next_])) throw OtherRelease();
  round = rounds_[next_++];
  return true;
}

std::span<const CheckpointFile::Entry> CheckpointFile::inherit(std::size_t experiments) {
  const std::size_t first = next_;
  if (std::exchange(has_new_goal_, false)) {
    // A second opinion's rounds come last, and are taken anew.
    rounds_.erase(std::ranges::find_if(rounds_, [&](const Entry& round) { return round.experiment >= experiments; }),
                  rounds_.end());
    inherited_ = rounds_.size();
    under_way_.reset();
  }
  next_ = std::clamp(inherited_, first, rounds_.size());
  return std::span(rounds_).subspan(first, next_ - first);
}

void CheckpointFile::record(const Entry& round) {
  under_way_ = round;
  if (round.batches_done == kBatches) rounds_.push_back(*std::exchange(under_way_, std::nullopt));
  next_ = rounds_.size();
  is_saved_ = false;
  if (store_.is_due()) save();
}

void CheckpointFile::record(std::vector<Result> results) {
  results_ = std::move(results);
  is_saved_ = false;
}

void CheckpointFile::set_aside() {
  foreign_ = std::exchange(rounds_, {});
  // Rounds that were adopted once have no place from which they could be checked again.
  has_lost_rounds_ = !std::exchange(adopted_, {}).empty();
  under_way_.reset();
  next_ = inherited_ = 0;
  has_new_goal_ = false;
}

void CheckpointFile::adopt(std::vector<Entry> rounds, bool is_all) {
  if (!is_all || has_lost_rounds_) {
    const std::filesystem::path old = store_.keep_old(bytes_read_);
    warnings_.push_back(
        fmt::format("--checkpoint: another release wrote it, and this one no longer has {} of its samplers, whose "
                    "samples are taken anew. The old file is kept as {}",
                    rounds.empty() ? "any" : "all", printable(old.string())));
  }
  free_stream_ += static_cast<std::uint32_t>(std::exchange(foreign_, {}).size());
  adopted_ = std::move(rounds);
  is_saved_ = false;
}

void CheckpointFile::save() try {
  // Until its rounds have been looked through, another release's file stays as it is.
  if (is_saved_ || !foreign_.empty()) return;
  store_.write([this] { return contents(); });
  is_saved_ = true;
} catch (const RunError& error) {
  const std::string warning = fmt::format("--checkpoint: {}; the file may lack the latest rounds", error.what());
  if (std::ranges::count(warnings_, warning) == 0) warnings_.push_back(warning);
}

std::string CheckpointFile::contents() const {
  std::string body;
  nlohmann::json::to_cbor({{"run", fingerprint_},
                           {"goal", goal_},
                           {"planned_error", planned_error_},
                           {"inherited", inherited_},
                           {"rounds", json_of(rounds_)},
                           {"under_way", json_of(under_way_ ? std::vector{*under_way_} : std::vector<Entry>{})},
                           {"adopted", json_of(adopted_)},
                           {"adopted_streams", free_stream_},
                           {"results", estimates_of(results_)}},
                          body);
  return fmt::format("{}{} {}\n{}", kCheckpointTitle, kCheckpointFormat, digest_of(body), body);
}

}  // namespace nines
