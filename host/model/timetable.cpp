#include "host/model/timetable.hpp"

#include <map>
#include <numbers>
#include <set>
#include <utility>

namespace nines {
namespace {

constexpr double kMostSpans = 1e5;  ///< of the longest period, in a common one

bool is_fixed(const Distribution& law) { return law.law.family == kernels::Family::fixed; }

bool keeps_one_cycle(const Type& type) {
  const FailureMode& mode = type.modes.front();
  return has_fixed_cycles(type) && type.modes.size() == 1 && mode.found_by.empty() && mode.propagations.empty() &&
         type.active == type.count && type.stress.empty() && type.renewed_by.empty() && type.failed_at_start == 0 &&
         !mode.stock && !mode.delay.exists() && type.taken_out_by.empty();
}

double length_of(const Type& timer) { return timer.modes.front().repair.law.mean; }

/// The phases if all are fixed, and each fixed outage that is over before its inspection is due again.
std::vector<Timetable::Entry> timers_of(const System& system) {
  std::vector<Timetable::Entry> phases;
  std::vector<Timetable::Entry> entries;
  bool are_fixed = true;
  double cycle = 0;
  for (Index g = 0; g < system.groups.size(); ++g) {
    const Type& type = system.type_of(g);
    if (type.role == Role::phase) {
      are_fixed = are_fixed && is_fixed(type.modes.front().repair);
      phases.push_back({Timetable::Entry::kPhaseEnds, cycle += length_of(type), 0, {g}});
    } else if (type.role == Role::planned_outage && is_fixed(type.modes.front().repair)) {
      const Schedule& schedule = system.catalogue->schedules[type.subject];
      if (schedule.is_periodic() && length_of(type) < schedule.gap.law.mean)
        entries.push_back(
            {Timetable::Entry::kOutageEnds, schedule.first + length_of(type), schedule.gap.law.mean, {g}});
    }
  }
  for (Timetable::Entry& phase : phases) phase.every = cycle;
  if (are_fixed) entries.insert(entries.end(), phases.begin(), phases.end());
  return entries;
}

/// An inspection whose outage outlasts its period takes place only every so many periods.
std::vector<double> cycles_with_skips(const System& system) {
  std::vector<double> cycles;
  for (Index g = 0; g < system.groups.size(); ++g) {
    const Type& type = system.type_of(g);
    if (type.role != Role::planned_outage || !type.modes.front().repair.is_general()) continue;
    const Schedule& schedule = system.catalogue->schedules[type.subject];
    const double periods =
        std::ceil(type.modes.front().repair.view().age_at(std::numbers::ln2) / schedule.gap.law.mean);
    if (schedule.is_periodic() && periods > 1) cycles.push_back(periods * schedule.gap.law.mean);
  }
  return cycles;
}

}  // namespace

/// The convergents of a continued fraction are the best fractions of their size.
double spans_to_coincide(double a, double b) {
  constexpr double kSameTime = 1e-11;
  double spans = 1;
  double before = 0;
  for (double rest = a / b; std::abs(std::remainder(spans * a, b)) > kSameTime * spans * a;) {
    rest = 1 / (rest - std::floor(rest));
    before = std::exchange(spans, std::floor(rest) * spans + before);
  }
  return spans;
}

double common_period(double a, double b) {
  const auto [shorter, longer] = std::minmax(a, b);
  if (shorter == 0 || !std::isfinite(longer)) return longer;
  const double spans = spans_to_coincide(longer, shorter);
  return spans <= kMostSpans ? spans * longer : kernels::kInfinity;
}

bool has_fixed_cycles(const Type& type) {
  return is_fixed(type.life) && std::ranges::all_of(type.modes, is_fixed, &FailureMode::repair);
}

std::vector<bool> planned_groups(const System& system) {
  std::vector<bool> is_planned(system.groups.size());
  for (const Timetable::Entry& entry : timers_of(system)) is_planned[entry.subjects.front()] = true;
  if (!system.constraints.empty() || !system.any_type(keeps_one_cycle)) return is_planned;
  std::set<Index> victims_of_others;
  for (Index g = 0; g < system.groups.size(); ++g) {
    for (const FailureMode& mode : system.type_of(g).modes) {
      for (const PropagationRule& rule : mode.propagations) victims_of_others.insert(rule.type);
    }
  }
  const std::vector<std::optional<Index>> crews = system.busy_crews();
  for (Index g = 0; g < system.groups.size(); ++g) {
    const UnitGroup& group = system.groups[g];
    if (system.type_of(g).role != Role::unit) continue;
    is_planned[g] = keeps_one_cycle(system.type_of(g)) && !crews[g] && !victims_of_others.contains(group.type) &&
                    group.runs_while == Logic::kTrue && group.repaired_while == Logic::kTrue;
  }
  return is_planned;
}

Timetable::Timetable(const System& system) : entries(timers_of(system)) {
  if (!entries.empty() && entries.back().kind == Entry::kPhaseEnds) planned_period = entries.back().every;
  std::map<std::tuple<Entry::Kind, double, double>, std::vector<Index>> outages;
  const std::vector<bool> is_planned = planned_groups(system);
  for (Index g = 0; g < system.groups.size(); ++g) {
    if (!is_planned[g] || system.type_of(g).role != Role::unit) continue;
    const Type& type = system.type_of(g);
    const double life = type.life.law.mean;
    const double length = type.mean_repair_time();
    outages[{Entry::kOutageBegins, life - type.age, life + length}].push_back(g);
    if (length > 0) outages[{Entry::kOutageEnds, life - type.age + length, life + length}].push_back(g);
  }
  for (const auto& [key, groups] : outages) {
    entries.push_back({std::get<0>(key), std::get<1>(key), std::get<2>(key), groups});
    planned_period = common_period(planned_period, entries.back().every);
  }
  for (Index i = 0; i < system.inspections.size(); ++i) {
    const Schedule& schedule = system.catalogue->schedules[system.inspections[i].schedule];
    if (schedule.is_periodic()) entries.push_back({Entry::kInspection, schedule.first, schedule.gap.law.mean, {i}});
  }
  std::ranges::stable_sort(entries, {}, &Entry::kind);
  for (const Entry& entry : entries) longest = std::max(longest, entry.every);
  period = longest;
  for (const Entry& entry : entries) period = common_period(period, entry.every);
  for (const double cycle : cycles_with_skips(system)) {
    longest = std::max(longest, cycle);
    period = common_period(period, cycle);
    // Which turns are skipped depends on the start, so a history must begin where the whole timetable does.
    planned_period = period <= kMostSpans * longest ? period : common_period(planned_period, cycle);
  }
  for (double* repeat : {&period, &planned_period})
    *repeat = *repeat > kMostSpans * longest ? kernels::kInfinity : *repeat;
}

std::optional<Timetable::Dates> Timetable::dates(Index most) const {
  constexpr double kSameTime = 1e-11;
  if (!std::isfinite(period)) return std::nullopt;
  double regular_after = 0;
  for (const Entry& entry : entries) regular_after = std::max(regular_after, entry.first - entry.every);
  const double instant = kSameTime * (regular_after + period);
  std::vector<double> turns(entries.size());
  const auto next_time = [&](Index e) { return entries[e].first + turns[e] * entries[e].every; };
  Dates dates{};
  while (dates.list.size() <= most) {
    Date date{kernels::kInfinity, {}};
    for (Index e = 0; e < entries.size(); ++e) date.time = std::min(date.time, next_time(e));
    if (date.time > regular_after + period + instant) return dates;
    for (Index e = 0; e < entries.size(); ++e) {
      if (next_time(e) > date.time + instant) continue;
      date.entries.push_back(entries[e]);
      ++turns[e];
    }
    dates.first_repeated += date.time > regular_after + instant ? 0 : 1;
    dates.list.push_back(std::move(date));
  }
  return std::nullopt;
}

}  // namespace nines
