// StudyRequest → cases → reports → Study.
#include <fmt/format.h>

#include <numeric>

#include "host/estimate.hpp"
#include "host/reading/arithmetic.hpp"
#include "host/studies/inputs.hpp"
#include "host/studies/search.hpp"
#include "host/studies/uncertainty.hpp"

namespace nines {
namespace {

void check_combination(const StudyRequest& request, const Options& options) {
  if (request.solve && !request.target) Place{"--solve"}.fail("it has no target", "add one, such as --target 1e-5");
  if (request.solve && (!request.cases.rows.empty() || !request.sweeps.empty()))
    Place{"--solve"}.fail("it goes with neither --cases nor --sweep", "solve each case with --set");
  if (request.uncertainty && !options.wrt.empty())
    Place{"--wrt"}.fail("it does not go with --uncertainty", "leave it out; the drivers show what matters");
}

double target_of(const Model& model, const Value& given, const Measure& first) {
  using enum MeasureKind;
  const bool is_time = first.kind == mttf || first.kind == mtbf || first.kind == mean_down_time;
  const bool is_rate = first.kind == outage_frequency;
  const Place place{"--target"};
  const double target = Arithmetic(model, {})
                            .evaluate(given,
                                      is_time   ? Dimension::time
                                      : is_rate ? Dimension::rate
                                                : Dimension::none,
                                      place)
                            .value;
  if (needs_reward(first.kind)) return target;
  if (!(target > 0)) place.fail("it is not positive", "give a value of the first measure, such as 1e-5");
  if (!is_time && !is_rate && first.kind != outages && target >= 1)
    place.fail(std::string(name_of(first.kind)) + " is a probability", "give a target below 1, such as 1e-5");
  return target;
}

/// A reward may be a cost or an output, so its target may begin with "at least" or "at most".
void set_target(Study& study, const Model& model, Value given, const Measure& first) {
  for (const std::string_view side : {"at least ", "at most "}) {
    const std::string text(trimmed(given.expression.value_or("")));
    if (folded(text.substr(0, side.size())) != side) continue;
    const bool is_floor = side == "at least ";
    if (!needs_reward(first.kind) && is_floor != is_better_when_greater(first.kind))
      Place{"--target"}.fail(fmt::format("that of {} is a {}", name_of(first), is_floor ? "ceiling" : "floor"),
                             "give the value alone");
    study.target_is_floor = is_floor && needs_reward(first.kind);
    given.expression = text.substr(side.size());
    break;
  }
  study.target = target_of(model, given, first);
}

/// A parameter that the study varies has no one value.
void mark_varied(std::vector<ModelInput>& inputs, const Model& model, const StudyRequest& request) {
  const auto mark = [&](const std::string& name, const std::string& value) {
    std::ranges::find(inputs, parameter_named(model, name, ""), &ModelInput::name)->value = value;
  };
  for (const std::string& name : request.cases.parameters) {
    const std::string usual = std::ranges::find(inputs, parameter_named(model, name, ""), &ModelInput::name)->value;
    mark(name, "by case, or else " + usual);
  }
  for (const Sweep& sweep : request.sweeps) mark(sweep.parameter, "swept");
  if (request.solve) mark(request.solve->parameter, "solved for");
}

/// Cases that ran side by side share the time that passed.
void share_seconds(std::vector<Report>& reports, double seconds) {
  const double sum =
      std::transform_reduce(reports.begin(), reports.end(), 0.0, std::plus{}, std::mem_fn(&Report::seconds));
  for (Report& report : reports)
    report.seconds = sum > 0 ? report.seconds * seconds / sum : seconds / static_cast<double>(reports.size());
}

void run_cases(Study& study, const Model& model, const StudyRequest& request, const std::vector<Measure>& measures,
               const Options& options, Ranks& ranks) {
  const Cases cases = cases_of(model, request);
  const bool is_one_sweep = request.sweeps.size() == 1 && request.cases.rows.empty();
  std::optional<Draws> draws;
  if (request.uncertainty) draws.emplace(model, *request.uncertainty, options.seed);
  StudyClock clock(options, is_one_sweep && !draws);
  CaseRunner runner(measures, options, clock, ranks);
  const Evaluate evaluate = [&](const Cases& some, const Effort& effort) {
    return draws ? run_with_draws(runner, *draws, some, effort) : runner.run(some, effort);
  };

  if (request.solve) {
    Crossing crossing = find_crossing(model, *request.solve, {*study.target, study.target_is_floor}, evaluate, options,
                                      !draws && !options.samples);
    study.solution = crossing.solution;
    study.reports = {std::move(crossing.report)};
  } else {
    study.reports = evaluate(cases, {options.rel_error, options.explain || options.rank, 1, true});
  }
  share_seconds(study.reports, clock.seconds());
  for (Report& report : study.reports) report.seed = options.seed;

  if (is_one_sweep) {
    study.parameter = request.sweeps.front().parameter;
    study.values = request.sweeps.front().values;
  } else if (!request.sweeps.empty() || !request.cases.rows.empty()) {
    study.grid = request.sweeps;
    for (std::size_t i = 0; i < cases.count; ++i) study.cases.push_back(label_of_case(request, i));
  }
}

}  // namespace

Study run_study(const Model& model, const StudyRequest& request, const std::vector<Measure>& measures,
                const Options& options) {
  return as_a_team(measures, options, [&](Ranks& ranks) {
    check_combination(request, options);
    Study study{.description = model.description, .inputs = inputs_of(model), .workings = workings_of(model)};
    // A target must not pass to another measure where the first one does not exist.
    const std::vector<Measure> asked = request.target ? or_default(measures, model) : measures;
    if (request.target) set_target(study, model, *request.target, asked.front());
    if (request.cases.parameters.empty() && request.cases.rows.empty() && request.sweeps.empty() &&
        !request.uncertainty && !request.solve) {
      study.reports = {run_model(model, asked, options, ranks)};
    } else {
      run_cases(study, model, request, asked, options, ranks);
      mark_varied(study.inputs, model, request);
    }
    return study;
  });
}

Study sweep(const Model& model, const std::string& parameter, const std::vector<std::string>& values,
            const std::vector<Measure>& measures, const Options& options) {
  return run_study(model, {.sweeps = {{parameter, values}}}, measures, options);
}

}  // namespace nines
