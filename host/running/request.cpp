#include "host/running/request.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/text/text.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

constexpr std::size_t kMostMeasures = 1000;
constexpr int kMostThreads = 4096;

void require(bool holds, std::string_view option, std::string_view rule) {
  if (!holds) Place{option}.fail("this value is not possible", rule);
}

void check_restart_options(const Options& options) {
  const bool restarts = options.method == Method::restart;
  require(restarts || options.importance == Importance::automatic, "--importance", "it goes with --method restart");
  require(restarts || (options.thresholds.empty() && options.splits.empty()), "--thresholds and --splits",
          "they go with --method restart");
  require(std::ranges::all_of(options.thresholds, [](double value) { return std::isfinite(value); }) &&
              options.thresholds.size() <= 1000 &&
              std::ranges::adjacent_find(options.thresholds, std::greater_equal{}) == options.thresholds.end(),
          "--thresholds", "give at most 1000 numbers in rising order");
  require(std::ranges::all_of(options.splits, [](int factor) { return factor >= 1; }) &&
              (options.splits.size() <= 1 || options.splits.size() == options.thresholds.size()),
          "--splits", "give one whole number from 1 up, or one for each of --thresholds");
}

void check_measure(const Measure& measure) {
  const std::string name = name_of(measure);
  const Place place{name};
  if (needs_reward(measure.kind) && trimmed(measure.reward).empty())
    place.fail("this measure names no reward", "give the name of one of the model's rewards");
  if (!needs_reward(measure.kind) && !measure.reward.empty())
    place.fail("this measure is of no reward", "leave its reward out");
  const bool is_percentile = measure.kind == MeasureKind::reward_percentile;
  if (is_percentile && (measure.percent < 1 || measure.percent > 99))
    place.fail("there is no such percentile", "give a percent from 1 to 99");
  if (!is_percentile && measure.percent != 0) place.fail("this measure is no percentile", "leave its percent out");
  if (needs_time(measure.kind) && !measure.time)
    place.fail("this measure needs a horizon", "add one, such as --time 1y");
  if (!needs_time(measure.kind) && measure.time) place.fail("this measure has no horizon", "leave its time out");
  const double time = measure.time.value_or(0);
  require(time == 0 || (time >= 1e-100 && time <= 1e200), "--time", "give a positive time, or 0");
}

}  // namespace

void check_request(const std::vector<Measure>& measures, const Options& options) {
  require(measures.size() <= kMostMeasures, "--time", "ask for at most 1000 results in one run");
  std::ranges::for_each(measures, check_measure);
  if (options.rank && !measures.empty() && needs_reward(measures.front().kind))
    Place{"--rank"}.fail(
        fmt::format("the first measure, {}, is a reward and no probability", quote(name_of(measures.front()))),
        "put unavailability or unreliability first, or use --wrt all to see what moves the reward");
  require(options.rel_error >= 1e-9 && options.rel_error < 1, "--rel-error",
          "give a fraction from 1e-9 up to 1, such as 0.01");
  require(options.confidence >= 0.5 && options.confidence < 1, "--confidence",
          "give a fraction from 0.5 up to 1, such as 0.95");
  require(options.samples.value_or(1) > 0, "--samples", "give a whole number from 1 up");
  require(options.max_seconds.value_or(1) > 0, "--max-seconds", "give a positive number");
  require(options.threads >= 0 && options.threads <= kMostThreads, "--threads", "give a number from 1 to 4096");
  require(options.bias.value_or(0.5) > 0 && options.bias.value_or(0.5) < 1, "--bias",
          "give a probability strictly between 0 and 1");
  constexpr std::array kBiased{Method::fb, Method::bfb, Method::dis, Method::msdis, Method::uniformization};
  require(!options.bias || std::ranges::count(kBiased, options.method) > 0, "--bias",
          "it goes with --method fb, bfb, dis, msdis or uniformization");
  require(options.candidate_rate > 0 && options.candidate_rate <= 1e3, "--candidate-rate",
          "give a positive number up to 1000");
  require(options.branches >= 1 && options.branches <= 10000, "--branches", "give a whole number from 1 to 10000");
  require(options.engine.empty() || std::ranges::count(engines(), options.engine) > 0, "--engine",
          fmt::format("give one of {}", fmt::join(engines(), ", ")));
  require(options.engine.empty() || options.method == Method::automatic, "--engine", "it goes with --method auto");
  check_restart_options(options);
}

std::vector<Measure> or_default(const std::vector<Measure>& asked, const Model& model) {
  if (!asked.empty()) return asked;
  std::vector measures{unavailability(), mttf()};
  for (const RewardStructure& reward : model.rewards) measures.push_back(mean_reward(reward.name));
  return measures;
}

std::vector<std::string> idle_options(const Options& options) {
  const Options usual;
  std::vector<std::string> warnings;
  const auto warn_if = [&](bool is_idle, std::string_view option, std::string_view reason) {
    if (is_idle) warnings.push_back(fmt::format("{} has no effect {}", option, reason));
  };
  const bool is_uniformized = options.method == Method::uniformization;
  const bool is_automatic = options.backend == Backend::automatic;
  warn_if(options.samples && options.rel_error != usual.rel_error, "--rel-error",
          "on when the run stops, as --samples is given");
  warn_if(!is_uniformized && options.branches != usual.branches, "--branches", "without --method uniformization");
  warn_if(!is_uniformized && options.candidate_rate != usual.candidate_rate, "--candidate-rate",
          "without --method uniformization");
  warn_if(!is_automatic && options.backend != Backend::cuda && !options.devices.empty(), "--devices",
          "without a GPU back end");
  warn_if(!is_automatic && options.backend != Backend::cpu && !options.vector_target.empty(), "--vector-target",
          "without the cpu back end");
  return warnings;
}

}  // namespace nines
