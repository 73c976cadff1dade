// What can be asked about a model.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace nines {

enum class MeasureKind {
  unavailability,
  mtbf,
  mttf,
  unreliability,
  interval_unavailability,
  unreliability_lower_bound,
  unreliability_upper_bound,
  point_unavailability,
  outages,
  mean_down_time,
  outage_frequency,
  mean_reward,
  total_reward,
  reward_percentile,
};

struct Measure {
  MeasureKind kind = MeasureKind::unavailability;
  std::optional<double> time = {};  ///< the horizon, in the model's unit
  std::string reward = {};          ///< its name, for the three kinds that measure one
  int percent = 0;                  ///< of a percentile: from 1 to 99

  bool operator==(const Measure&) const = default;
};

inline Measure unavailability() { return {MeasureKind::unavailability}; }
inline Measure mtbf() { return {MeasureKind::mtbf}; }
inline Measure mttf() { return {MeasureKind::mttf}; }
inline Measure unreliability(double time) { return {MeasureKind::unreliability, time}; }
inline Measure interval_unavailability(double time) { return {MeasureKind::interval_unavailability, time}; }
inline Measure unreliability_lower_bound(double time) { return {MeasureKind::unreliability_lower_bound, time}; }
inline Measure unreliability_upper_bound(double time) { return {MeasureKind::unreliability_upper_bound, time}; }
inline Measure point_unavailability(double time) { return {MeasureKind::point_unavailability, time}; }
inline Measure outages(double time) { return {MeasureKind::outages, time}; }
inline Measure mean_down_time() { return {MeasureKind::mean_down_time}; }
inline Measure outage_frequency() { return {MeasureKind::outage_frequency}; }
/// For each unit of time, in the long run.
inline Measure mean_reward(std::string reward) { return {MeasureKind::mean_reward, {}, std::move(reward)}; }
inline Measure total_reward(std::string reward, double time) {
  return {MeasureKind::total_reward, time, std::move(reward)};
}
/// The total by the horizon that so many percent of histories do not exceed.
inline Measure reward_percentile(std::string reward, int percent, double time) {
  return {MeasureKind::reward_percentile, time, std::move(reward), percent};
}

bool needs_time(MeasureKind kind);
bool needs_reward(MeasureKind kind);
/// As the command line and JSON spell it, such as "mttf" or "p10:output".
std::string name_of(const Measure& measure);
/// From that spelling, and without a time. Throws InputError.
Measure measure_named(std::string_view name);

/// For the kinds that need a reward, "mean", "total" and "percentile".
std::string_view name_of(MeasureKind kind);
/// Only the kinds that need no reward. Throws InputError.
MeasureKind parse_measure(std::string_view name);

}  // namespace nines
