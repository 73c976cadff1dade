// JSON and CSV, for programs.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "host/output/wording.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kFormat = 1;

template <class Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

Json json_of(const Estimate& one) { return {{"estimate", one.estimate}, {"lower", one.lower}, {"upper", one.upper}}; }

Json json_of(const Result& result) {
  Json json{{"measure", name_of(result.measure)},
            {"time", or_null(result.measure.time)},
            {"wrt", or_null(result.wrt)},
            {"method", result.method},
            {"estimate", result.estimate},
            {"std_error", result.std_error},
            {"lower", result.lower},
            {"upper", result.upper},
            {"samples", result.samples},
            {"converged", result.converged},
            {"warnings", result.warnings}};
  if (!result.unit.empty()) json["unit"] = result.unit;
  if (result.wrt) json["elasticity"] = or_null(result.elasticity);
  if (const std::optional<Spread>& spread = result.spread) {
    json["spread"] = {{"p05", json_of(spread->p05)}, {"p50", json_of(spread->p50)}, {"p95", json_of(spread->p95)}};
    json["drivers"] = Json::array();
    for (const Driver& driver : result.drivers)
      json["drivers"].push_back({{"parameter", driver.parameter}, {"share", driver.share}});
  }
  return json;
}

Json json_of(const std::vector<Cause::Units>& failed) {
  Json units = Json::array();
  for (const Cause::Units& some : failed) units.push_back({{"name", some.name}, {"failed", some.failed}});
  return units;
}

std::array<std::pair<std::string, std::optional<ComponentImportance::Estimate>>, 4> fields_of(
    const ComponentImportance& one) {
  return {{{"birnbaum", one.birnbaum},
           {"fussell_vesely", one.fussell_vesely},
           {"achievement_worth", one.achievement_worth},
           {"reduction_worth", one.reduction_worth}}};
}

Json json_of(const ComponentImportance& importance) {
  Json json{{"name", importance.name}};
  for (const auto& [key, one] : fields_of(importance))
    json[key] = one ? Json{{"estimate", one->estimate}, {"lower", one->lower}, {"upper", one->upper}} : Json();
  return json;
}

/// A whole number for as long as a double holds it exactly.
Json json_of_count(double count) { return count <= 0x1p53 ? Json(static_cast<std::uint64_t>(count)) : Json(count); }

std::string dumped(const Json& json) { return json.dump(2, ' ', true, Json::error_handler_t::replace) + '\n'; }

Json json_of(const Cause& cause) {
  Json json{{"units", json_of(cause.units)}, {"share", cause.share}, {"lower", cause.lower}, {"upper", cause.upper}};
  if (const std::optional<Cause::Share>& time = cause.down_time)
    json["down_time"] = {{"share", time->share}, {"lower", time->lower}, {"upper", time->upper}};
  return json;
}

Json json_of(const RewardLoss& loss) {
  Json components = Json::array();
  for (const RewardLoss::Part& part : loss.components)
    components.push_back({{"name", part.name},
                          {"is_planned", part.is_planned},
                          {"amount", json_of(part.amount)},
                          {"share", json_of(part.share)}});
  Json periods = Json::array();
  for (const auto& [start, end, rate] : loss.over_time)
    periods.push_back({{"start", start}, {"end", end}, {"rate", json_of(rate)}});
  return {{"measure", name_of(loss.measure)},
          {"time", or_null(loss.measure.time)},
          {"is_excess", loss.is_excess},
          {"amount", json_of(loss.amount)},
          {"unit", loss.unit},
          {"components", components},
          {"over_time", periods},
          {"rate_unit", loss.rate_unit}};
}

/// Each swept parameter, and the value that it has in the report.
std::vector<std::pair<std::string, std::string>> point_of(const Study& study, std::size_t report) {
  if (report < study.values.size()) return {{study.parameter, study.values[report]}};
  std::vector<std::pair<std::string, std::string>> point(study.grid.size());
  for (std::size_t s = point.size(); s-- > 0; report /= study.grid[s].values.size())
    point[s] = {study.grid[s].parameter, study.grid[s].values.at(report % study.grid[s].values.size())};
  return point;
}

void add_case(Json& json, const Study& study, std::size_t report) {
  if (report < study.cases.size()) json["case"] = study.cases[report];
  for (const auto& [parameter, value] : point_of(study, report)) {
    const Json one{{"parameter", parameter}, {"value", value}};
    if (!json.contains("sweep")) json["sweep"] = one;
    if (!study.grid.empty()) json["sweeps"].push_back(one);
  }
}

std::string csv_number(std::optional<double> number) {
  return number && std::isfinite(*number) ? fmt::format("{}", *number) : "";
}

/// A spreadsheet would run text that begins like a formula, so that gets a leading apostrophe.
std::string csv_text(std::string_view text) {
  std::string shown = printable(text);
  const std::size_t start = shown.find_first_not_of(' ');
  const bool like_formula =
      start != std::string::npos && std::string_view("=+-@").find(shown[start]) != std::string_view::npos;
  if (!like_formula && shown.find_first_of("\",;") == std::string::npos) return shown;
  std::string quoted = like_formula ? "\"'" : "\"";
  for (const char c : shown) quoted += c == '"' ? "\"\"" : std::string(1, c);
  return quoted + '"';
}

/// Each cause's shares and each importance, in the columns of a result, and their units in one more.
std::string csv_causes(const Report& report, std::string_view first_columns, std::string_view last_columns) {
  std::string text;
  const auto add = [&](std::string_view what, const Cause::Share& part, const std::string& units) {
    const std::optional<double> time = report.results.empty() ? std::nullopt : report.results.front().measure.time;
    text +=
        fmt::format("{}{},{},,,{},,{},{},,,,{},,{}{}\n", first_columns, what, csv_number(time), csv_number(part.share),
                    csv_number(part.lower), csv_number(part.upper), report.time_unit, csv_text(units), last_columns);
  };
  for (const Cause& cause : report.causes) {
    add("share-of-outages", {cause.share, cause.lower, cause.upper}, units_of(cause));
    if (cause.down_time) add("share-of-down-time", *cause.down_time, units_of(cause));
  }
  for (const ComponentImportance& importance : report.ranking) {
    for (const auto& [key, one] : fields_of(importance)) {
      if (one) add(key, {one->estimate, one->lower, one->upper}, importance.name);
    }
  }
  return text;
}

/// The columns that a kind of study, or a reward's unit, adds at the end of a row. Each begins with its comma.
class StudyColumns {
 public:
  explicit StudyColumns(const Study& study) : study_(study) {
    for (const Report& report : study.reports) {
      for (const Result& result : report.results) {
        has_spread_ = has_spread_ || result.spread.has_value();
        has_units_ = has_units_ || !result.unit.empty();
      }
    }
  }

  std::string heads() const {
    return fmt::format(
        "{}{}{}{}",
        has_spread_ ? ",p05,p05_lower,p05_upper,p50,p50_lower,p50_upper,p95,p95_lower,p95_upper,drivers" : "",
        study_.target ? ",target,target_status" : "",
        study_.solution ? ",solution_parameter,solution_value,solution_lower,solution_upper" : "",
        has_units_ ? ",unit" : "");
  }
  std::string blanks() const { return fmt::format("{:,<{}}", "", std::ranges::count(heads(), ',')); }

  std::string cells(const Result& result) const {
    std::string text;
    if (has_spread_) {
      constexpr Estimate kNone{NAN, NAN, NAN};
      const Spread spread = result.spread.value_or(Spread{kNone, kNone, kNone});
      for (const Estimate& one : {spread.p05, spread.p50, spread.p95})
        text += fmt::format(",{},{},{}", csv_number(one.estimate), csv_number(one.lower), csv_number(one.upper));
      std::string drivers;
      for (const Driver& driver : result.drivers)
        drivers += fmt::format("{}{} {:.3f}", drivers.empty() ? "" : " | ", driver.parameter, driver.share);
      text += ',' + csv_text(drivers);
    }
    if (study_.target) {
      const std::optional<TargetStatus> status = status_of(result, study_);
      text += status ? fmt::format(",{},{}", *study_.target, name_of(*status)) : ",,";
    }
    if (const std::optional<Solution>& found = study_.solution)
      text += fmt::format(",{},{},{},{}", csv_text(found->parameter), csv_number(found->value),
                          csv_number(found->lower), csv_number(found->upper));
    return has_units_ ? text + ',' + csv_text(result.unit) : text;
  }

 private:
  const Study& study_;
  bool has_spread_ = false, has_units_ = false;
};

}  // namespace

std::string to_json(const Study& study) {
  Json results = Json::array();
  Json causes = Json::array();
  Json ranking = Json::array();
  Json losses = Json::array();
  std::uint64_t transitions = 0;
  double seconds = 0;
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    transitions += study.reports[i].transitions;
    seconds += study.reports[i].seconds;
    const auto add = [&](Json& list, const auto& item) {
      list.push_back(json_of(item));
      add_case(list.back(), study, i);
    };
    for (const Result& result : study.reports[i].results) {
      add(results, result);
      if (const std::optional<TargetStatus> status = status_of(result, study))
        results.back()["target_status"] = name_of(*status);
    }
    for (const Cause& cause : study.reports[i].causes) add(causes, cause);
    for (const ComponentImportance& one : study.reports[i].ranking) add(ranking, one);
    for (const RewardLoss& loss : study.reports[i].losses) add(losses, loss);
  }

  const Report last = study.reports.empty() ? Report{} : last_run_of(study);
  Json json{{"format", kFormat},
            {"version", version()},
            {"model", last.model},
            {"time_unit", last.time_unit},
            {"backend", last.backend},
            {"device", last.device},
            {"choice", last.choice},
            {"seed", last.seed},
            {"confidence", last.confidence},
            {"transitions", transitions},
            {"seconds", seconds},
            {"results", std::move(results)},
            {"warnings", general_warnings_of(study)}};
  if (!causes.empty()) json["causes"] = causes;
  if (!ranking.empty()) json["ranking"] = ranking;
  if (!losses.empty()) json["losses"] = losses;
  if (study.target) json["target"] = *study.target;
  if (study.target_is_floor) json["target_is_floor"] = true;
  if (const std::optional<Solution>& found = study.solution)
    json["solution"] = {
        {"parameter", found->parameter}, {"value", found->value}, {"lower", found->lower}, {"upper", found->upper}};
  return dumped(json);
}

std::string to_json(const CutSets& cuts) {
  Json by_order = cuts.count ? Json::array() : Json();
  for (const double count : cuts.by_order) by_order.push_back(json_of_count(count));
  Json list = Json::array();
  for (const CutSet& cut : cuts.cuts) list.push_back({{"units", json_of(cut.units)}, {"probability", cut.probability}});
  return dumped({{"format", kFormat},
                 {"version", version()},
                 {"model", cuts.model},
                 {"time", or_null(cuts.time)},
                 {"time_unit", cuts.time_unit},
                 {"count", cuts.count ? json_of_count(*cuts.count) : Json()},
                 {"by_order", by_order},
                 {"cuts", list},
                 {"warnings", cuts.warnings}});
}

std::string to_csv(const CutSets& cuts) {
  std::string text = "model,time,time_unit,probability,order,units\n";
  for (const CutSet& cut : cuts.cuts) {
    int order = 0;
    for (const Cause::Units& some : cut.units) order += some.failed;
    text += fmt::format("{},{},{},{},{},{}\n", csv_text(cuts.model), csv_number(cuts.time), cuts.time_unit,
                        csv_number(cut.probability), order, csv_text(units_of({cut.units})));
  }
  return text;
}

std::string to_csv(const Study& study) {
  std::string first_heads = study.cases.empty() ? "" : "case,";
  if (!study.parameter.empty() || !study.grid.empty()) first_heads += "parameter,value,";
  for (std::size_t s = 2; s <= study.grid.size(); ++s) first_heads += fmt::format("parameter_{0},value_{0},", s);
  const StudyColumns more(study);
  const bool has_causes =
      std::ranges::any_of(study.reports, [](const Report& one) { return !one.causes.empty() || !one.ranking.empty(); });
  std::string text = fmt::format(
      "model,{}measure,time,wrt,method,estimate,std_error,lower,upper,elasticity,samples,converged,time_unit,"
      "warnings{}{}\n",
      first_heads, has_causes ? ",cause" : "", more.heads());
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    const Report& report = study.reports[i];
    std::string setting = study.cases.empty() ? "" : csv_text(study.cases.at(i)) + ',';
    for (const auto& [parameter, value] : point_of(study, i))
      setting += fmt::format("{},{},", csv_text(parameter), csv_text(value));
    for (const Result& result : report.results) {
      text += fmt::format(
          "{},{}{},{},{},{},{},{},{},{},{},{},{},{},{}{}{}\n", csv_text(report.model), setting,
          csv_text(name_of(result.measure)), csv_number(result.measure.time), csv_text(result.wrt.value_or("")),
          result.method, csv_number(result.estimate), csv_number(result.std_error), csv_number(result.lower),
          csv_number(result.upper), csv_number(result.elasticity), result.samples, result.converged, report.time_unit,
          csv_text(fmt::format("{}", fmt::join(result.warnings, " | "))), has_causes ? "," : "", more.cells(result));
    }
    text += csv_causes(report, fmt::format("{},{}", csv_text(report.model), setting), more.blanks());
  }
  return text;
}

}  // namespace nines
