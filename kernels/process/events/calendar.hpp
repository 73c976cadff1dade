// The clocks of a simulated component model. Their deadlines are absolute, so that time passing touches nothing.
#pragma once

#include "kernels/process/events/history_tally.hpp"
#include "kernels/process/events/tournament.hpp"
#include "kernels/process/laws/laws.hpp"

namespace nines::kernels {

/// Hears how a sampler's choices turn out. Only training listens.
struct Unobserved {
  NINES_TINY static void chose(Id /*option*/, double /*chance*/) {}
};

/// All are zero between events.
struct CalendarState {
  const double* favoured;  ///< the sampler's chances, while it has a say
  bool may_favour_repair;
  Id changes;  ///< of deadlines, since sort()
};

/// `Observer` is a reference, unless it keeps nothing.
/// The units have the first clocks; then come those of the groups with exponential lives, and the random inspections.
template <class Observer>
struct Calendar {
  components::Store store;
  const EventTables& events;
  Moment& moment;
  CalendarState& own;
  RandomSequence random;
  Observer observer;
  Tournament deadlines{store, events.deadlines};

  NINES_TINY Id group_clock(Id g) const { return store.tables.group_of.size + g; }
  NINES_TINY Id inspection_clock(Id i) const { return group_clock(store.tables.groups.size) + i; }
  NINES_TINY LawView law(Id index) const { return law_in(random.here, index); }

  /// Until a clock rings.
  NINES_TINY double time_left(Id clock) const { return deadlines.due(clock) - moment.now; }
  /// The work left of a unit's life or repair.
  NINES_TINY double left(Id unit) const {
    const double pace = store.get(events.pace, unit);
    return pace > 0 ? time_left(unit) * pace : store.get(events.left, unit);
  }
  NINES_TINY double age(Id unit) const { return greater(store.get(events.total, unit) - left(unit), 0.0); }

  NINES_CALL void begin_life(const components::Group& group, Id unit, double speed, double age) const {
    const double life = law(group.life).draw_beyond(age, random);
    begin(unit, life, life - age, speed);
  }

  /// Gives a unit that has just begun its life the age that it would have at a random moment. One that would be down
  /// then is about to be new. With a share of 1 it keeps its age.
  NINES_CALL void mature(const components::Group& group, Id unit, double down_share) const {
    const double speed = store.get(events.pace, unit);
    if ((speed == 0 && group.active < group.count) || down_share == 1) return;
    if (random.uniform() < down_share) return begin_life(group, unit, speed, 0);
    const LifeClock clock = law(group.life).draw_in_equilibrium(random);
    begin(unit, clock.life, clock.life - clock.age, speed);
  }

  NINES_CALL void begin_repair(Id unit, const components::Kind& kind, double speed) const {
    // The sampler's chances are fitted for one long repair. Taken for each victim of a common cause, they would
    // multiply into weights with a heavy tail.
    const bool is_favoured = own.may_favour_repair && kind.strata.size > 0;
    own.may_favour_repair = own.may_favour_repair && !is_favoured;
    const double cumulative = is_favoured
                                  ? store.here.item(events.strata, choose(kind.strata)).draw(random, moment.weight)
                                  : random.exponential();
    double work = law(kind.repair).age_at(cumulative);
    if (store.tables.first_phase != components::kNone) {
      const components::Group& group = store.here.item(store.tables.groups, kind.group);
      if (group.role == Role::phase) work = length_of_phase(group, work);
    }
    begin(unit, work, work, speed);
  }

  /// A new future for the same past.
  NINES_CALL void redraw(Id unit, Id law_index) const {
    const double done = age(unit);
    const double total = law(law_index).draw_beyond(done, random);
    begin(unit, total, total - done, store.get(events.pace, unit));
  }

  NINES_CALL void set_speed(Id unit, double speed) const {
    if (speed != store.get(events.pace, unit)) begin(unit, store.get(events.total, unit), left(unit), speed);
  }

  NINES_TINY void stop(Id clock) const { schedule(clock, kInfinity); }
  NINES_TINY void schedule(Id clock, double delay) const {
    deadlines.set(clock, moment.now + delay);
    if (own.changes >= events.deadlines.clocks ||
        (own.changes > 0 && store.get(events.changed, own.changes - 1) == clock))
      return;
    store.here.set(events.changed, own.changes++, clock);
  }
  NINES_CALL void stop_all() const {
    deadlines.clear();
    own.changes = events.deadlines.clocks;
  }

  /// Finds the earliest deadline again. An event often sets one clock twice, and pays for it once.
  NINES_TINY void sort() const {
    if (own.changes >= events.deadlines.clocks) {
      deadlines.replay_all();
      own.changes = 0;
    }
    while (own.changes > 0) {
      const Id clock = store.get(events.changed, --own.changes);
      deadlines.replay(clock, deadlines.due(clock));
    }
  }

  NINES_CALL void set_exposure(Id g, double exposure) const {
    const double rate = exposure * store.here.item(store.tables.groups, g).rate;
    schedule(group_clock(g), rate > 0 ? random.exponential() / rate : kInfinity);
  }

  NINES_CALL Id choose(components::Options options) const {
    const double* const truth = store.here.items(store.tables.chances);
    const double* const drawn = own.favoured != nullptr ? own.favoured : truth;
    const Id chosen = draw_index(options.size, random.uniform(), [&](Id i) { return drawn[options[i]]; });
    if (own.favoured == nullptr) return chosen;
    moment.weight *= truth[options[chosen]] / drawn[options[chosen]];
    observer.chose(options[chosen], drawn[options[chosen]]);
    return chosen;
  }

  template <class WeightOf>
  NINES_TINY Id choose_among(Id count, Id total, const WeightOf& weight_of) const {
    if (count == 1) return 0;
    const double point = random.uniform() * to_real(total);
    if constexpr (std::is_same_v<WeightOf, components::Evenly>) return to_int(point);
    return draw_index(count, point, [&](Id i) { return to_real(weight_of(i)); });
  }

 private:
  /// Rounding must not move fixed phases against the timetable. One that would begin at the horizon has no part in the
  /// mission.
  NINES_TINY double length_of_phase(const components::Group& phase, double drawn) const {
    double end = moment.now + drawn;
    if (events.phase_cycle > 0 && phase.subject == store.tables.first_phase)
      end = events.phase_cycle * to_real(to_int(end / events.phase_cycle + 0.5));
    const bool is_last = events.horizon == Horizon::mission && end > events.mission_time * (1 - 2 * kAtHorizon);
    return end - moment.now + (is_last ? events.mission_time : 0);
  }

  NINES_TINY void begin(Id unit, double total, double left, double speed) const {
    store.set(events.total, unit, total);
    if (speed != store.get(events.pace, unit)) store.set(events.pace, unit, speed);
    if (speed == 0) store.set(events.left, unit, left);
    schedule(unit, speed == 1 ? left : speed > 0 ? left / speed : kInfinity);
  }
};

}  // namespace nines::kernels
