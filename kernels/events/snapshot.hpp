// Saved copies of a clocked system, for walks that branch.
#pragma once

#include "kernels/events/clocked_system.hpp"

namespace nines::kernels {

struct Snapshot {
  using Here = EventContext;

  /// The rows that one copy takes.
  NINES_TINY static std::int32_t size(const SystemTables& system, std::int32_t clocked_units) {
    return kHeader + system.groups.size + system.conditions.size + 2 * clocked_units + 4 * system.units;
  }

  NINES_FN static void save(const Here& here, const ClockedSystem& system, Id copy) {
    const RealRows saved = rows_of(here, copy);
    here.set(saved, 0, system.now);
    here.set(saved, 1, to_real(system.population.failed));
    here.set(saved, 2, to_real(system.population.groups_down));
    here.set(saved, 3, system.population.down ? 1 : 0);
    here.set(saved, 4, system.cycle_has_failed ? 1 : 0);
    here.set(saved, 5, system.last_outage);
    for_each_cell(here, system, [&](RealRows live, Id i, Id cell) { here.set(saved, cell, here.get(live, i)); });
  }

  NINES_FN static void restore(const Here& here, ClockedSystem& system, Id copy) {
    const RealRows saved = rows_of(here, copy);
    system.now = here.get(saved, 0);
    system.population.failed = to_int(here.get(saved, 1));
    system.population.groups_down = to_int(here.get(saved, 2));
    system.population.down = here.get(saved, 3) != 0;
    system.cycle_has_failed = here.get(saved, 4) != 0;
    system.last_outage = here.get(saved, 5);
    for_each_cell(here, system, [&](RealRows live, Id i, Id cell) { here.set(live, i, here.get(saved, cell)); });
  }

 private:
  static constexpr std::int32_t kHeader = 6;

  NINES_TINY static RealRows rows_of(const Here& here, Id copy) {
    return {here.job.events.saved.first + static_cast<std::int32_t>(copy) * here.job.events.saved_size};
  }

  template <class Copy>
  NINES_FN static void for_each_cell(const Here& here, const ClockedSystem& system, const Copy& copy) {
    const SystemTables& tables = here.job.system;
    const EventTables& events = here.job.events;
    Id cell = kHeader;
    const auto take = [&](RealRows rows, Id count) {
      for (Id i = 0; i < count; ++i) copy(rows, i, cell++);
    };
    take(tables.working, tables.groups.size);
    take(tables.truth, tables.has_dependencies ? tables.conditions.size : 0);
    take(events.age, events.clocked_units);
    // RESTART draws every life anew, from what Lives::look_ahead has noted.
    take(here.job.walk == WalkKind::restart ? events.chance_to_end : events.life, events.clocked_units);
    take(RealRows{tables.kind.first}, system.population.failed);  // a cell is copied bit for bit
    take(tables.speed, system.population.failed);
    take(events.done, system.population.failed);
    take(events.work, system.population.failed);
  }
};

}  // namespace nines::kernels
