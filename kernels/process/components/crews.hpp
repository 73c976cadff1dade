// Who is being repaired, and how fast.
#pragma once

#include "kernels/process/components/logic.hpp"

namespace nines::kernels::components {

/// `Clocks` is as for ComponentModel.
template <class Clocks>
struct Crews : Logic {
  Clocks clocks;

  NINES_TINY Status status(Id unit) const { return static_cast<Status>(get(tables.status, unit)); }
  NINES_TINY void set_status(Id unit, Status status) const { set(tables.status, unit, static_cast<Id>(status)); }
  NINES_TINY const Kind& kind_of(Id unit) const { return here.item(tables.kinds, get(tables.kind, unit)); }
  NINES_TINY const Line& line(Id l) const { return here.item(tables.lines, l); }
  NINES_TINY bool has_waiting(Id l) const { return get(tables.first_waiting, l) != line_head(l); }

  NINES_CALL void enqueue(Id unit) const {
    const Kind& kind = kind_of(unit);
    const Id crew = line(kind.line).crew;
    set_status(unit, Status::waiting);
    set(tables.ticket, unit, add(tables.counters, kTickets, 1));
    append(line_head(kind.line), unit);
    if (!has_waiting(kind.line)) set(tables.first_waiting, kind.line, unit);
    add(tables.waiting_work, crew, kind.mean_work);
    crew == 0 ? static_cast<void>(add(tables.counters, kInstantRepairs, 1)) : touch_crew(crew);
  }

  /// Takes a unit whose repair is over out of its line.
  NINES_CALL void dismiss(Id unit) const {
    const Id l = kind_of(unit).line;
    const Id crew = line(l).crew;
    if (crew == 0) {
      set(tables.first_waiting, l, after(unit));
      add(tables.counters, kInstantRepairs, -1);
    } else {
      add(tables.busy, crew, -1);
      touch_crew(crew);
    }
    unlink(unit);
  }

  /// Sends a unit that is in no line on from its step to the next.
  NINES_TINY void pass_on(Id unit) const {
    set(tables.kind, unit, kind_of(unit).next_step);
    enqueue(unit);
  }

  /// Takes the first unit that waits out of its line, and returns it.
  NINES_TINY Id release_first(Id l) const {
    const Id unit = get(tables.first_waiting, l);
    set(tables.first_waiting, l, after(unit));
    add(tables.waiting_work, line(l).crew, -kind_of(unit).mean_work);
    unlink(unit);
    return unit;
  }

  NINES_CALL void serve_next(Id l) const {
    const Id unit = get(tables.first_waiting, l);
    const Id crew = line(l).crew;
    set(tables.first_waiting, l, after(unit));
    add(tables.busy, crew, 1);
    add(tables.waiting_work, crew, -kind_of(unit).mean_work);
    if (status(unit) == Status::waiting) {
      clocks.begin_repair(unit, kind_of(unit), get(tables.repair_speed, crew));
    } else {
      clocks.set_speed(unit, get(tables.repair_speed, crew));
    }
    set_status(unit, Status::served);
  }

  NINES_CALL void assign(Ref<Crew> c) const {
    const Crew& crew = here.item(tables.crews, c);
    if (crew.service == Service::instant || crew.service == Service::stock) return;
    if (const Id l = crew.lines.first;
        crew.lines.size == 1 && crew.service != Service::shared && holds(line(l).repaired_while)) {
      while (has_waiting(l) && to_real(get(tables.busy, c)) < crew.size) serve_next(l);  // nobody can overtake
      return;
    }
    for (const Id l : crew.lines) {
      while (!holds(line(l).repaired_while) && last_served(l) != line_head(l)) interrupt_last(l);
    }
    for (Id best = best_waiting(crew); best != kNone; best = best_waiting(crew)) {
      if (crew.service != Service::shared && to_real(get(tables.busy, c)) >= crew.size) {
        const Id worst = crew.service == Service::preemptive && crew.lines.size > 1 ? worst_served(crew) : kNone;
        if (worst == kNone || !goes_first(best, get(tables.first_waiting, best), worst, last_served(worst))) break;
        interrupt_last(worst);
      }
      serve_next(best);
    }
    if (crew.service == Service::shared) share(c, crew);
  }

  template <class Visit>
  NINES_TINY void for_each_served(const Crew& crew, const Visit& visit) const {
    for (const Id l : crew.lines) {
      const Id end = get(tables.first_waiting, l);
      for (Id unit = after(line_head(l)); unit != end; unit = after(unit)) visit(unit);
    }
  }

 private:
  NINES_TINY Id last_served(Id l) const { return before(get(tables.first_waiting, l)); }

  NINES_TINY double rank(Id l) const {
    const Id g = line(l).critical_group;
    return g == kNone ? line(l).priority : to_real(here.item(tables.groups, g).need - get(tables.working, g));
  }

  NINES_CALL bool goes_first(Id l, Id unit, Id other_line, Id other) const {
    return rank(l) != rank(other_line) ? rank(l) > rank(other_line)
                                       : get(tables.ticket, unit) < get(tables.ticket, other);
  }

  NINES_TINY Id best_waiting(const Crew& crew) const {
    Id best = kNone;
    for (const Id l : crew.lines) {
      if (!has_waiting(l) || !holds(line(l).repaired_while)) continue;
      if (best == kNone || goes_first(l, get(tables.first_waiting, l), best, get(tables.first_waiting, best))) best = l;
    }
    return best;
  }

  NINES_CALL Id worst_served(const Crew& crew) const {
    Id worst = kNone;
    for (const Id l : crew.lines) {
      if (last_served(l) != line_head(l) &&
          (worst == kNone || goes_first(worst, last_served(worst), l, last_served(l))))
        worst = l;
    }
    return worst;
  }

  NINES_CALL void interrupt_last(Id l) const {
    const Id unit = last_served(l);
    set(tables.first_waiting, l, unit);
    add(tables.busy, line(l).crew, -1);
    add(tables.waiting_work, line(l).crew, kind_of(unit).mean_work);
    clocks.set_speed(unit, 0);
    set_status(unit, Status::interrupted);
  }

  NINES_CALL void share(Id c, const Crew& crew) const {
    const double busy = to_real(get(tables.busy, c));
    const double speed = busy > crew.size ? crew.size / busy : 1;
    if (speed == get(tables.repair_speed, c)) return;
    set(tables.repair_speed, c, speed);
    for_each_served(crew, [&](Id unit) { clocks.set_speed(unit, speed); });
  }
};

}  // namespace nines::kernels::components
