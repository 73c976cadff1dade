// A system with a clock for every life and repair. It runs one lane at a time.
#pragma once

#include "kernels/events/rehearsal.hpp"
#include "kernels/system/propagation.hpp"

namespace nines::kernels {

/// The next thing to happen: a unit's failure, or the end of the repair in a slot.
struct Event {
  double delay;
  Id group;  ///< kNobody for a repair
  Id index;  ///< of the unit among its group's working ones, or the slot
};

/// How to draw what follows from a failure.
struct Tilt {
  bool favours_victims = false;
  // So that long repairs come more often; see ClockedSystem::draw_work.
  double share = 0;
  Id power = 1;
};

struct ClockedSystem {
  using Here = EventContext;

  Population<EventLanes> population;
  RandomCursor cursor;
  Rehearsal rehearsal;
  double now;
  bool cycle_has_failed;  ///< since the system last had every unit working
  double last_outage;     ///< when it began

  NINES_TINY void note_outage() {
    cycle_has_failed = true;
    last_outage = now;
  }

  NINES_TINY void seed(const Here& here) { cursor = {here.round, here.lane, 0, 0}; }
  NINES_TINY RandomSequence random() { return {cursor}; }
  NINES_TINY static LawView repair_law(const Here& here, Id kind) {
    return {here.item(here.job.events.repairs, kind), here.items(here.job.events.phases)};
  }

  /// Every unit works: new, or with the ages of a system that has run for ever, once the rehearsal is over.
  NINES_FN void start(const Here& here, bool in_equilibrium) {
    const EventTables& events = here.job.events;
    population.start(here);
    now = 0;
    cycle_has_failed = false;
    RandomSequence draws = random();
    Lives::for_each(here, [&](Id g, Id unit, double speed) {
      const bool is_spare = speed < 1 && Population<EventLanes>::in_service(here, g) > 0;
      if (in_equilibrium && is_spare) return Lives::renew(here, g, unit, draws);
      const LifeClock clock = in_equilibrium ? Lives::law_of(here, g).draw_in_equilibrium(draws) : LifeClock{0, 0};
      here.set(events.age, unit, clock.age);
      here.set(events.life, unit, clock.life);
    });
    if (in_equilibrium) return rehearsal.begin(here);
    Lives::look_ahead(here, now);
    redraw_lives(here);
  }

  /// Returns false if there is nothing left to rehearse.
  NINES_TINY bool rehearse(const Here& here) {
    if (!rehearsal.is_on()) return false;
    rehearsal.take_step(here, random());
    return true;
  }

  NINES_FN Event next_event(const Here& here) {
    const EventTables& events = here.job.events;
    Event next = next_memoryless_failure(here);
    for (Id slot = 0; slot < population.failed; ++slot) {
      const double delay = repair_delay(here, slot);
      if (delay < next.delay) next = {delay, kNobody, slot};
    }
    RandomSequence draws = random();
    Lives::for_each(here, [&](Id g, Id unit, double speed) {
      if (speed == 0) return;
      const double left = Lives::left(here, g, unit, next.delay * speed, draws);
      if (left < next.delay * speed) next = {left / speed, g, unit - here.item(events.first_unit, g)};
    });
    next.delay = greater(next.delay, 0.0);
    return next;
  }

  /// Until the repair ends, at its present speed.
  NINES_FN static double repair_delay(const Here& here, Id slot) {
    const double speed = here.get(here.job.system.speed, slot);
    return speed > 0 ? (here.get(here.job.events.work, slot) - here.get(here.job.events.done, slot)) / speed
                     : kInfinity;
  }

  NINES_FN void pass(const Here& here, double delay) {
    const EventTables& events = here.job.events;
    Lives::for_each(here, [&](Id /*g*/, Id unit, double speed) { here.add(events.age, unit, delay * speed); });
    for (Id slot = 0; slot < population.failed; ++slot) {
      here.add(events.done, slot, delay * here.get(here.job.system.speed, slot));
    }
    now += delay;
  }

  NINES_FN Id draw_outcome(const Here& here, Id g) {
    const Group& group = here.item(here.job.system.groups, g);
    Id outcome = group.first_outcome;
    double u = group.outcomes > 1 ? random().uniform() : 0;
    for (; outcome + 1 < group.first_outcome + group.outcomes; ++outcome) {
      u -= here.item(here.job.system.outcomes, outcome).share;
      if (u < 0) break;
    }
    return outcome;
  }

  /// A working unit, in proportion to the speed at which it ages.
  NINES_FN Id draw_unit(const Here& here, Id g) {
    const double serving = Population<EventLanes>::in_service(here, g);
    const double point = random().uniform() * Population<EventLanes>::exposure(here, g);
    const double index =
        point < serving ? point : serving + (point - serving) / here.item(here.job.system.groups, g).dormancy;
    return to_int(lesser(index, here.get(here.job.system.working, g) - 1));
  }

  /// At full speed.
  NINES_FN static double hazard_of(const Here& here, Id g, Id index) {
    const Id first = here.item(here.job.events.first_unit, g);
    if (first == kNobody) return here.item(here.job.system.groups, g).failure_rate;
    return Lives::law_of(here, g).hazard(here.get(here.job.events.age, first + index)).rate;
  }

  /// Follows each fail() or repair(). A warp's lanes can do this together, whichever of the two they did.
  NINES_TINY void settle(const Here& here) { population.settle(here); }

  /// Returns the likelihood ratio of the repairs and victims that it draws.
  NINES_FN double fail(const Here& here, Id outcome, Id index, Tilt tilt = {}) {
    const Id kind = here.item(here.job.system.outcomes, outcome).kind;
    Witness witness{*this, here, tilt};
    witness.ratio = take_out(here, kind, index, tilt);
    population.fail(here, true, kind);
    const double ratio =
        Propagation<EventLanes, Witness>{here, population, witness, tilt.favours_victims}.spread(true, outcome);
    return witness.ratio * ratio;
  }

  NINES_FN void repair(const Here& here, Id slot) {
    const EventTables& events = here.job.events;
    const Id g = here.item(here.job.system.kinds, here.get(here.job.system.kind, slot)).group;
    if (const Id first = here.item(events.first_unit, g); first != kNobody) {
      RandomSequence draws = random();
      Lives::renew(here, g, first + to_int(here.get(here.job.system.working, g)), draws);
    }
    close_gap(here, events.done, slot, population.failed);
    close_gap(here, events.work, slot, population.failed);
    population.repair(here, true, slot);
    cycle_has_failed = cycle_has_failed && population.failed > 0;
  }

  NINES_FN void redraw_life(const Here& here, Id g, Id index) {
    const Id first = here.item(here.job.events.first_unit, g);
    if (first == kNobody) return;
    RandomSequence draws = random();
    const double age = here.get(here.job.events.age, first + index);
    here.set(here.job.events.life, first + index, Lives::law_of(here, g).draw_beyond(age, draws));
  }

  /// A new future for the same past. Lives::look_ahead must have seen this state.
  NINES_FN void redraw_lives(const Here& here) {
    RandomSequence draws = random();
    Lives::redraw(here, now, draws);
  }

  NINES_FN void redraw_repairs(const Here& here) {
    const EventTables& events = here.job.events;
    RandomSequence draws = random();
    for (Id slot = 0; slot < population.failed; ++slot) {
      const LawView law = repair_law(here, here.get(here.job.system.kind, slot));
      here.set(events.work, slot, law.draw_beyond(here.get(events.done, slot), draws));
    }
  }

 private:
  struct Witness {
    ClockedSystem& system;
    const Here& here;
    Tilt tilt;
    double ratio = 1;

    NINES_FN UniformPair<double> draw(std::uint32_t /*slot*/) const {
      const double first = system.random().uniform();
      return {first, system.random().uniform()};
    }
    NINES_FN static void chose(bool /*mask*/, Id /*choice*/) {}
    NINES_FN void struck(bool fails, Id kind) {
      if (!fails) return;
      const double working = here.get(here.job.system.working, here.item(here.job.system.kinds, kind).group);
      ratio *= system.take_out(here, kind, to_int(system.random().uniform() * working), tilt);
    }
  };

  NINES_FN Event next_memoryless_failure(const Here& here) {
    const SystemTables& system = here.job.system;
    const auto rate_of = [&](Id g) {
      const bool clocked = here.item(here.job.events.first_unit, g) != kNobody;
      return clocked ? 0.0 : here.item(system.groups, g).failure_rate * Population<EventLanes>::exposure(here, g);
    };
    double total = 0;
    for (Id g = 0; g < system.groups.size; ++g) total += rate_of(g);
    Event next{kInfinity, kNobody, 0};
    if (total == 0) return next;
    RandomSequence draws = random();
    next.delay = draw_exponential(draws) / total;
    double point = draws.uniform() * total;
    for (Id g = 0; g < system.groups.size && point >= 0; ++g) {
      const double rate = rate_of(g);
      if (rate > 0) next.group = g;
      point -= rate;
    }
    return next;
  }

  /// The clocks' side of a failure: the unit's life ends, and its repair work is drawn.
  NINES_FN double take_out(const Here& here, Id kind, Id index, Tilt tilt) {
    const EventTables& events = here.job.events;
    const Id g = here.item(here.job.system.kinds, kind).group;
    if (const Id first = here.item(events.first_unit, g); first != kNobody) {
      Lives::remove(here, first + index, first + to_int(here.get(here.job.system.working, g)));
    }
    double ratio = 1;
    here.set(events.done, population.failed, 0);
    here.set(events.work, population.failed, draw_work(here, kind, tilt, ratio));
    return ratio;
  }

  /// Further failures favour long repairs, as the repair time to some power. So a share of the
  /// repairs is drawn with a stretched cumulative hazard.
  NINES_FN double draw_work(const Here& here, Id kind, Tilt tilt, double& ratio) {
    const LawView law = repair_law(here, kind);
    RandomSequence draws = random();
    if (tilt.share == 0) return law.draw(draws);
    const Stretch& m = here.item(here.job.branching.stretches, kind * kTiltPowers + tilt.power - 1);
    if (m.stretch == 1) return law.draw(draws);
    const bool stretched = draws.uniform() < tilt.share;
    const double cumulative =
        stretched ? -m.stretch * log_one_plus(-m.mass * draws.uniform()) : draw_exponential(draws);
    const double density =
        cumulative < m.limit ? exponential(cumulative - cumulative / m.stretch) / (m.stretch * m.mass) : 0;
    ratio = 1 / (1 - tilt.share + tilt.share * density);
    return law.age_at(cumulative);
  }
};

}  // namespace nines::kernels
