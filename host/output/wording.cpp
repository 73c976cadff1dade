#include "host/output/wording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <ranges>
#include <set>
#include <span>

#include "host/text/units.hpp"
#include "nines/output.hpp"
#include "nines/studies.hpp"

namespace nines {
namespace {

double half_width_of(const Result& result) {
  return std::max(result.upper - result.estimate, result.estimate - result.lower);
}

/// The bands of IEC 61508 for low demand: SIL n is from 10^−(n+1) up to 10^−n.
std::string safety_band_of(const Result& result) {
  const auto level = [](double chance) {
    return static_cast<int>(std::clamp(std::ceil(-std::log10(chance)) - 1, 0.0, 4.0));
  };
  const auto name = [](int band) { return band == 0 ? "no SIL" : fmt::format("SIL {}", band); };
  if (!(result.lower > 0 && std::isfinite(result.upper))) return "PFDavg";
  const int worst = level(result.upper), best = level(result.lower);
  return worst == best ? "PFDavg, " + name(best) : fmt::format("PFDavg, {} to {}", name(worst), name(best));
}

std::string meaning_of(const Result& result, const Report& report) {
  const double value = result.estimate;
  if (result.elasticity) {
    const double error = value != 0 ? half_width_of(result) * std::abs(*result.elasticity / value) : 0;
    return with_supported_digits(*result.elasticity, error);
  }
  const MeasureKind kind = result.measure.kind;
  if (needs_reward(kind)) return reward_measure_in_words(result.measure);
  using enum MeasureKind;
  if (!(value > 0 && std::isfinite(value)) || kind == unreliability_lower_bound || kind == unreliability_upper_bound ||
      kind == outages)
    return "";
  if (kind == outage_frequency) return "one in " + duration(hours_in(report) / value);
  if (is_time(kind)) return duration(value * hours_in(report));
  std::string nines = fmt::format("{:.1f} nines", std::floor(-10 * std::log10(value) + 1e-9) / 10 + 0.0);
  if (kind == unreliability || kind == point_unavailability) return nines;
  return fmt::format("{}, down {} a year", report.test_period ? safety_band_of(result) : nines,
                     duration(value * kHoursPerYear));
}

/// With its leading space.
std::string unit_after(const Result& result, const Report& report) {
  const std::string unit = is_time(result.measure.kind) ? report.time_unit : printable(result.unit);
  return unit.empty() || result.wrt ? "" : " " + unit;
}

Row row_of(const Study& study, std::size_t index, const Result& result) {
  const Report& report = study.reports[index];
  const double half_width = half_width_of(result);
  const auto number = [&](double value) { return with_supported_digits(value, half_width); };
  const std::string unit = std::isfinite(result.estimate) ? unit_after(result, report) : "";
  const std::vector<std::string>& settings = study.cases.empty() ? study.values : study.cases;
  Row row{index < settings.size() ? printable(settings[index]) : "",
          result.wrt ? printable(*result.wrt) : label_of(result.measure, report),
          number(result.estimate) + unit,
          "",
          "",
          meaning_of(result, report),
          &result};
  if (std::isfinite(half_width)) row.interval = fmt::format("{} to {}", number(result.lower), number(result.upper));
  if (const double percent = 100 * half_width / std::abs(result.estimate); std::isfinite(percent)) {
    row.error = percent < 10 ? fmt::format("±{:.2g}%", percent) : fmt::format("±{:.0f}%", percent);
  }
  if (!result.wrt && result.estimate == 0 && result.upper > 0 &&
      !(result.lower < 0 && needs_reward(result.measure.kind)))
    row.estimate = "under " + with_supported_digits(result.upper, NAN) + unit;
  if (const std::optional<TargetStatus> status = status_of(result, study))
    row.meaning += fmt::format("{}target {}", row.meaning.empty() ? "" : "; ", name_of(*status));
  if (!result.converged) row.meaning += row.meaning.empty() ? "NOT CONVERGED" : " (NOT CONVERGED)";
  return row;
}

}  // namespace

std::string setting_of(const Study& study, std::size_t index) {
  if (index < study.cases.size()) return ", case " + printable(study.cases[index]);
  return index < study.values.size() ? printable(fmt::format(", {} = {}", study.parameter, study.values[index])) : "";
}

double hours_in(const Report& report) { return find_time_unit(report.time_unit).value_or(TimeUnit{"h", 1}).hours; }
bool is_time(MeasureKind kind) {
  return kind == MeasureKind::mttf || kind == MeasureKind::mtbf || kind == MeasureKind::mean_down_time;
}

std::string reward_measure_in_words(const Measure& measure) {
  switch (measure.kind) {
    case MeasureKind::mean_reward:
      return "the mean in the long run";
    case MeasureKind::total_reward:
      return "the mean total";
    case MeasureKind::reward_percentile:
      return fmt::format("{}% of histories stay at or below this", measure.percent);
    default:
      return "";
  }
}

std::string with_supported_digits(double value, double half_width) {
  if (!std::isfinite(value)) return "unknown";
  if (value == 0) return "0";
  const auto decade = [](double number) { return static_cast<int>(std::floor(std::log10(std::abs(number)))); };
  const int size = decade(value);
  // One digit of the half-width, or two if the first is a 1 or a 2.
  const int last = half_width > 0 && std::isfinite(half_width) ? decade(half_width / 3) : size - 1;
  const int decimals = std::clamp(size - last, 0, 15);
  if (size >= -3 && size <= 5 && size - decimals <= 0) return fmt::format("{:.{}f}", value, decimals - size);
  const std::string text = fmt::format("{:.{}e}", value, decimals);
  const std::size_t e = text.find('e');
  return fmt::format("{}e{}", text.substr(0, e), std::stoi(text.substr(e + 1)));
}

std::string duration(double hours) {
  constexpr std::array<TimeUnit, 8> kUnits{{{"years", kHoursPerYear},
                                            {"days", 24},
                                            {"h", 1},
                                            {"min", 1 / 60.0},
                                            {"s", 1 / 3.6e3},
                                            {"ms", 1 / 3.6e6},
                                            {"µs", 1 / 3.6e9},
                                            {"ns", 1 / 3.6e12}}};
  const auto* unit =
      std::find_if(kUnits.begin(), kUnits.end() - 1, [&](const TimeUnit& one) { return hours >= one.hours; });
  const double amount = hours / unit->hours;
  return fmt::format("{} {}",
                     amount >= 10 && amount < 1000 ? fmt::format("{:.0f}", amount) : with_supported_digits(amount, NAN),
                     unit->symbol);
}

std::string label_of(const Measure& measure, const Report& report) {
  if (!measure.time) return printable(name_of(measure));
  const double years = *measure.time * hours_in(report) / kHoursPerYear;
  const bool in_years = years >= 1 && years == std::floor(years);
  return fmt::format("{} at {:g} {}", printable(name_of(measure)), in_years ? years : *measure.time,
                     in_years ? "y" : report.time_unit);
}

std::vector<Row> value_rows(const Study& study) {
  std::vector<Row> rows;
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    for (const Result& result : study.reports[i].results) {
      if (!result.wrt) rows.push_back(row_of(study, i, result));
    }
  }
  return rows;
}

std::string setting_head(const Study& study) { return study.cases.empty() ? printable(study.parameter) : "case"; }

std::vector<CauseList> spread_lists(const Study& study) {
  std::vector<CauseList> lists;
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    for (const Result& result : study.reports[i].results) {
      if (!result.spread) continue;
      const std::string subject = label_of(result.measure, study.reports[i]) + setting_of(study, i);
      const std::string unit = unit_after(result, study.reports[i]);
      lists.push_back({fmt::format("The spread of {}, over {} draws", subject, result.draws.size()),
                       {"percentile", "estimate", "interval"},
                       {}});
      for (const auto& [name, one] :
           {std::pair("5th", result.spread->p05), {"50th", result.spread->p50}, {"95th", result.spread->p95}}) {
        const auto number = [width = std::min(one.upper - one.lower, std::abs(one.estimate) / 2) / 2](double value) {
          return with_supported_digits(value, width);
        };
        lists.back().rows.push_back(
            {name, number(one.estimate) + unit, number(one.lower) + " to " + number(one.upper)});
      }
      if (result.drivers.empty()) continue;
      lists.push_back({"What drives it", {"parameter", "share of the logarithm's variance"}, {}});
      for (const Driver& driver : result.drivers)
        lists.back().rows.push_back({printable(driver.parameter), fmt::format("{:.0f}%", 100 * driver.share)});
    }
  }
  return lists;
}

std::string target_in_words(const Study& study) {
  const Report& report = study.reports.front();
  const Result first = report.results.empty() ? Result{} : report.results.front();
  const bool is_floor = study.target_is_floor || is_better_when_greater(first.measure.kind);
  return fmt::format("at {} {:g}{}", is_floor ? "least" : "most", study.target.value(), unit_after(first, report));
}

std::string solution_in_words(const Study& study) {
  if (!study.solution || !study.target) return "";
  const Solution& solution = *study.solution;
  const auto is_whole = [](double value) { return value == std::floor(value); };
  const bool is_count = is_whole(solution.value) && is_whole(solution.lower) && is_whole(solution.upper);
  const auto number = [&](double value) {
    return is_count ? fmt::format("{:.0f}", value)
                    : with_supported_digits(value, (solution.upper - solution.lower) / 2);
  };
  return fmt::format(
      "The target, {}, is reached at {} = {}{}{}", target_in_words(study), printable(solution.parameter),
      number(solution.value) + (solution.unit.empty() ? "" : " " + solution.unit),
      solution.lower < solution.upper ? fmt::format(" ({} to {})", number(solution.lower), number(solution.upper)) : "",
      solution.converged ? "." : " (NOT CONVERGED).");
}

std::vector<Ranking> rankings(const Study& study) {
  std::vector<Ranking> found;
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    for (const Result& result : study.reports[i].results) {
      if (!result.wrt || found.empty())
        found.push_back({label_of(result.measure, study.reports[i]) + setting_of(study, i), {}});
      if (result.wrt) found.back().rows.push_back(row_of(study, i, result));
    }
  }
  std::erase_if(found, [](const Ranking& ranking) { return ranking.rows.empty(); });
  for (Ranking& ranking : found) {
    std::ranges::stable_sort(ranking.rows, std::greater{}, [](const Row& row) {
      return std::fmax(std::abs(row.result->elasticity.value_or(0)), 0.0);
    });
  }
  return found;
}

/// What several cases have in common is said once.
std::vector<std::string> warnings_of(const Study& study) {
  struct Note {
    std::string subject, warning;
    std::size_t others = 0;
  };
  std::vector<Note> notes;
  std::map<std::pair<std::string, std::string>, std::size_t> known;
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    for (const Result& result : study.reports[i].results) {
      const std::string subject =
          label_of(result.measure, study.reports[i]) + (result.wrt ? " by " + printable(*result.wrt) : "");
      for (const std::string& warning : result.warnings) {
        const auto [entry, is_new] = known.try_emplace({subject, warning}, notes.size());
        if (is_new || study.cases.empty()) notes.push_back({subject + setting_of(study, i), warning});
        if (!is_new && !study.cases.empty()) ++notes[entry->second].others;
      }
    }
  }
  std::vector<std::string> lines;
  std::ranges::transform(notes, std::back_inserter(lines), [](const Note& note) {
    return fmt::format("{}{}: {}.", note.subject, note.others > 0 ? fmt::format(" and {} more", note.others) : "",
                       note.warning);
  });
  return lines;
}

std::vector<std::string> general_warnings_of(const Study& study) {
  std::vector<std::string> lines;
  std::set<std::string_view> seen;
  for (const Report& report : study.reports) {
    std::ranges::copy_if(report.warnings, std::back_inserter(lines),
                         [&](const std::string& line) { return seen.insert(line).second; });
  }
  return lines;
}

std::string units_of(const Cause& cause) {
  std::string units;
  for (const Cause::Units& some : cause.units)
    units += fmt::format("{}{}{}", units.empty() ? "" : ", ", some.failed > 1 ? fmt::format("{} × ", some.failed) : "",
                         printable(some.name));
  return units;
}

std::vector<CauseList> cause_lists(const Study& study) {
  constexpr std::size_t kMostShown = 10;
  const auto percent = [](double share) { return share >= 0.9995 ? "100%" : fmt::format("{:#.3g}%", 100 * share); };
  const auto add_share = [&](std::vector<std::string>& row, const Cause::Share& part) {
    const std::string lower = percent(part.lower), upper = percent(part.upper);
    row.insert(row.end(),
               {percent(part.share), lower == upper ? "to these digits" : fmt::format("{} to {}", lower, upper)});
  };
  std::vector<CauseList> lists;
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    const Report& report = study.reports[i];
    if (report.causes.empty() || report.results.empty()) continue;
    CauseList& list = lists.emplace_back();
    list.title = label_of(report.results.front().measure, report) + setting_of(study, i);
    list.heads = {"share", "interval", "failed as the outage begins"};
    if (report.causes.front().down_time)
      list.heads = {"share of down time", "interval", "share of outages", "interval", list.heads.back()};
    for (const Cause& cause : std::span(report.causes).first(std::min(report.causes.size(), kMostShown))) {
      std::vector<std::string>& row = list.rows.emplace_back();
      if (report.causes.front().down_time) add_share(row, cause.down_time.value_or(Cause::Share{}));
      add_share(row, {cause.share, cause.lower, cause.upper});
      row.push_back(units_of(cause));
    }
  }
  return lists;
}

std::vector<CauseList> importance_lists(const Study& study) {
  constexpr std::size_t kMostShown = 20;
  const auto shown = [](const ComponentImportance::Estimate& one) {
    const double half_width = (one.upper - one.lower) / 2;
    return fmt::format("{:.4g}", one.estimate) +
           (half_width > 1e-3 * std::abs(one.estimate) ? fmt::format(" ±{:.2g}", half_width) : "");
  };
  std::vector<CauseList> lists;
  for (std::size_t i = 0; i < study.reports.size(); ++i) {
    const Report& report = study.reports[i];
    if (report.ranking.empty() || report.results.empty()) continue;
    const std::size_t count = std::min(report.ranking.size(), kMostShown);
    CauseList& list = lists.emplace_back();
    list.title =
        label_of(report.results.front().measure, report) + setting_of(study, i) +
        (count < report.ranking.size() ? fmt::format(" (the first {} of {})", count, report.ranking.size()) : "");
    list.heads = {"component", "Fussell-Vesely", "Birnbaum", "achievement worth", "reduction worth"};
    for (const ComponentImportance& one : std::span(report.ranking).first(count))
      list.rows.push_back({printable(one.name), shown(one.fussell_vesely), shown(one.birnbaum),
                           shown(one.achievement_worth),
                           one.reduction_worth ? shown(*one.reduction_worth) : "infinite"});
  }
  return lists;
}

const Report& last_run_of(const Study& study) {
  const auto rank = [](const Report& one) { return one.backend == "cuda" ? 2 : one.backend != "none" ? 1 : 0; };
  return *std::ranges::max_element(study.reports | std::views::reverse, {}, rank);
}

std::string footer_of(const Study& study) {
  double transitions = 0;
  double seconds = 0;
  for (const Report& report : study.reports) {
    transitions += static_cast<double>(report.transitions);
    seconds += report.seconds;
  }
  const Report& last = last_run_of(study);
  return fmt::format("{} ({}), {} transitions, {:.2f} s, seed {}", last.backend, last.device,
                     with_supported_digits(transitions, NAN), seconds, last.seed);
}

}  // namespace nines
