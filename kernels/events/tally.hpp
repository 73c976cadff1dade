// What the event-driven walks add up, and over which span of time.
#pragma once

#include "kernels/events/clocked_system.hpp"

namespace nines::kernels {

struct EventTally {
  using Here = EventContext;

  /// A steady lane spends a fixed share of its history warming up, so that what is left of the
  /// start-up bias shrinks as the run grows.
  NINES_FN static double opens(const Here& here) {
    const EventTables& events = here.job.events;
    return events.goal == Goal::steady ? events.warm_up + here.round.quota * events.stretch / 16 : 0;
  }

  NINES_FN static double closes(const Here& here) {
    const EventTables& events = here.job.events;
    const Table<double> horizons = here.job.mission.horizons;
    if (events.goal == Goal::steady) return opens(here) + here.round.quota * events.stretch;
    return events.goal == Goal::mission ? here.item(horizons, horizons.size - 1) : kInfinity;
  }

  /// The histories that a lane starts afresh.
  NINES_FN static std::uint32_t histories(const Here& here) {
    return here.job.events.goal == Goal::steady ? 1 : here.round.quota;
  }

  NINES_FN static bool ends_when_down(const Here& here) {
    return here.job.events.goal != Goal::steady && !here.job.mission.counts_down_time;
  }

  /// The system was down from `from` to `to`.
  NINES_FN static void stay_down(const Here& here, double from, double to, double weight) {
    const Table<double> horizons = here.job.mission.horizons;
    if (here.job.events.goal == Goal::steady) {
      add(here, SteadySum::down_time, weight * greater(to - greater(from, opens(here)), 0.0));
    }
    for (Id h = 0; h < horizons.size; ++h) {
      here.add(here.sums(), h, weight * greater(lesser(to, here.item(horizons, h)) - from, 0.0));
    }
  }

  /// The system has just passed from up to down.
  NINES_FN static void go_down(const Here& here, const ClockedSystem& system, double weight) {
    const Table<double> horizons = here.job.mission.horizons;
    if (system.now < opens(here)) return;
    here.count(Column::hits, 1);
    if (here.job.events.goal == Goal::steady) {
      add(here, SteadySum::passages, weight);
      const bool is_relapse = system.cycle_has_failed && system.now - system.last_outage < here.job.events.episode;
      add(here, SteadySum::episodes, is_relapse ? 0 : weight);
    } else if (here.job.events.goal == Goal::lifetime) {
      here.add(here.sums(), 0, weight * system.now);
    } else if (ends_when_down(here)) {
      for (Id h = 0; h < horizons.size; ++h)
        here.add(here.sums(), h, system.now <= here.item(horizons, h) ? weight : 0);
    }
  }

 private:
  NINES_FN static void add(const Here& here, SteadySum sum, double value) {
    here.add(here.sums(), static_cast<Id>(sum), value);
  }
};

}  // namespace nines::kernels
