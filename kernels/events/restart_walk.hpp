// RESTART: trials split as the system nears failure, and nothing is biased.
#pragma once

#include "kernels/events/forcing.hpp"
#include "kernels/events/snapshot.hpp"

namespace nines::kernels {

/// A trial that crosses threshold i upward gains R_i − 1 retrials, which end when they fall below i.
/// They run first, depth first, and the trial resumes after them: one saved state for each threshold.
/// A down state splits nothing, since nothing rarer lies beyond it.
struct RestartWalk {
  using L = EventLanes;
  using Here = EventContext;

  NINES_FN void start(const Here& here) {
    system.seed(here);
    histories_left = EventTally::histories(here);
    system.start(here, here.job.events.goal == Goal::steady);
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
  Id level;   ///< the thresholds that this trial has split at
  Id target;  ///< those that its state has reached
  Id birth;   ///< the threshold that it must stay above; 0 for the main trial
  Id trials;  ///< begun or owed since the main trial last ran

 private:
  NINES_FN static const Threshold& threshold(const Here& here, Id i) {
    return here.item(here.job.restart.thresholds, i);
  }

  /// For the pilot run. Going down counts as leaving every level that remains.
  NINES_FN static void count_crossing(const Here& here, Id from, double weight) {
    here.add(here.sums(), here.job.restart.first_crossing + from, weight);
  }

  NINES_FN void take_step(const Here& here) {
    if (level < target) split(here);
    if (trials > here.job.restart.most_trials) return give_up(here);
    if (level == target && !survives_event(here)) end_trial(here);
  }

  NINES_FN bool survives_event(const Here& here) {
    const double weight = threshold(here, level).weight;
    const Event event = system.next_event(here);
    const double time_left = EventTally::closes(here) - system.now;
    const bool was_down = system.population.down;
    if (was_down) EventTally::stay_down(here, system.now, system.now + lesser(event.delay, time_left), weight);
    if (!(event.delay < time_left)) return false;

    system.pass(here, event.delay);
    if (event.group == kNobody) {
      system.repair(here, event.index);
    } else {
      system.fail(here, system.draw_outcome(here, event.group), event.index);
    }
    system.settle(here);
    ++transitions;
    if (system.population.down && !was_down) {
      EventTally::go_down(here, system, weight);
      for (Id i = level; i < here.job.restart.thresholds.size; ++i) count_crossing(here, i, weight);
      system.note_outage();
      if (EventTally::ends_when_down(here)) return false;
    }
    target = system.population.down ? level : level_of_state(here);
    level = lesser(level, target);
    return level >= birth;
  }

  NINES_FN double importance(const Here& here) const {
    switch (here.job.restart.importance) {
      case ImportanceKind::distance:
        return here.item(here.job.cuts.nodes, here.job.cuts.nodes.size - 1).smallest - Cuts<L>::distance(here);
      case ImportanceKind::fraction:
        return Cuts<L>::failed_fraction(here);
      default:
        return logarithm(Guide<L>::formula(here, to_real(system.population.failed)));
    }
  }

  NINES_FN Id level_of_state(const Here& here) const {
    if (system.population.failed == 0 || system.now < EventTally::opens(here)) return 0;
    const double value = importance(here);
    Id reached = level;
    while (reached > 0 && value < threshold(here, reached).importance) --reached;
    while (reached + 1 < here.job.restart.thresholds.size && value >= threshold(here, reached + 1).importance)
      ++reached;
    return reached;
  }

  /// Crosses one threshold. The clocks as they stand serve the first retrial.
  NINES_FN void split(const Here& here) {
    const RestartOptions& restart = here.job.restart;
    count_crossing(here, level, threshold(here, level).weight);
    ++level;
    const Id factor = threshold(here, level).factor;
    if (factor == 1) return;
    trials = (birth == 0 ? 0 : trials) + factor;
    Lives::look_ahead(here, system.now);
    Snapshot::save(here, system, level - 1);
    here.set(restart.birth, level, birth);
    here.set(restart.left, level, factor - 1);
    here.set(restart.target, level, target);
    birth = level;
  }

  NINES_FN void give_up(const Here& here) {
    here.count(Column::overflows, 1);
    histories_left = 0;
  }

  NINES_FN void end_trial(const Here& here) {
    const RestartOptions& restart = here.job.restart;
    if (birth == 0) {
      level = target = 0;
      if (--histories_left > 0) system.start(here, false);
      return;
    }
    level = birth;
    const Id left = here.get(restart.left, level) - 1;
    here.set(restart.left, level, left);
    if (left == 0) birth = here.get(restart.birth, level);
    Snapshot::restore(here, system, level - 1);
    system.redraw_lives(here);
    if (left % threshold(here, level).sharing == 0) {
      system.redraw_repairs(here);
      if (threshold(here, level).sharing > 1) Snapshot::save(here, system, level - 1);
    }
    target = here.get(restart.target, level);
  }
};

}  // namespace nines::kernels
