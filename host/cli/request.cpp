#include "host/cli/request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/deadline.hpp"

namespace nines::cli {
namespace {

/// Before the run, so that no time is spent on a page that cannot be kept.
void check_report_path(const Request& request) {
  namespace fs = std::filesystem;
  const fs::path file = request.report;
  std::error_code ignored;
  const std::string_view problem =
      fs::equivalent(file, request.model, ignored)   ? "is the model file"
      : fs::equivalent(file, request.cases, ignored) ? "is the table of cases"
      : fs::weakly_canonical(file, ignored) == fs::weakly_canonical(request.options.checkpoint, ignored)
          ? "is the checkpoint"
      : fs::is_directory(file, ignored)                                          ? "is a folder"
      : file.has_parent_path() && !fs::is_directory(file.parent_path(), ignored) ? "is in a folder that does not exist"
                                                                                 : "";
  if (!problem.empty())
    throw InputError(fmt::format("--report: {} {}; name another file", printable(request.report), problem));
}

/// Three decades up to the longest horizon asked for, or else up to the MTTF or ten years.
std::vector<double> curve_times(const Model& model, const Report& report) {
  std::optional<double> longest;
  double fallback = parse_time(model, "10 y");
  for (const Result& result : report.results) {
    longest = std::max(longest, result.measure.time);
    if (result.measure == mttf() && !result.wrt && result.estimate > 0)
      fallback = std::min(fallback, 3 * result.estimate);
  }
  std::vector<double> times;
  for (int step = -12; step <= 0; ++step) times.push_back(longest.value_or(fallback) * std::pow(10.0, step / 4.0));
  return times;
}

/// Three test periods, with a point on either side of each test.
std::vector<Measure> saw_tooth(double period) {
  constexpr int kPoints = 24;
  std::vector<Measure> measures;
  for (int point = 1; point <= 3 * kPoints; ++point) {
    if (point % (kPoints / 4) == 0) measures.push_back(point_unavailability(period * (point - 0.01) / kPoints));
    measures.push_back(point_unavailability(period * (point + 0.01) / kPoints));
  }
  return measures;
}

/// The page's plot needs more horizons than were asked for, but only as precisely as the eye can see. Its
/// curves share what the run has left of its time, or a moment if that is nothing.
Report curve_for(const Model& model, const Report& report, const Options& given) {
  constexpr double kLeastSeconds = 0.1, kMostSeconds = 15;
  const Deadline deadline(given);
  Options options{.rel_error = std::max(given.rel_error, 0.03),
                  .confidence = given.confidence,
                  .seed = given.seed,
                  .backend = given.backend,
                  .threads = given.threads,
                  .devices = given.devices,
                  .team = given.team,
                  .on_progress = given.on_progress};
  // The bounds come last, and few models have them.
  auto results_of = [&, curves_left = report.test_period ? 2.5 : 1.5](const std::vector<Measure>& measures) mutable {
    options.max_seconds =
        std::clamp((deadline.limit() - deadline.seconds()) / std::max(curves_left--, 1.0), kLeastSeconds, kMostSeconds);
    return estimate(model, measures, options).results;
  };
  Report curve;
  curve.time_unit = report.time_unit;
  if (report.test_period) curve.results = results_of(saw_tooth(*report.test_period));

  for (const std::vector<MeasureKind>& kinds :
       {std::vector{MeasureKind::unreliability},
        std::vector{MeasureKind::unreliability_lower_bound, MeasureKind::unreliability_upper_bound}}) {
    std::vector<Measure> measures;
    for (const MeasureKind kind : kinds) {
      for (const double time : curve_times(model, report)) measures.push_back({kind, time});
    }
    try {
      std::ranges::copy(results_of(measures), std::back_inserter(curve.results));
    } catch (const InputError&) {
      break;  // this model has no bounds
    }
  }
  return curve;
}

}  // namespace

Model with_settings(Model model, const Request& request) {
  for (const std::string& setting : request.settings) {
    const auto [name, value] = split_setting(setting, "--set");
    model.set(name, value);
  }
  if (request.dialect && !model.tree) throw InputError("--dialect: the model is no fault tree; leave the option out");
  if (request.dialect) model.tree->dialect = *request.dialect;
  return model;
}

Study study_of(const Request& request, const Model& model, Options options) {
  constexpr double kMostExplained = 16;
  StudyRequest study = request.study;
  if (!request.cases.empty()) study.cases = load_cases(request.cases);
  if (!request.report.empty()) {
    if (options.team == nullptr || options.team->rank() == 0) check_report_path(request);
    double cases = std::max(static_cast<double>(study.cases.rows.size()), 1.0);
    for (const Sweep& sweep : study.sweeps) cases *= static_cast<double>(sweep.values.size());
    options.explain = options.explain || cases <= kMostExplained;
  }
  return run_study(model, study, measures_of(request, model), options);
}

void drop_explanations(Report& report) {
  report.causes.clear();
  report.losses.clear();
}

std::string page_of(const Study& study, const Request& request, const Model& model, Options options) {
  if (!study.values.empty()) options.started = std::nullopt;  // as one more value would
  Model drawn = model;
  if (study.solution && std::isfinite(study.solution->value))
    drawn.set(study.solution->parameter, study.solution->value);
  // Curves at the model's own values would answer neither a table of cases nor an uncertainty study.
  const bool has_curves = study.cases.empty() && !request.study.uncertainty;
  return to_html(study, has_curves ? curve_for(drawn, study.reports.front(), options) : Report{}, request.command_line);
}

}  // namespace nines::cli
