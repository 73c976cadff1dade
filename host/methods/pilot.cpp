#include "host/methods/pilot.hpp"

#include <cmath>

#include "host/analysis/existence.hpp"
#include "host/estimators/interval.hpp"

namespace nines {

double Pilot::forecast(const Design& design, const Setting& setting) const {
  constexpr double kMostWork = 4e7;
  Experiment trial(0, design);
  const auto has_enough = [&] {
    return trial.samples() >= 2048 && (!design.needs_hits || trial.total(kernels::Column::hits) >= 512);
  };
  do {
    const double samples = std::max(3.0 * static_cast<double>(trial.samples()), 2.0 * kBatches);
    if (setting.lab.sample(trial, samples, step_limit) != kernels::Ending::finished) return kernels::kInfinity;
  } while (!has_enough() && trial.work() < kMostWork);

  const Linear estimate = trial.block_mean(sum, 0) + offset;
  const double wanted = std::min(setting.options.rel_error, design.is_rough ? kRoughError : 1) * estimate.value;
  const Interval interval =
      interval_of(estimate, [&](std::size_t) -> const Experiment& { return trial; }, 2, wanted / 16);
  const Source& source = interval.sources.front();
  if (source.lacks_hits || !(wanted > 0)) return kernels::kInfinity;
  return trial.work() * std::pow(2 * source.deviation / wanted, 2) * (interval.rests_on_few(source) ? 4 : 1);
}

bool is_seldom_whole(const Layout& layout, Lab& lab) {
  if (!always_recovers(layout.system) || layout.load() < 1) return false;

  // Plain cycles that take thousands of steps on average.
  Experiment trial(0, {cycle_program(layout, {}, {true, false})});
  return lab.sample(trial, 16.0 * kBatches, std::uint64_t{1} << 15) == kernels::Ending::over_step_limit;
}

Mission mission_with(const System& system, double time, bool counts_down_time, const std::vector<double>& candidates) {
  const double long_time = system.always_repaired() ? 4 * system.slowest_repair() : kernels::kInfinity;
  if (time < long_time) return {{time}, counts_down_time};
  return {{std::ranges::lower_bound(candidates, long_time), candidates.end()}, counts_down_time};
}

}  // namespace nines
