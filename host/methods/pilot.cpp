#include "host/methods/pilot.hpp"

#include <cmath>

#include "host/analysis/existence.hpp"
#include "host/estimators/interval.hpp"
#include "host/guides/atlas.hpp"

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
  const double wanted = setting.options.rel_error * estimate.value;
  const Interval interval =
      interval_of(estimate, [&](std::size_t) -> const Experiment& { return trial; }, 2, wanted / 16);
  const Source& source = interval.sources.front();
  if (source.lacks_hits || !(wanted > 0)) return kernels::kInfinity;
  return trial.work() * std::pow(2 * source.deviation / wanted, 2) * (interval.rests_on_few(source) ? 4 : 1);
}

Guide choose_guide(const Layout& layout, const GuideGoal& goal, const std::function<double(const Guide&)>& forecast,
                   Lab& lab) {
  constexpr std::array<std::size_t, 3> kSizes{512, 4096, 32768};
  constexpr double kWorkPerTransitionCharted = 1500;
  const Guide formula = formula_guide(layout, goal);
  const bool trusts_formula = suits_formula(layout);
  Guide best = formula;
  double least_work = trusts_formula ? forecast(formula) : kernels::kInfinity;
  std::optional<Atlas> atlas;
  for (const std::size_t size : kSizes) {
    // A pilot cannot see what a guide hides from it, so an atlas that leans on a doubtful formula grows regardless.
    const bool leans = !trusts_formula && (!atlas || (atlas->guessed_share() > 0.02 && size < kSizes.back()));
    const double cost = static_cast<double>(size * (layout.outcomes.size() + 4)) * kWorkPerTransitionCharted;
    if ((!leans && least_work < 2 * cost) || (atlas && !atlas->can_grow()) || lab.check_stopped()) break;
    if (!atlas) atlas.emplace(layout, formula);
    atlas->grow(size);
    Guide candidate = formula;
    atlas->add_to(candidate);
    const double work = atlas->can_grow() || std::isfinite(least_work) ? forecast(candidate) : 0;
    if (work <= least_work || leans) {
      best = std::move(candidate);
      least_work = work;
    } else if (trusts_formula) {
      break;
    }
  }
  return best;
}

std::string reason_for(const Guide& guide) {
  return guide.atlas.empty()
             ? "guided by a small chain for each group, which suits groups in series with like repair times"
             : "guided by an atlas of the likeliest states, as a simpler guide would miss too much";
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
