// The report page.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>

#include "host/output/html_parts.hpp"
#include "host/output/losses_in_words.hpp"
#include "host/output/network_drawing.hpp"
#include "host/output/structure.hpp"
#include "host/output/study_sections.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

constexpr std::string_view kStyle = R"(
:root { color-scheme: light dark; --faint: #8883; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: .2rem; overflow-wrap: anywhere; } h2 { margin: 2rem 0 .4rem; font-size: 1.2rem; } h3 { font-size: 1rem; }
.scroll { overflow-x: auto; } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .3rem .8rem .3rem 0; border-bottom: 1px solid var(--faint); white-space: nowrap; }
th { white-space: normal; } td:last-child { white-space: normal; min-width: 8rem; } .bar { display: block; height: .8rem; background: #0072b2; } .bar.lowers { background: #d55e00; } td.wide { width: 35%; }
.note { border-left: 3px solid #d55e00; padding-left: .7rem; } .aside { opacity: .75; margin: .2rem 0; }
figure { margin: 0; } svg text { font-size: 12px; fill: currentColor; } .grid { stroke: var(--faint); }
figcaption span { margin-right: 1.2rem; display: inline-block; } figcaption i { display: inline-block; width: 1.4rem; margin: 0 .4rem .25rem 0; }
.gate { display: flex; flex-wrap: wrap; align-items: flex-start; gap: .3rem; padding: .3rem; border: 1px solid #8888; border-radius: .4rem; min-width: 0; }
.gate > p { flex: 0 0 100%; margin: 0; } .gate, .unit { font-size: 13px; overflow-wrap: anywhere; }
.unit { padding: 0 .4rem; border-radius: .3rem; background: var(--faint); }
.lead { font-size: 1.2rem; } .cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(15rem, 1fr)); gap: .8rem; margin: 1rem 0; }
.card { padding: .7rem 1rem; border: 1px solid #8888; border-left-width: 5px; border-radius: .4rem; overflow-wrap: anywhere; } .card p { margin: 0; }
.card .figure { line-height: 1.2; font-size: 1.6rem; font-weight: 600; } .figure small { font-size: 1rem; font-weight: 400; }
.met { border-left-color: #009e73; } .missed { border-left-color: #d55e00; } .undecided { border-left-color: #e69f00; }
.prose { white-space: normal; overflow-wrap: anywhere; vertical-align: top; min-width: 6rem; } .note { overflow-wrap: anywhere; }
.scale { position: relative; width: 55%; } .scale i { position: absolute; top: 50%; }
.dot { width: 8px; height: 8px; margin: -4px; border-radius: 50%; background: #0072b2; } .interval { height: 2px; margin-top: -1px; background: #0072b2; }
.scale .level { top: 0; bottom: 0; border-left: 2px dashed #d55e00; } .target { stroke: currentColor; stroke-dasharray: 2 3; }
svg.narrow { display: none; } @media screen and (max-width: 36rem) { svg.narrow { display: block; } svg.broad { display: none; } }
@media print { body { font-size: 10pt; margin: 0; max-width: none; print-color-adjust: exact; } .scroll { overflow: visible; } table { font-size: 8pt; }
  figure, .card, tr, pre { break-inside: avoid; } h2, h3, h2 + .aside, h3 + .aside { break-after: avoid; } }
pre { background: var(--faint); padding: .7rem; white-space: pre-wrap; overflow-wrap: anywhere; }
)";

std::vector<Series::Point> points_of(const Report& curve, MeasureKind kind) {
  std::vector<Series::Point> points;
  for (const Result& result : curve.results) {
    if (!result.wrt && result.converged && result.measure.time && result.measure.kind == kind)
      points.push_back(point_of(*result.measure.time, result));
  }
  return points;
}

std::string results_of(const Study& study) {
  const std::string head = setting_head(study);
  std::string rows = "<tr>" + (head.empty() ? "" : cells("th", {head})) +
                     cells("th", {"measure", "estimate", "error", "interval", "method", "that is"}) + "</tr>\n";
  const std::vector<Row> all = value_rows(study);
  for (const Row& row : all | std::views::take(kMostRowsShown)) {
    rows += "<tr>" + (head.empty() ? "" : cells("td", {row.setting})) +
            cells("td", {row.measure, row.estimate, row.error, row.interval, row.result->method, row.meaning}) +
            "</tr>\n";
  }
  return table(rows) + rows_left_out(all.size());
}

std::string notes_of(const Study& study) {
  constexpr std::size_t kMostNotes = 20;
  std::string html;
  for (const auto& warnings : {general_warnings_of(study), warnings_of(study)}) {
    for (const std::string& warning : warnings | std::views::take(kMostNotes))
      html += fmt::format("<p class=\"note\">{}</p>\n", escaped(warning));
    if (warnings.size() > kMostNotes) html += aside(fmt::format("And {} more notes.", warnings.size() - kMostNotes));
  }
  return html;
}

std::string input_table_of(const std::vector<ModelInput>& inputs) {
  std::string rows;
  for (const ModelInput& input : inputs | std::views::take(kMostRowsShown)) {
    rows += fmt::format("<tr><th class=\"prose\">{}</th><td class=\"prose\">{}{}</td></tr>\n", escaped(input.name),
                        escaped(input.value), input.description.empty() ? "" : aside(input.description));
  }
  return rows.empty() ? "" : table(rows) + rows_left_out(inputs.size());
}

std::string curve_of(const Report& curve) {
  Chart chart{fmt::format("time ({})", curve.time_unit),
              "unreliability",
              {{"unreliability"}, {"lower bound", {}, true}, {"upper bound", {}, true}}};
  constexpr std::array kKinds{MeasureKind::unreliability, MeasureKind::unreliability_lower_bound,
                              MeasureKind::unreliability_upper_bound};
  for (std::size_t series = 0; series < kKinds.size(); ++series)
    chart.series[series].points = points_of(curve, kKinds[series]);
  return to_svg(chart);
}

std::string saw_tooth_of(const Report& curve) {
  return to_svg({fmt::format("time ({})", curve.time_unit),
                 "point unavailability",
                 {{"point unavailability", points_of(curve, MeasureKind::point_unavailability)}},
                 {},
                 true});
}

std::string tables_of(const std::vector<CauseList>& lists) {
  std::string html;
  for (const CauseList& list : lists | std::views::take(kMostRowsShown)) html += titled_table(list);
  return html;
}

std::string sensitivities_of(const Study& study) {
  std::string html;
  for (const Ranking& ranking : rankings(study)) {
    const double largest = std::abs(ranking.rows.front().result->elasticity.value_or(0));
    std::string rows =
        "<tr>" + cells("th", {"parameter", "derivative", "error", "interval", "elasticity", ""}) + "</tr>\n";
    for (const Row& row : ranking.rows) {
      const double elasticity = row.result->elasticity.value_or(0);
      rows += "<tr>" + cells("td", {row.measure, row.estimate, row.error, row.interval, row.meaning}) +
              bar_cell(std::abs(elasticity) / largest, elasticity < 0) + "</tr>\n";
    }
    html += fmt::format("<h3>{}</h3>\n{}", escaped(ranking.title), table(rows));
  }
  return html;
}

std::string convergence_of(const Study& study) {
  constexpr std::size_t kMostLines = 12;
  Chart chart{"transitions simulated", "half-width / estimate"};
  for (const Row& row : value_rows(study)) {
    if (chart.series.size() == kMostLines) break;
    Series& series = chart.series.emplace_back(Series{row.measure + (row.setting.empty() ? "" : ", " + row.setting)});
    for (const Checkpoint& point : row.result->history)
      series.points.push_back({static_cast<double>(point.transitions), point.rel_error});
  }
  return to_svg(chart);
}

}  // namespace

std::string to_html(const Study& study, const Report& curve, std::string_view command) {
  if (study.reports.empty()) throw InputError("the study has no reports; run estimate or sweep first");
  const Report& first = study.reports.front();
  const std::string intervals = fmt::format("Intervals have {:g}% confidence.", 100 * first.confidence);
  const std::string body =
      answer_of(study) + notes_of(study) + study_charts_of(study) +
      section("Results", intervals + (first.choice.empty() ? "" : " Method: " + first.choice + "."),
              results_of(study)) +
      loss_sections_of(study) +
      section("Ways to fail", "The sets of failed units with which outages begin, and each set's share.",
              tables_of(cause_lists(study))) +
      section("Importance",
              "For one unit of each type. Fussell-Vesely is the share of the result that would go if it never failed.",
              tables_of(importance_lists(study))) +
      section("Sensitivities", "Elasticity is the measure's change, in percent, when the parameter grows by 1%.",
              sensitivities_of(study)) +
      section("Networks",
              "Ringed nodes must reach each other. The weakest cuts are coloured, and listed with their probabilities.",
              draw_networks(first)) +
      section("Structure",
              "Each box says how many of its members must fail to fail it. Shaded components take part in that share "
              "of the outages.",
              draw_structure(first) + input_table_of(study.workings)) +
      section("Point unavailability",
              "The chance of being down at each time. It climbs between tests, and falls at each.",
              saw_tooth_of(curve)) +
      section(
          "Unreliability over time",
          std::string(
              "The chance of having been down by each time. The band is its interval, often thinner than the line.") +
              (study.values.empty() ? "" : " The swept parameter has the model's own value."),
          curve_of(curve)) +

      section("Inputs", fmt::format("As the model gives them. A time without a unit is in {}.", first.time_unit),
              input_table_of(study.inputs)) +
      section("Convergence", "How the intervals narrowed during the run.", convergence_of(study)) +
      section("To reproduce", "The same seed gives the same results on any back end, unless a time limit ends the run.",
              command.empty() ? "" : fmt::format("<pre>{}</pre>", escaped(command)));
  return fmt::format(R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title><style>{1}</style></head>
<body><h1>{0}</h1>
{5}{4}<p class="aside">nines {2}; {3}</p>
</body></html>
)",
                     escaped(first.model), kStyle, version(), escaped(footer_of(study)), body,
                     study.description.empty() ? "" : aside(study.description));
}

}  // namespace nines
