// The road: Model → System → plans → rounds of lanes → Report.
#include <fmt/format.h>

#include <cmath>

#include "host/methods/planner.hpp"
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

void check_request(const std::vector<Measure>& measures, const Options& options) {
  require(measures.size() <= kMostMeasures, "--time", "ask for at most 1000 results in one run");
  for (const Measure& measure : measures) {
    const Place place{name_of(measure.kind)};
    if (needs_time(measure.kind) && !measure.time)
      place.fail("this measure needs a horizon", "add one, such as --time 1y");
    if (!needs_time(measure.kind) && measure.time) place.fail("this measure has no horizon", "leave its time out");
    require(measure.time.value_or(1) >= 1e-100 && measure.time.value_or(1) <= 1e200, "--time", "give a positive time");
  }
  require(options.rel_error >= 1e-9 && options.rel_error < 1, "--rel-error",
          "give a fraction from 1e-9 up to 1, such as 0.01");
  require(options.confidence >= 0.5 && options.confidence < 1, "--confidence",
          "give a fraction from 0.5 up to 1, such as 0.95");
  require(options.samples.value_or(1) > 0, "--samples", "give a whole number from 1 up");
  require(options.max_seconds.value_or(1) > 0, "--max-seconds", "give a positive number");
  require(options.threads >= 0 && options.threads <= kMostThreads, "--threads", "give a number from 1 to 4096");
  require(options.bias.value_or(0.5) > 0 && options.bias.value_or(0.5) < 1, "--bias",
          "give a probability strictly between 0 and 1");
  require(!options.bias || (options.method >= Method::fb && options.method <= Method::uniformization), "--bias",
          "it goes with --method fb, bfb, dis, msdis or uniformization");
  require(options.candidate_rate > 0 && options.candidate_rate <= 1e3, "--candidate-rate",
          "give a positive number up to 1000");
  require(options.branches >= 1 && options.branches <= 10000, "--branches", "give a whole number from 1 to 10000");
  check_restart_options(options);
}

/// With `as_they_exist`, a measure that does not exist is left out.
std::vector<Plan> plans_for(Planner& planner, const std::vector<Measure>& measures, bool as_they_exist) {
  std::vector<Plan> plans;
  for (const Measure& measure : measures) {
    try {
      plans.push_back(planner.plan(measure));
    } catch (const UndefinedMeasure&) {
      if (!as_they_exist) throw;
    }
  }
  return plans;
}

/// Holds a method's results against a short run of `auto`, which aims at a quarter of their error.
void seek_second_opinion(std::vector<Result>& results, const System& system, const std::vector<Plan>& plans, Lab& lab) {
  constexpr double kMostWork = 5e8;
  constexpr double kDeviations = 3.5;  // a false alarm once in 2,000 results
  Options automatic{.rel_error = 0.05};
  for (const Result& result : results) {
    const double error = (result.upper - result.lower) / 2 / std::abs(result.estimate);
    if (result.converged && !result.wrt) automatic.rel_error = std::clamp(error / 4, 1e-3, automatic.rel_error);
  }
  std::vector<Measure> measures;
  std::ranges::transform(plans, std::back_inserter(measures), &Plan::measure);
  Planner planner(system, measures, automatic, lab);
  const std::vector<Result> others = run_campaign(lab, plans_for(planner, measures, false), system.catalogue->variables,
                                                  {.rel_error = automatic.rel_error, .most_work = kMostWork});
  for (std::size_t i = 0; i < results.size(); ++i) {
    Result& result = results[i];
    const Result& other = others[i];
    const bool is_unchecked = lab.stopped() && std::isnan(other.std_error);
    const bool differs =
        std::abs(result.estimate - other.estimate) > kDeviations * std::hypot(result.std_error, other.std_error);
    if (!result.converged || !(is_unchecked || differs)) continue;
    result.converged = false;
    result.warnings.push_back(fmt::format("the interval cannot be trusted: {}. Use --method auto",
                                          differs ? fmt::format("a short guided run gives {:.3g}", other.estimate)
                                                  : lab.stop_reason() + " before a guided run could check it"));
  }
}

Report run(const Model& model, const std::vector<Measure>& asked, const Options& options, Teamwork& teamwork) {
  check_request(asked, options);
  Lab lab(options, teamwork);
  const System system = resolve(model, options.wrt);
  const std::vector<Measure> measures = asked.empty() ? std::vector{unavailability(), mttf()} : asked;
  Planner planner(system, measures, options, lab);
  const std::vector<Plan> plans = plans_for(planner, measures, asked.empty());
  lab.clear();

  Report report;
  report.model = model.name;
  report.time_unit = system.catalogue->unit.symbol;
  report.choice = planner.choice();
  report.results =
      run_campaign(lab, plans, system.catalogue->variables, {options.rel_error, options.confidence, options.samples});
  if (planner.needs_second_opinion() && std::ranges::any_of(report.results, &Result::converged)) {
    seek_second_opinion(report.results, system, plans, lab);
  }
  lab.describe_in(report);
  return report;
}

}  // namespace

Report estimate(const Model& model, const std::vector<Measure>& measures, const Options& options) {
  Teamwork teamwork(options.team);
  try {
    Report report = run(model, measures, options, teamwork);
    teamwork.any(false);  // hears of an error that another rank met after the last round
    return report;
  } catch (const std::exception& error) {
    teamwork.announce(error);
    throw;
  }
}

Study sweep(const Model& model, const std::string& parameter, const std::vector<std::string>& values,
            const std::vector<Measure>& measures, const Options& options) {
  require(!values.empty(), "--sweep", "give it as NAME=a,b,c");
  std::vector<Model> variants(values.size(), model);
  for (std::size_t i = 0; i < values.size(); ++i) resolve(variants[i].set(parameter, values[i]), options.wrt);

  bool going = true;
  Options watched = options;
  watched.on_progress = [&](const Progress& progress) {
    return going = going && (!options.on_progress || options.on_progress(progress));
  };
  Study study{parameter, values};
  for (const Model& variant : variants) study.reports.push_back(estimate(variant, measures, watched));
  return study;
}

}  // namespace nines
