#include "host/output/losses_in_words.hpp"

#include <cmath>
#include <functional>
#include <ranges>
#include <span>

#include "host/output/html_parts.hpp"
#include "nines/output.hpp"

namespace nines {
namespace {

/// The estimate with what follows it, and the interval.
std::vector<std::string> figures_of(const Estimate& one, const std::string& suffix, double factor = 1) {
  constexpr double kFinest = 1e-6;
  const double half_width = std::max((one.upper - one.lower) / 2, kFinest * std::abs(one.estimate));
  const auto number = [&](double value) { return with_supported_digits(factor * value, factor * half_width); };
  return {number(one.estimate) + suffix, fmt::format("{} to {}", number(one.lower), number(one.upper))};
}

std::string spaced(const std::string& unit) { return unit.empty() ? "" : " " + printable(unit); }

void for_each_loss(const Study& study, const std::function<void(const RewardLoss&, std::size_t report)>& visit) {
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    for (const RewardLoss& loss : study.reports[i].losses) visit(loss, i);
  }
}

CauseList components_of(const RewardLoss& loss, const Study& study, std::size_t report) {
  constexpr std::size_t kMostShown = 20;
  const std::vector<std::string> whole = figures_of(loss.amount, spaced(loss.unit));
  CauseList list{
      fmt::format("{}{}: {} ({}) {} than with every unit working{}", label_of(loss.measure, study.reports[report]),
                  setting_of(study, report), whole[0], whole[1], loss.is_excess ? "more" : "less",
                  loss.components.size() > kMostShown
                      ? fmt::format(" (the first {} of {})", kMostShown, loss.components.size())
                      : ""),
      {"share", "interval", loss.is_excess ? "excess" : "loss", "interval", "component"},
      {}};
  for (const RewardLoss::Part& part : loss.components | std::views::take(kMostShown)) {
    std::vector<std::string>& row = list.rows.emplace_back(figures_of(part.share, "%", 100));
    std::ranges::copy(figures_of(part.amount, spaced(loss.unit)), std::back_inserter(row));
    row.push_back(printable(part.name) + (part.is_planned ? ", planned outages" : ""));
  }
  return list;
}

std::string bars_of(const RewardLoss& loss, const CauseList& list) {
  double largest = 0;
  for (const RewardLoss::Part& part : loss.components) largest = std::max(largest, std::abs(part.share.estimate));
  std::string rows = "<tr>" + cells("th", list.heads) + "<th></th></tr>\n";
  for (std::size_t r = 0; r < list.rows.size(); ++r) {
    const double share = loss.components[r].share.estimate;
    rows += "<tr>" + cells("td", list.rows[r]) + bar_cell(std::abs(share) / largest, share < 0) + "</tr>\n";
  }
  return fmt::format("<h3>{}</h3>\n{}", escaped(list.title), table(rows));
}

std::string chart_of(const RewardLoss& loss, const Study& study, std::size_t report) {
  Series series{loss.measure.reward + setting_of(study, report)};
  for (const auto& [start, end, rate] : loss.over_time)
    series.points.push_back({(start + end) / 2, rate.estimate, rate.lower, rate.upper});
  return to_svg({.x_label = fmt::format("time ({})", study.reports[report].time_unit),
                 .y_label = loss.measure.reward + (loss.rate_unit.empty() ? "" : " (" + loss.rate_unit + ")"),
                 .series = {series},
                 .is_x_linear = true,
                 .is_y_signed = true});
}

}  // namespace

std::vector<CauseList> loss_lists(const Study& study) {
  std::vector<CauseList> lists;
  for_each_loss(study, [&](const RewardLoss& loss, std::size_t report) {
    if (!loss.components.empty()) lists.push_back(components_of(loss, study, report));
  });
  return lists;
}

std::vector<CauseList> rate_lists(const Study& study) {
  constexpr std::size_t kMostRows = 10;
  std::vector<CauseList> lists;
  for_each_loss(study, [&](const RewardLoss& loss, std::size_t report) {
    const std::vector<RewardLoss::Period>& periods = loss.over_time;
    if (periods.empty()) return;
    lists.push_back({printable(loss.measure.reward) + setting_of(study, report),
                     {fmt::format("time ({})", study.reports[report].time_unit), "mean rate", "interval"},
                     {}});
    const std::size_t step = (periods.size() + kMostRows - 1) / kMostRows;
    for (std::size_t first = 0; first < periods.size(); first += step) {
      const std::size_t count = std::min(step, periods.size() - first);
      Estimate sum;  // whose interval is wide enough however the periods are correlated
      for (const RewardLoss::Period& period : std::span(periods).subspan(first, count))
        sum = {sum.estimate + period.rate.estimate, sum.lower + period.rate.lower, sum.upper + period.rate.upper};
      const std::vector<std::string> rate = figures_of(sum, spaced(loss.rate_unit), 1 / static_cast<double>(count));
      lists.back().rows.push_back(
          {fmt::format("{:g} to {:g}", periods[first].start, periods[first + count - 1].end), rate[0], rate[1]});
    }
  });
  return lists;
}

std::string loss_sections_of(const Study& study) {
  std::string tables, charts;
  for_each_loss(study, [&](const RewardLoss& loss, std::size_t report) {
    if (!loss.components.empty()) tables += bars_of(loss, components_of(loss, study, report));
    charts += chart_of(loss, study, report);
  });
  return section("Loss by component",
                 "Where several types are missing units, each is charged what it adds, on average over all their "
                 "orders: the Shapley value.",
                 tables) +
         section("Rate over time",
                 "The reward's mean rate in each period, its events included. The band is its interval.", charts);
}

}  // namespace nines
