// Importance sampling for general laws: a plain history, the trunk, with biased cycles branching off.
#pragma once

#include "kernels/events/forcing.hpp"
#include "kernels/events/snapshot.hpp"

namespace nines::kernels {

/// A branch leaves the trunk while every unit works, and lasts until that is so again. Until it goes
/// down, forced failures come on top of the natural ones. A unit with hazard h that is forced at rate
/// b then weighs h/(h + b) when it fails, and time weighs e^(Σb·t): no hazard needs a bound.
/// Without forcing there are no branches, and the trunk itself is counted.
struct BranchWalk {
  using L = EventLanes;
  using Here = EventContext;

  NINES_FN void start(const Here& here) {
    system.seed(here);
    histories_left = EventTally::histories(here);
    start_history(here);
  }

  NINES_FN bool advance(const Here& here, std::uint32_t steps) {
    for (; steps > 0 && system.rehearse(here); --steps) ++transitions;
    for (; steps > 0 && histories_left > 0; --steps) take_step(here);
    return histories_left == 0;
  }

  NINES_FN void finish(const Here& here) const { here.count(Column::transitions, to_real(transitions)); }

  ClockedSystem system;
  std::uint32_t histories_left;
  Id transitions;
  bool on_branch;
  double weight;
  double until_spawn;  ///< of the trunk's time in state 0
  Event held;          ///< the trunk's first failure, which waits while branches leave from it
  Id branches_left;    ///< from `held`
  bool holding;

 private:
  /// A failure about to happen.
  struct Failure {
    Id outcome = kNobody;
    Id index = 0;
  };

  NINES_FN static bool branches(const Here& here) { return here.job.branching.forcing != Forcing::none; }

  NINES_FN void start_history(const Here& here) {
    system.start(here, here.job.events.goal == Goal::steady);
    weight = 1;
    // Spawns are evenly spaced from a random offset, which has the mean of a Poisson stream without its noise.
    const double rate = here.job.branching.spawn_rate;
    until_spawn = rate > 0 ? system.random().uniform() / rate : kInfinity;
  }

  /// Trunks and branches share one path through here, which keeps a warp's lanes together.
  NINES_FN void take_step(const Here& here) {
    const bool biased = on_branch && !system.cycle_has_failed;
    const bool at_home = !on_branch && system.population.failed == 0 && branches(here);
    const bool spawning = at_home && system.now >= EventTally::opens(here);
    const ForcedRates forced = !biased                                       ? ForcedRates{}
                               : here.job.branching.forcing == Forcing::even ? Forcer::evenly(here, system)
                                                                             : Forcer::guided(here, system);
    const Event natural = holding ? Event{0, held.group, held.index} : system.next_event(here);
    RandomSequence draws = system.random();
    const double extra = forced.total > 0 ? draw_exponential(draws) / forced.total : spawning ? until_spawn : kInfinity;
    const double pause = next_pause(here);
    const double delay = lesser(lesser(natural.delay, extra), pause - system.now);
    if (delay == kInfinity) return give_up(here);

    const bool was_down = system.population.down;
    if (was_down && counted(here)) EventTally::stay_down(here, system.now, system.now + delay, weight);
    system.pass(here, delay);
    if (biased) weight *= exponential(forced.total * delay);
    if (spawning) until_spawn -= delay;
    if (delay < natural.delay && delay < extra) return reach(here, pause);

    const bool is_natural = natural.delay <= extra;
    if (is_natural && natural.group == kNobody) {
      system.repair(here, natural.index);
    } else {
      const Failure failure =
          spawning ? leave_home(here, natural, is_natural) : choose(here, natural, is_natural, forced);
      const Tilt tilt = tilt_for(here, failure.outcome, forced.failures_needed);
      weight *= system.fail(here, failure.outcome, failure.index, tilt);
    }
    system.settle(here);
    ++transitions;
    review(here, was_down);
  }

  NINES_FN bool counted(const Here& here) const { return on_branch || !branches(here); }

  /// A steady branch belongs to the moment that it left, and runs to its end.
  NINES_FN double next_pause(const Here& here) const {
    if (on_branch && here.job.events.goal == Goal::steady) return kInfinity;
    return system.now < EventTally::opens(here) ? EventTally::opens(here) : EventTally::closes(here);
  }

  NINES_FN void reach(const Here& here, double pause) {
    system.now = pause;
    if (pause == EventTally::closes(here)) end_path(here);
  }

  NINES_FN void give_up(const Here& here) {
    here.count(Column::dead_ends, 1);
    end_path(here);
  }

  NINES_FN void review(const Here& here, bool was_down) {
    const bool goes_down = system.population.down && !was_down;
    if (goes_down && counted(here)) EventTally::go_down(here, system, weight);
    if (goes_down) system.note_outage();
    const bool spent = on_branch && (system.population.failed == 0 || weight == 0);
    if (spent || (goes_down && EventTally::ends_when_down(here))) end_path(here);
  }

  NINES_FN void end_path(const Here& here) {
    if (!on_branch) {
      if (--histories_left > 0) start_history(here);
      return;
    }
    Snapshot::restore(here, system, 0);
    on_branch = false;
    weight = 1;
    holding = branches_left > 0;
    branches_left -= holding ? 1 : 0;
  }

  NINES_FN Failure natural_failure(const Here& here, const Event& event) {
    return {system.draw_outcome(here, event.group), event.index};
  }

  NINES_FN Failure forced_failure(const Here& here, Id outcome) {
    return {outcome, system.draw_unit(here, here.item(here.job.system.outcomes, outcome).group)};
  }

  /// True intensity / sampled intensity, when a share of natural failures and a forced rate both lead here.
  NINES_FN static double ratio_of(const Here& here, Failure failure, double natural_share, double forced_rate) {
    const Outcome& outcome = here.item(here.job.system.outcomes, failure.outcome);
    const double natural = ClockedSystem::hazard_of(here, outcome.group, failure.index) * outcome.share;
    if (forced_rate == 0) return 1 / natural_share;
    return natural / (natural_share * natural + forced_rate / Population<L>::exposure(here, outcome.group));
  }

  NINES_FN Failure choose(const Here& here, const Event& natural, bool is_natural, const ForcedRates& forced) {
    const RealRows rates = here.job.sampling.weight;
    const Id outcomes = here.job.system.outcomes.size;
    const Failure failure =
        is_natural ? natural_failure(here, natural)
                   : forced_failure(here, Transitions<L>::locate(here, rates, 0, outcomes,
                                                                 system.random().uniform() * forced.total));
    if (forced.total > 0) weight *= ratio_of(here, failure, 1, here.get(rates, failure.outcome));
    return failure;
  }

  /// The first failure of a branch, or of the trunk once its branches are done.
  NINES_FN Failure leave_home(const Here& here, const Event& natural, bool is_natural) {
    const BranchOptions& options = here.job.branching;
    if (is_natural && !holding) {
      held = natural;
      branches_left = options.at_first_failure > 0                        ? options.at_first_failure
                      : system.random().uniform() < options.natural_share ? 1
                                                                          : 0;
    }
    holding = false;
    if (is_natural && branches_left == 0) return natural_failure(here, natural);

    Snapshot::save(here, system, 0);
    on_branch = true;
    if (options.at_first_failure > 0) return swap_first_failure(here);
    if (!is_natural) until_spawn = 1 / options.spawn_rate;
    const Failure failure = is_natural ? natural_failure(here, natural) : forced_failure(here, draw_spawn(here));
    weight = ratio_of(here, failure, options.natural_share, here.item(options.spawn_rates, failure.outcome));
    return failure;
  }

  NINES_FN Id draw_spawn(const Here& here) {
    const Table<double> rates = here.job.branching.spawn_rates;
    double point = system.random().uniform() * here.job.branching.spawn_rate;
    Id chosen = 0;
    for (Id k = 0; k < rates.size && point >= 0; ++k) {
      if (here.item(rates, k) > 0) chosen = k;
      point -= here.item(rates, k);
    }
    return chosen;
  }

  /// The published start: the failure keeps its natural time, and its unit is chosen evenly.
  NINES_FN Failure swap_first_failure(const Here& here) {
    const SystemTables& tables = here.job.system;
    double units = 0;
    double hazards = 0;
    for (Id g = 0; g < tables.groups.size; ++g) {
      units += Population<L>::exposure(here, g);
      const bool clocked = here.item(here.job.events.first_unit, g) != kNobody;
      hazards += clocked ? 0 : here.item(tables.groups, g).failure_rate * Population<L>::exposure(here, g);
    }
    Lives::for_each(here, [&](Id g, Id unit, double speed) {
      hazards += speed * Lives::law_of(here, g).hazard(here.get(here.job.events.age, unit)).rate;
    });
    double point = system.random().uniform() * units;
    Id group = held.group;
    for (Id g = 0; g < tables.groups.size && point >= 0; ++g) {
      if (Population<L>::exposure(here, g) > 0) group = g;
      point -= Population<L>::exposure(here, g);
    }
    const Failure failure = forced_failure(here, system.draw_outcome(here, group));
    weight =
        ClockedSystem::hazard_of(here, group, failure.index) / hazards * units / here.job.branching.at_first_failure;
    system.redraw_life(here, held.group, held.index);
    return failure;
  }

  /// Where repairers are few, all the failures still needed must fit into the first repairs.
  NINES_FN Tilt tilt_for(const Here& here, Id outcome, Id needed) const {
    if (!on_branch || system.cycle_has_failed || here.job.branching.forcing != Forcing::guided) return {};
    const SystemTables& tables = here.job.system;
    const Id crew = here.item(tables.kinds, here.item(tables.outcomes, outcome).kind).crew;
    if (crew == kNobody) return {true};
    if (here.item(tables.crews, crew).service == Service::shared) return {true, 0.5, 1};
    const double size = here.item(tables.crews, crew).size;
    if (to_real(system.population.failed) >= size) return {true, 0.1, 1};
    const double failures = system.population.failed == 0 ? Cuts<L>::distance(here) : to_real(needed);
    return {true, 0.5, to_int(lesser(greater(failures / size, 1.0), kTiltPowers))};
  }
};

}  // namespace nines::kernels
