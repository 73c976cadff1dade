// The host's half of a launch that a user has put together.
#include "host/running/interval.hpp"
#include "host/running/request.hpp"
#include "host/running/runner.hpp"
#include "nines/device/estimators.hpp"
#include "nines/errors.hpp"

namespace nines::device {

struct BatchMeans::Run {
  explicit Run(const Options& options) : deadline(options), ranks(options.team), runner(options, deadline, ranks) {}

  Deadline deadline;
  Ranks ranks;
  Runner runner;
};

BatchMeans::BatchMeans(const Options& options) {
  check_request({}, options);
  Options counted = options;
  counted.samples = 1;  // so there is no time limit unless one is given
  run_ = std::make_unique<Run>(counted);
}

BatchMeans::~BatchMeans() = default;

std::vector<Linear> BatchMeans::run(const kernels::Program& program, std::uint64_t samples) {
  if (samples == 0) throw InputError("a mean needs at least one sample");
  Runner& runner = run_->runner;
  Experiment& experiment = runner.add({.program = std::make_shared<kernels::Program>(program), .needs_hits = false});
  if (runner.is_planning()) runner.clear();
  while (experiment.samples() < samples) {
    runner.sample(experiment, static_cast<double>(samples - experiment.samples()));
    if (const std::optional<std::string>& failure = runner.failure()) throw DeviceError(*failure);
    if (runner.stopped()) throw RunError(runner.stop_reason() + " before the samples were taken");
  }
  std::vector<Linear> means(static_cast<std::size_t>(program.shape().sums_each));
  for (std::size_t sum = 0; sum < means.size(); ++sum) means[sum] = experiment.block_mean(sum, 0);
  return means;
}

Estimate BatchMeans::interval(const Linear& estimate) const {
  const Runner& runner = run_->runner;
  const auto experiments = [&](std::size_t id) -> const Experiment& {
    if (id >= runner.size()) throw InputError("the estimate comes from another simulation");
    return runner[id];
  };
  const Interval found = interval_of(estimate, experiments, student_quantile(runner.options().confidence), 0);
  return {estimate.value, found.half_width / found.quantile, estimate.value - found.half_width,
          estimate.value + found.half_width};
}

}  // namespace nines::device
