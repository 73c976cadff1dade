// The table for people.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/output/losses_in_words.hpp"
#include "host/output/wording.hpp"
#include "nines/output.hpp"

namespace nines {
namespace {

using Cells = std::vector<std::string>;

std::size_t width_of(const std::string& text) { return text.size() - fmt::formatted_size("{:<1000}", text) + 1000; }

std::string aligned(const std::vector<Cells>& lines) {
  std::vector<std::size_t> widths(lines.front().size());
  for (const Cells& line : lines) {
    for (std::size_t c = 0; c < line.size(); ++c) widths[c] = std::max(widths[c], width_of(line[c]));
  }
  std::string text;
  for (const Cells& line : lines) {
    for (std::size_t c = 0; c < line.size(); ++c)
      text += widths[c] > 0 ? fmt::format("  {:<{}}", line[c], widths[c]) : "";
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace

std::string to_table(const CutSets& cuts) {
  std::string text = cuts.model.empty() ? "" : printable(cuts.model) + "\n\n";
  if (cuts.count) {
    std::vector<Cells> orders{{"units", "sets"}};
    for (std::size_t order = 0; order < cuts.by_order.size(); ++order) {
      if (cuts.by_order[order] > 0)
        orders.push_back({std::to_string(order + 1), fmt::format("{:.15g}", cuts.by_order[order])});
    }
    text += fmt::format("Minimal cut sets: {:.15g}\n{}\n", *cuts.count, aligned(orders));
  }
  std::vector<Cells> lines{{"probability", "failed"}};
  for (const CutSet& cut : cuts.cuts) lines.push_back({fmt::format("{:.4g}", cut.probability), units_of({cut.units})});
  text += fmt::format("The likeliest, {}\n{}",
                      cuts.time ? fmt::format("at {:g} {}", *cuts.time, cuts.time_unit) : "in the long run",
                      aligned(lines));
  for (const std::string& warning : cuts.warnings)
    text += fmt::format("{}Note: {}.\n", &warning == cuts.warnings.data() ? "\n" : "", warning);
  return text;
}

std::string to_table(const Study& study) {
  if (study.reports.empty()) return "";
  const std::string interval = fmt::format("{:g}% interval", 100 * study.reports.front().confidence);
  std::vector<Cells> lines{{setting_head(study), "measure", "estimate", "error", interval, "method", "that is"}};
  for (const Row& row : value_rows(study)) {
    lines.push_back({row.setting, row.measure, row.estimate, row.error, row.interval, row.result->method, row.meaning});
  }
  const std::string title = printable(study.reports.front().model);
  const std::string solution = solution_in_words(study);
  std::string text =
      (title.empty() ? "" : title + "\n\n") + (solution.empty() ? "" : solution + "\n\n") + aligned(lines);

  for (const CauseList& list : spread_lists(study)) {
    lines = {list.heads};
    lines.insert(lines.end(), list.rows.begin(), list.rows.end());
    text += fmt::format("\n{}\n{}", list.title, aligned(lines));
  }

  for (const Ranking& ranking : rankings(study)) {
    lines = {{"parameter", "derivative", "error", interval, "elasticity"}};
    for (const Row& row : ranking.rows)
      lines.push_back({row.measure, row.estimate, row.error, row.interval, row.meaning});
    text += fmt::format("\nWhat moves {} most (elasticity: % change for +1%)\n{}", ranking.title, aligned(lines));
  }
  const auto add_lists = [&](std::string_view heading, const std::vector<CauseList>& lists) {
    for (const CauseList& list : lists) {
      lines = {list.heads};
      lines.insert(lines.end(), list.rows.begin(), list.rows.end());
      text += fmt::format("\n{}, for {}\n{}", heading, list.title, aligned(lines));
    }
  };
  add_lists("The likeliest ways to fail", cause_lists(study));
  add_lists("The loss by component", loss_lists(study));
  add_lists("The rate over time", rate_lists(study));
  add_lists("The components that matter most", importance_lists(study));

  text += '\n';
  if (study.target && !study.solution) text += fmt::format("Target: {}.\n", target_in_words(study));
  for (const std::string& warning : warnings_of(study)) text += fmt::format("Note on {}\n", warning);
  std::set<std::string> choices{""};
  for (const Report& report : study.reports) {
    if (choices.insert(report.choice).second) text += fmt::format("Method: {}.\n", report.choice);
  }
  return text + fmt::format("Run: {}.\n", footer_of(study));
}

}  // namespace nines
