#include "host/output/study_sections.hpp"

#include <algorithm>
#include <cmath>

#include "host/output/html_parts.hpp"
#include "host/text/units.hpp"
#include "nines/studies.hpp"

namespace nines {
namespace {

constexpr std::size_t kMostCharts = 12;

std::vector<Measure> measures_in(const Study& study) {
  std::vector<Measure> measures;
  for (const Result& result : study.reports.front().results) {
    if (!result.wrt && measures.size() < kMostCharts) measures.push_back(result.measure);
  }
  return measures;
}

std::optional<double> target_for(const Measure& measure, const Study& study) {
  return measure == study.reports.front().results.front().measure ? study.target : std::nullopt;
}

/// Of one measure, those that have an estimate.
std::vector<Row> best_first(std::vector<Row> rows, const Measure& measure, const Study& study) {
  std::erase_if(rows,
                [&](const Row& row) { return row.result->measure != measure || std::isnan(row.result->estimate); });
  const bool has_floor = study.target_is_floor && target_for(measure, study);
  const double sign = has_floor || is_better_when_greater(measure.kind) ? -1 : 1;
  std::ranges::stable_sort(rows, {}, [&](const Row& row) { return sign * row.result->estimate; });
  return rows;
}

/// 1 − chance, to two digits past its nines. It never rounds up to 100%.
std::string complement_in_percent(double chance) {
  constexpr int kMostDecimals = 12;
  const int decimals = std::max(static_cast<int>(-std::floor(std::log10(chance))) - 1, 1);
  if (decimals > kMostDecimals) return fmt::format("over 99.{:9<{}}%", "", kMostDecimals - 1);
  return fmt::format("{:.{}f}%", 100 * (1 - chance), decimals);
}

std::vector<std::string> facts_of(const Result& result, const Report& report) {
  using enum MeasureKind;
  const MeasureKind kind = result.measure.kind;
  const double value = result.estimate;
  std::vector<std::string> facts;
  if (!std::isfinite(value) || !(value > 0 || needs_reward(kind))) return facts;
  if (needs_reward(kind)) facts.push_back(reward_measure_in_words(result.measure));
  if (is_time(kind)) facts.push_back(duration(value * hours_in(report)));
  if (kind == unreliability) facts.push_back("reliability " + complement_in_percent(value));
  if (kind == unavailability || kind == interval_unavailability || kind == point_unavailability)
    facts.push_back("availability " + complement_in_percent(value));
  if (kind == unavailability || kind == interval_unavailability)
    facts.push_back("down " + duration(value * kHoursPerYear) + " a year");
  if (const std::optional<Spread>& spread = result.spread) {
    facts.push_back(fmt::format("the mean; 90% of the draws lie from {} to {}",
                                with_supported_digits(spread->p05.estimate, NAN),
                                with_supported_digits(spread->p95.estimate, NAN)));
  }
  return facts;
}

std::string card_of(const Row& row, const std::string& rank, const Study& study) {
  const std::optional<TargetStatus> status = status_of(*row.result, study);
  std::string html = fmt::format(R"(<div class="card {}"><p>{}</p><p class="figure">{} <small>{}</small></p>)",
                                 status ? name_of(*status) : "", escaped(row.measure + rank), escaped(row.estimate),
                                 escaped(row.error));
  for (const std::string& fact : facts_of(*row.result, study.reports.front()))
    html += fmt::format("<p>{}</p>", escaped(fact));
  if (status) html += fmt::format("<p><b>Target {}</b>: {}</p>", name_of(*status), escaped(target_in_words(study)));
  return html + (row.result->converged ? "" : "<p><b>Not converged</b></p>") + "</div>\n";
}

std::string sweep_charts(const Study& study) {
  constexpr std::size_t kMostLines = 6, kMostPoints = 2000;
  const Sweep along = study.grid.empty() ? Sweep{study.parameter, study.values} : study.grid.back();
  const std::size_t points = along.values.size();
  if (points == 0 || study.reports.size() > kMostLines * points) return "";
  std::string html;
  for (const Measure& measure : measures_in(study)) {
    const std::string label = label_of(measure, study.reports.front());
    Chart chart{.x_label = along.parameter,
                .y_label = label,
                .categories = along.values,
                .target = target_for(measure, study),
                .is_y_signed = needs_reward(measure.kind)};
    for (std::size_t i = 0; i < study.reports.size(); ++i) {
      if (i % points == 0) {
        const std::string own = i < study.cases.size() ? study.cases[i] : label;
        chart.series.push_back({own.substr(0, own.rfind(", " + along.parameter + " = "))});
      }
      const std::vector<Result>& results = study.reports[i].results;
      const auto result = std::ranges::find(results, measure, &Result::measure);
      if (result != results.end() && i % points % (points / kMostPoints + 1) == 0)
        chart.series.back().points.push_back(point_of(static_cast<double>(i % points), *result));
    }
    html += to_svg(chart);
  }
  return html;
}

/// A row for each case, with its interval on one scale.
std::string intervals_side_by_side(const std::vector<Row>& rows, std::optional<double> target, bool is_signed) {
  double low = target.value_or(HUGE_VAL), high = target.value_or(is_signed ? -HUGE_VAL : 0);
  for (const Row& row : rows) {
    for (const double value : {row.result->lower, row.result->estimate, row.result->upper}) {
      if ((value > 0 || is_signed) && std::isfinite(value))
        std::tie(low, high) = std::pair(std::min(low, value), std::max(high, value));
    }
  }
  const bool is_linear = is_signed && !spans_decades(low, high);
  const auto place = [&](double value) {
    const double share = is_linear ? (value - low) / (high - low) : std::log(value / low) / std::log(high / low);
    return 3 + 94 * std::fmin(std::fmax(share, 0.0), 1.0);
  };
  std::string html;
  for (const Row& row : rows) {
    const Result& result = *row.result;
    html += fmt::format(
        R"(<tr><td class="prose">{}</td>{}<td class="scale">{}<i class="interval" style="left:{:.1f}%;right:{:.1f}%"></i><i class="dot" style="left:{:.1f}%"></i></td></tr>)",
        escaped(row.setting), cells("td", {row.estimate}),
        target ? fmt::format(R"(<i class="level" style="left:{:.1f}%"></i>)", place(*target)) : "", place(result.lower),
        100 - place(result.upper), place(result.estimate));
  }
  return table(html) + aside(fmt::format("The scale is {}{}.", is_linear ? "linear" : "logarithmic",
                                         target ? ", and the dashed line is the target" : ""));
}

/// Values against the share of all that come before them. `points` have their y, and are in order.
Series by_share(const std::string& name, const std::vector<Series::Point>& points) {
  constexpr std::size_t kMostPoints = 400;
  Series series{name};
  const std::size_t shown = std::min(points.size(), kMostPoints);
  for (std::size_t step = 0; step < shown; ++step) {
    const std::size_t i = shown > 1 ? step * (points.size() - 1) / (shown - 1) : 0;
    series.points.emplace_back(points[i]).x = 100 * (static_cast<double>(i) + 0.5) / static_cast<double>(points.size());
  }
  return series;
}

std::string case_charts(const Study& study) {
  constexpr std::size_t kMostNamed = 40;
  if (study.cases.empty()) return "";
  const std::vector<Row> all = value_rows(study);
  std::string html;
  for (const Measure& measure : measures_in(study)) {
    const std::vector<Row> rows = best_first(all, measure, study);
    const std::string label = label_of(measure, study.reports.front());
    std::vector<Series::Point> points;
    std::ranges::transform(rows, std::back_inserter(points), [](const Row& row) { return point_of(0, *row.result); });
    html += fmt::format("<h3>{}</h3>\n", escaped(label));
    const std::optional<double> target = target_for(measure, study);
    const bool is_signed = needs_reward(measure.kind);
    html +=
        rows.size() <= kMostNamed
            ? intervals_side_by_side(rows, target, is_signed)
            : to_svg({"percent of the cases", label, {by_share(label, points)}, {}, false, true, target, is_signed});
  }
  return html;
}

std::string spread_charts(const Study& study) {
  const std::vector<CauseList> lists = spread_lists(study);
  auto list = lists.begin();
  std::string html;
  std::size_t charts = 0;
  for (const Row& row : value_rows(study)) {
    const Result& result = *row.result;
    if (!result.spread || charts++ >= kMostCharts) continue;
    std::vector<Series::Point> points;
    std::ranges::transform(result.draws, std::back_inserter(points),
                           [](double value) { return Series::Point{0, value}; });
    std::ranges::sort(points, {}, &Series::Point::y);
    const Series mean{"their mean", {{0, result.estimate}, {100, result.estimate}}, true};
    html += titled_table(*list++) + to_svg({"percentile",
                                            row.measure,
                                            {by_share("the draws", points), mean},
                                            {},
                                            false,
                                            true,
                                            target_for(result.measure, study),
                                            needs_reward(result.measure.kind)});
    if (result.drivers.empty()) continue;
    std::string rows;
    for (std::size_t d = 0; d < std::min(result.drivers.size(), kMostCharts); ++d)
      rows += "<tr>" + cells("td", list->rows[d]) + bar_cell(result.drivers[d].share) + "</tr>\n";
    html += fmt::format("<h3>{}</h3>\n{}{}", escaped(list++->title),
                        aside("Each parameter's own share of the variance of the measure's logarithm."), table(rows));
  }
  return html;
}

}  // namespace

std::string answer_of(const Study& study) {
  const std::vector<Row> rows = value_rows(study);
  std::string lead = solution_in_words(study), cards;
  if (study.reports.size() == 1) {
    for (std::size_t r = 0; r < std::min(rows.size(), kMostCharts); ++r) cards += card_of(rows[r], "", study);
  } else if (!rows.empty()) {
    const Measure& first = rows.front().result->measure;
    const std::vector<Row> ranked = best_first(rows, first, study);
    // Only a target says whether more of a reward is better.
    const bool has_best = study.target || !needs_reward(first.kind);
    const std::string head = study.cases.empty() ? setting_head(study) + " = " : "case ";
    if (!ranked.empty())
      cards = card_of(ranked.front(), (has_best ? ", best: " : ", lowest: ") + head + ranked.front().setting, study) +
              card_of(ranked.back(), (has_best ? ", worst: " : ", highest: ") + head + ranked.back().setting, study);
    const auto count = [&](TargetStatus status) {
      return std::ranges::count_if(rows, [&](const Row& row) { return status_of(*row.result, study) == status; });
    };
    if (study.target)
      lead = fmt::format("The target, {}, is met in {} of {} cases, missed in {}, and undecided in {}.",
                         target_in_words(study), count(TargetStatus::met), study.reports.size(),
                         count(TargetStatus::missed), count(TargetStatus::undecided));
  }
  return (lead.empty() ? "" : fmt::format("<p class=\"lead\">{}</p>\n", escaped(lead))) +
         fmt::format("<div class=\"cards\">\n{}</div>\n", cards);
}

std::string study_charts_of(const Study& study) {
  const std::string sweep = sweep_charts(study);
  const bool has_rewards = std::ranges::any_of(measures_in(study), needs_reward, &Measure::kind);
  return section("Sweep", "Each measure against the swept parameter.", sweep) +
         section("Cases",
                 has_rewards ? "The best comes first. Of a reward that is the lowest, unless its target is a floor."
                             : "The best comes first.",
                 sweep.empty() ? case_charts(study) : "") +
         section("Uncertainty", "How the measure varies over the laws of the uncertain parameters.",
                 spread_charts(study));
}

}  // namespace nines
