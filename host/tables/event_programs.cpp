#include "host/tables/event_programs.hpp"

#include <cmath>
#include <map>

#include "kernels/events/forcing.hpp"
#include "kernels/events/snapshot.hpp"

namespace nines {
namespace {

using kernels::Goal;
using kernels::Id;
using kernels::WalkKind;

constexpr std::int64_t kMostTrials = std::int64_t{1} << 24;

int own_sums(const EventGoal& goal) {
  if (goal.goal == Goal::steady) return as_int(kernels::SteadySum::count);
  return goal.goal == Goal::mission ? as_int(goal.mission.horizons.size()) : 1;
}

ProgramBuilder begin_events(const Layout& layout, WalkKind walk, const EventGoal& goal, int extra_sums, int snapshots) {
  ProgramBuilder builder = layout.begin(walk, own_sums(goal) + extra_sums);
  std::vector<kernels::Phase> phases;
  const auto law_of = [&](const Distribution& distribution) {
    kernels::Law law = distribution.law;
    law.first_phase = as_id(phases.size());
    if (!distribution.exists()) law.mean = kernels::kInfinity;
    std::ranges::copy(distribution.phases, std::back_inserter(phases));
    return law;
  };
  kernels::EventTables& events = builder.job().events;
  std::vector<kernels::Law> lives;
  std::vector<kernels::Law> repairs;
  std::vector<Id> first_unit;
  for (Index g = 0; g < layout.groups.size(); ++g) {
    const Type& type = layout.system.type_of(g);
    lives.push_back(law_of(type.life));
    first_unit.push_back(type.life.is_general() ? events.clocked_units : kernels::kNobody);
    events.clocked_units += type.life.is_general() ? type.count : 0;
    for (const FailureMode& mode : type.modes) repairs.push_back(law_of(mode.repair));
  }
  events.goal = goal.goal;
  events.lives = builder.add(lives);
  events.repairs = builder.add(repairs);
  events.phases = builder.add(phases);
  events.first_unit = builder.add(first_unit);
  events.stretch = 1 / layout.system.initial_rate().value;
  events.roles = builder.add(goal.memory.roles);
  events.warm_up = goal.memory.warm_up;
  if (goal.goal == Goal::steady) {
    events.lead_in =
        goal.memory.warm_up / events.stretch + goal.memory.rehearsed_events / 2 + events.clocked_units / 8.0;
    events.age_span = layout.load() < 1 ? goal.memory.longest_life / events.stretch : 0;
  }
  events.episode = goal.memory.repairs;
  events.age = builder.reals(events.clocked_units);
  events.life = builder.reals(events.clocked_units);
  events.chance_to_end = builder.reals(events.clocked_units);
  events.done = builder.reals(builder.job().system.units + 1);
  events.work = builder.reals(builder.job().system.units + 1);
  events.saved_size = kernels::Snapshot::size(builder.job().system, events.clocked_units);
  events.saved = builder.reals(snapshots * events.saved_size);
  builder.job().mission.horizons = builder.add(goal.mission.horizons);
  builder.job().mission.counts_down_time = goal.mission.counts_down_time;
  return builder;
}

/// Branches leave at this rate, split by `shares`: a couple for each cycle of the trunk, fewer where
/// they last for many cycles, and a few for each mission however short.
void add_spawns(const Layout& layout, const EventGoal& goal, std::vector<double> shares, double per_cycle,
                ProgramBuilder& builder) {
  const double rate = layout.system.initial_rate().value;
  const double horizon = goal.goal == Goal::mission ? goal.mission.horizons.back() : kernels::kInfinity;
  double sum = 0;
  double duration = 0;
  for (Index k = 0; k < shares.size(); ++k) {
    const Distribution& repair = layout.mode_of(layout.outcomes[k].kind).repair;
    sum += shares[k];
    duration += shares[k] * (repair.exists() ? std::min(repair.law.mean, horizon) : horizon);
  }
  kernels::BranchOptions& branching = builder.job().branching;
  branching.spawn_rate = std::max(per_cycle * rate / (1 + rate * duration / sum), 2 * per_cycle / horizon);
  branching.natural_share = 0.25;
  for (double& share : shares) share *= branching.spawn_rate / sum;
  branching.spawn_rates = builder.add(shares);
}

/// The mean cumulative hazard of a repair R that is picked in proportion to R·min(R, span)^(power − 1),
/// and the limit beyond which almost none of those lie.
kernels::Stretch stretch_of(const std::vector<std::pair<double, double>>& quantiles, int power, double span) {
  std::vector<double> weights;
  double total = 0;
  double moment = 0;
  for (const auto& [cumulative, time] : quantiles) {
    weights.push_back(cumulative * std::exp(-cumulative) * time * std::pow(std::min(time, span) / span, power - 1));
    total += weights.back();
    moment += weights.back() * cumulative;
  }
  if (!(total > 0 && moment > 1.2 * total)) return {1, 0, 0};
  Index last = weights.size() - 1;
  for (double tail = weights[last]; tail < 1e-4 * total; tail += weights[last]) --last;
  const double limit = quantiles[last].first;
  return {moment / total, limit, -std::expm1(-limit * total / moment)};
}

std::vector<kernels::Stretch> stretches_of(const Layout& layout, double horizon) {
  const double span = std::min(1 / layout.system.initial_rate().value, horizon);
  std::map<const FailureMode*, std::vector<kernels::Stretch>> known;
  std::vector<kernels::Stretch> stretches;
  for (Index kind = 0; kind < layout.kinds.size(); ++kind) {
    const FailureMode& mode = layout.mode_of(as_id(kind));
    std::vector<kernels::Stretch>& own = known[&mode];
    if (own.empty()) {
      std::vector<std::pair<double, double>> quantiles;
      for (int i = -70; i <= 50 && mode.repair.exists(); ++i) {
        quantiles.emplace_back(std::exp(i / 10.0), std::min(mode.repair.view().age_at(std::exp(i / 10.0)), horizon));
      }
      for (int power = 1; power <= kernels::kTiltPowers; ++power) own.push_back(stretch_of(quantiles, power, span));
    }
    std::ranges::copy(own, std::back_inserter(stretches));
  }
  return stretches;
}

/// Redrawing the repairs is most of a retrial's work. Unless rare long ones matter, a dozen draws for each split add
/// next to no variance.
Id sharing_of(const Layout& layout, int factor) {
  const auto has_long_tail = [](const FailureMode& mode) {
    const kernels::Law& law = mode.repair.law;
    return law.family == kernels::Family::lognormal || law.family == kernels::Family::hyperexponential ||
           (law.family == kernels::Family::weibull && law.shape < 1);
  };
  const bool is_tame =
      !layout.system.any_type([&](const Type& type) { return std::ranges::any_of(type.modes, has_long_tail); });
  return is_tame ? std::clamp(factor / 12, 1, 16) : 1;
}

}  // namespace

System with_mission_rates(const System& system, double horizon) {
  return system.with_types([&](Type& type) {
    if (!type.life.is_general() || horizon > 4 * type.life.law.mean) return;
    const double mean_hazard = type.life.view().hazard(horizon).cumulative / horizon;
    type.life.rate = {
        std::clamp(mean_hazard, 1e-12 * type.life.rate.value, std::max(10 / horizon, type.life.rate.value))};
  });
}

SharedProgram for_pilot(const SharedProgram& program) {
  kernels::Program pilot = *program;
  kernels::EventTables& events = pilot.job.events;
  const double saved = std::max(events.warm_up - std::max(4 * events.stretch, events.episode), 0.0);
  events.warm_up -= saved;
  events.lead_in -= saved / events.stretch;
  return std::make_shared<const kernels::Program>(std::move(pilot));
}

SharedProgram plain_event_program(const Layout& layout, const EventGoal& goal) {
  return begin_events(layout, WalkKind::branches, goal, 0, 0).finish();
}

SharedProgram uniformization_program(const Layout& layout, const EventGoal& goal, double pace, int branches) {
  ProgramBuilder builder = begin_events(layout, WalkKind::branches, goal, 0, 1);
  builder.job().branching.forcing = kernels::Forcing::even;
  builder.job().branching.pace = pace;
  if (goal.goal == Goal::steady) {
    builder.job().branching.at_first_failure = branches;
    return builder.finish();
  }
  std::vector<double> shares;
  shares.reserve(layout.outcomes.size());
  for (const kernels::Outcome& outcome : layout.outcomes) {
    const kernels::Group& group = layout.groups[as_index(outcome.group)];
    const bool ages = group.failure_rate > 0 && (group.runs_while != as_id(Logic::kFalse) || group.dormancy > 0);
    shares.push_back(ages ? layout.full_rate(outcome) / group.failure_rate : 0);
  }
  add_spawns(layout, goal, shares, branches, builder);
  return builder.finish();
}

SharedProgram guided_event_program(const Layout& layout, const EventGoal& goal, const Guide& guide, double pace) {
  ProgramBuilder builder = begin_events(layout, WalkKind::branches, goal, 0, 1);
  guide.install(builder);
  kernels::BranchOptions& branching = builder.job().branching;
  branching.forcing = kernels::Forcing::guided;
  branching.pace = pace;
  branching.tilt = guide.goal.tilt;
  branching.stretches =
      builder.add(stretches_of(layout, goal.goal == Goal::mission ? goal.mission.horizons.back() : kernels::kInfinity));

  const HostLane lane(builder.program());
  kernels::ClockedSystem start{};
  start.population.start(lane.here());
  const double mean_gain = kernels::Forcer::appraise(lane.here(), start) *
                           (layout.system.initial_rate().value + guide.goal.tilt) /
                           static_cast<double>(layout.outcomes.size());
  std::vector<double> shares;
  for (Index k = 0; k < layout.outcomes.size(); ++k) {
    const double rate = lane.here().get(lane.job().sampling.rate, as_id(k));
    const double gain = rate * lane.here().get(lane.job().sampling.weight, as_id(k));
    shares.push_back(rate > 0 ? gain + std::max(0.02 * mean_gain, 1e-280) : 0);
  }
  add_spawns(layout, goal, shares, 2, builder);
  return builder.finish();
}

SharedProgram restart_program(const Layout& layout, const EventGoal& goal, const Ladder& ladder, const Guide* guide) {
  const int rungs = as_int(ladder.thresholds.size());
  ProgramBuilder builder = begin_events(layout, WalkKind::restart, goal, rungs + 1, rungs);
  builder.job().overflow_is_fatal = true;
  if (layout.system.always_repaired()) builder.job().events.window = 2 * layout.system.slowest_repair();
  if (ladder.importance == kernels::ImportanceKind::guide) guide->install(builder);
  std::vector<kernels::Threshold> thresholds{{-kernels::kInfinity, 1, 1, 1}};
  for (Index i = 0; i < ladder.thresholds.size(); ++i) {
    thresholds.push_back({ladder.thresholds[i], ladder.factors[i], thresholds.back().weight / ladder.factors[i],
                          sharing_of(layout, ladder.factors[i])});
  }
  builder.job().restart = {ladder.importance,       builder.add(thresholds), own_sums(goal),         kMostTrials,
                           builder.ints(rungs + 1), builder.ints(rungs + 1), builder.ints(rungs + 1)};
  return builder.finish();
}

}  // namespace nines
