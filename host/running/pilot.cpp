#include "host/running/pilot.hpp"

#include <cmath>

#include "host/running/interval.hpp"

namespace nines {

double forecast_work(const Design& design, bool is_probability, Lab& lab) {
  constexpr double kMostWork = 4e6, kEnoughHits = 512, kLeastComplement = 1e-5;
  constexpr std::uint64_t kMostSteps = 1 << 16;
  Experiment trial(0, design);
  do {
    const double samples = std::max(2.0 * static_cast<double>(trial.samples()), double{kBatches});
    if (lab.sample(trial, samples, kMostSteps) != kernels::Ending::finished) return kernels::kInfinity;
  } while ((trial.samples() < 2048 || trial.total(kernels::Column::hits) < kEnoughHits) && trial.work() < kMostWork);
  const Linear estimate = trial.block_mean(0, 0);
  const double size =
      is_probability ? std::min(estimate.value, std::max(1 - estimate.value, kLeastComplement)) : estimate.value;
  const double wanted = lab.options().rel_error * size;
  const Source source =
      interval_of(estimate, [&](std::size_t) -> const Experiment& { return trial; }, 2, wanted / 16).sources.front();
  if (trial.total(kernels::Column::dead_ends) > 0) return 0;
  return source.lacks_hits || !(wanted > 0) ? kernels::kInfinity
                                            : trial.work() * std::pow(2 * source.deviation / wanted, 2);
}

}  // namespace nines
