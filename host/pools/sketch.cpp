#include "host/pools/sketch.hpp"

namespace nines {
namespace {

/// A queue's tail falls more slowly, the more its repair times vary: by the power 2·E[S]²/E[S²] in heavy traffic.
double steepness(const PoolLayout& pool, double mean) {
  constexpr int kOctavesOfTail = 24;
  std::vector<kernels::RepairShare> unused;
  double square = 0;
  for (int octave = 0; octave < kOctavesOfTail; ++octave) {
    const double to = std::ldexp(mean, octave - 2);
    const Queue::Slice slice = add_slice(pool, octave > 0 ? to / 2 : 0, to, unused);
    square += slice.chance * slice.mean * slice.mean;
  }
  return std::clamp(2 * mean * mean / square, 0.25, 1.5);
}

Index often_reached(const std::vector<double>& log_chances) {
  constexpr double kOftenEnough = 0.1;
  double total = 0;
  for (const double log_chance : log_chances) total += kernels::exponential(log_chance);
  Index failed = 0;
  for (double so_far = 0; (so_far += kernels::exponential(log_chances[failed])) < kOftenEnough * total;) ++failed;
  return failed;
}

}  // namespace

Queue::Slice add_slice(const PoolLayout& pool, double from, double to, std::vector<kernels::RepairShare>& strata) {
  constexpr double kNever = 700;
  constexpr int kPoints = 4;
  Queue::Slice slice{0, 0};
  for (const kernels::RepairShare& mode : pool.modes) {
    const kernels::LawView law = pool.law(mode.law);
    const double edge = from > 0 ? std::min(law.hazard(from).cumulative, kNever) : 0;
    const double width = (std::isfinite(to) ? std::min(law.hazard(to).cumulative, kNever) : kNever) - edge;
    const double share = -kernels::exp_minus_one(-width);
    const double chance = mode.chance * kernels::exponential(-edge) * share;
    if (!(chance > 1e-290)) continue;
    strata.push_back({mode.law, chance, {edge, width}});
    slice.chance += chance;
    for (int point = 0; point < kPoints; ++point)
      slice.mean += chance * law.age_at(edge - kernels::log_one_plus(-share * (point + 0.5) / kPoints)) / kPoints;
  }
  slice.mean = slice.chance > 0 ? slice.mean / slice.chance : 0;
  return slice;
}

Sketch::Sketch(const PoolLayout& pool, const EventGoal& goal) : log_chances{0} {
  constexpr double kStepsBeforeGate = 1.0 / 8, kMostStages = 32, kHurry = 0.6;
  for (const kernels::RepairShare& mode : pool.modes) mean_repair += mode.chance * pool.law(mode.law).law.mean;
  const double rate = pool.layout->rates_until(goal).front();
  for (const double exposure : pool.exposures) failure_rates.push_back(exposure * rate);
  const auto load = [&](Index failed) {
    return failure_rates[failed - 1] * mean_repair / static_cast<double>(std::min(failed, pool.repairers));
  };
  const double power = steepness(pool, mean_repair);
  for (Index failed = 1; failed < failure_rates.size(); ++failed)
    log_chances.push_back(log_chances.back() +
                          kernels::logarithm(load(failed)) * (failed > pool.repairers ? power : 1));
  for (const double most = std::ranges::max(log_chances); double& log_chance : log_chances) log_chance -= most;
  base = often_reached(log_chances);

  const auto log_reward = [&](Index failed) {
    const double chance = pool.down_chances[failed];
    return chance > 0 ? log_chances[failed] + kernels::logarithm(chance) : -kernels::kInfinity;
  };
  for (Index failed = 0; failed < log_chances.size(); ++failed) {
    if (log_reward(failed) > log_reward(peak)) peak = failed;
    cycle_steps +=
        2 * kernels::exponential(log_chances[failed] - log_chances[base]) * failure_rates[failed] / failure_rates[base];
  }
  if (goal.tally == kernels::Tally::first_outage) {
    peak = as_index(std::ranges::find(pool.down_chances, 1) - pool.down_chances.begin());
    top = peak - 1;
  } else {
    // Where another way to fail takes over, the reward may rise again.
    const double negligible = log_reward(peak) - (pool.is_graded() ? 9 : 6);
    for (top = log_chances.size() - 1; top > peak && log_reward(top - 1) < negligible;) --top;
  }

  for (Index failed = base; failed < peak; ++failed) time_to_peak += 1 / failure_rates[failed];
  // A path that reaches the peak rises as fast as a plain one falls.
  std::vector<double> steps;
  for (Index failed = base + 1; failed <= (peak + top) / 2; ++failed)
    steps.push_back(branch_steps += (1 + load(failed)) / std::max(1 - load(failed), 0.1));
  gate = base + 2 + as_index(std::ranges::lower_bound(steps, kStepsBeforeGate * branch_steps) - steps.begin());
  const double branch_time =
      branch_steps / (failure_rates[base] + static_cast<double>(std::min(pool.repairers, peak)) / mean_repair);
  is_hurried = goal.horizon < kHurry * time_to_peak;
  if (goal.horizon < 4 * branch_time) {
    stages = is_hurried ? std::clamp(static_cast<double>(peak), 4.0, 3 * kMostStages)
                        : std::clamp(std::floor(goal.horizon / mean_repair), 4.0, kMostStages);
  }
  repairs = is_whole_mission() ? 1 + failure_rates[base] * goal.horizon : cycle_steps / 2;
  depth = kernels::logarithm(repairs) - log_chances[peak];
}

}  // namespace nines
