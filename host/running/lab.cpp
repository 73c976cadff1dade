#include "host/running/lab.hpp"

#include <fmt/format.h>

#include "host/running/backends.hpp"
#include "nines/errors.hpp"

namespace nines {

using kernels::Column;
using kernels::Ending;

Lab::Lab(const Options& options, Teamwork& teamwork)
    : options_(options),
      teamwork_(teamwork),
      time_limit_(options.max_seconds.value_or(options.samples ? kernels::kInfinity : 60)),
      launcher_(make_launcher(options)) {}

Experiment& Lab::add(Design design) { return experiments_.emplace_back(experiments_.size(), std::move(design)); }

Ending Lab::sample(Experiment& experiment, double samples, std::uint64_t step_limit) {
  if (stopped_) return Ending::stopped;
  kernels::Launch launch = experiment.shape(samples);
  launch.round.seed = options_.seed;
  launch.round.stream = next_stream_++;
  launch.step_limit = step_limit;
  launch.should_stop = [this] { return wants_to_stop(); };
  std::vector<double> sums(std::size_t{kBatches} * static_cast<std::size_t>(experiment.job().columns));
  const Ending ending = teamwork_.run(*launcher_, launch, sums);
  stopped_ = ending == Ending::stopped;
  if (ending != Ending::finished) return ending;

  const double transitions_before = experiment.total(Column::transitions);
  const double work_before = experiment.work();
  experiment.add_round(sums, std::uint64_t{kBatches} * launch.lanes_per_batch * launch.round.quota);
  transitions_ += static_cast<std::uint64_t>(experiment.total(Column::transitions) - transitions_before);
  work_ += experiment.work() - work_before;
  if (experiment.total(Column::overflows) == 0) return ending;
  if (!experiment.design().wider) {
    throw RunError(
        "a RESTART split tree ran away, with millions of trials from one split; "
        "use smaller --splits, another --importance, or --method auto");
  }
  experiment.widen();
  return sample(experiment, std::min(samples, 4096.0), step_limit);
}

Quantity Lab::preview(const Formula& formula) {
  constexpr double kWork = 3e7;
  for (const Linear::Term& term : formula().value.gradient) {
    Experiment& experiment = experiments_[term.input.experiment];
    const auto is_vague = [&] {
      return experiment.samples() < 1024 || (experiment.design().needs_hits && experiment.total(Column::hits) < 200);
    };
    while (!stopped_ && (experiment.samples() == 0 || (is_vague() && experiment.work() < kWork))) {
      sample(experiment, std::max(3.0 * static_cast<double>(experiment.samples()), double{kBatches}));
    }
  }
  return formula();
}

void Lab::clear() {
  for (Experiment& experiment : experiments_) experiment.clear();
}

double Lab::seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

bool Lab::wants_to_stop() {
  constexpr double kProgressInterval = 0.1;
  const double now = seconds();
  if (options_.on_progress && !interrupted_ && now >= next_progress_) {
    next_progress_ = now + kProgressInterval;
    const auto left =
        expected_end_ ? std::optional(std::max(std::min(*expected_end_, time_limit_) - now, 0.0)) : std::nullopt;
    interrupted_ = !options_.on_progress({now, transitions_, rel_error_, left});
  }
  interrupted_ = interrupted_ || options_.stop.stop_requested();
  return interrupted_ || now >= time_limit_;
}

bool Lab::check_stopped() { return stopped_ = stopped_ || teamwork_.any(wants_to_stop()); }

std::string Lab::stop_reason() const {
  return interrupted_ ? "the run was interrupted" : fmt::format("the time limit of {:g} s was reached", time_limit_);
}

void Lab::forecast(double rel_error, double work_left) {
  rel_error_ = rel_error;
  expected_end_ = seconds() * (1 + work_left / work_);
}

void Lab::describe_in(Report& report) const {
  report.backend = launcher_->name();
  report.device = launcher_->device();
  if (options_.team != nullptr && options_.team->size() > 1)
    report.device += fmt::format(", {} ranks", options_.team->size());
  report.seed = options_.seed;
  report.confidence = options_.confidence;
  report.transitions = transitions_;
  report.seconds = seconds();
}

}  // namespace nines
