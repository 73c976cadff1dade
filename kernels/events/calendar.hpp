// The clocks of a simulated plant: absolute deadlines in a heap, so that time passing touches nothing.
#pragma once

#include "kernels/events/laws.hpp"
#include "kernels/events/random.hpp"
#include "kernels/plant/store.hpp"

namespace nines::kernels {

/// What a history keeps outside its rows, and a savepoint copies.
struct Moment {
  double now;
  double weight;       ///< the likelihood ratio, over the splits so far
  double last_outage;  ///< when it began; −∞ once every unit has worked since
  Id clocks;           ///< in the heap
  Id appointment;      ///< the timetable's next
};

/// Hears how a sampler's choices turn out. Only training listens.
struct Unobserved {
  NINES_TINY static void chose(Id /*option*/, double /*chance*/) {}
};

template <class Observer>
struct Calendar {
  static constexpr Id kNone = plant::kNone;

  plant::Store store;
  const EventTables& events;
  Moment& moment;
  RandomSequence random;
  Observer& observer;
  const double* favoured = nullptr;  ///< the sampler's chances, while it has a say
  Id rung = kNone;                   ///< the clock that has just rung, and that is likely to be set again at once
  bool is_in_equilibrium = false;    ///< for the lives that begin now

  NINES_TINY Id group_clock(Id g) const { return store.tables.group_of.size + g; }
  NINES_TINY Id inspection_clock(Id i) const { return group_clock(store.tables.groups.size) + i; }
  NINES_TINY double next_time() const { return moment.clocks > 0 ? store.get(events.due, 0) : kInfinity; }
  NINES_TINY Id next_clock() const { return store.get(events.clock, 0); }
  NINES_TINY LawView law(Id index) const {
    return {store.here.item(events.laws, index), store.here.items(events.phases), store.here.items(events.pieces)};
  }

  /// The work left of a unit's life or repair.
  NINES_TINY double left(Id unit) const {
    const double pace = store.get(events.pace, unit);
    return pace > 0 ? time_left(unit) * pace : store.get(events.left, unit);
  }
  /// Until a running clock rings.
  NINES_TINY double time_left(Id clock) const {
    return store.get(events.due, store.get(events.place, clock)) - moment.now;
  }
  NINES_TINY double age(Id unit) const { return greater(store.get(events.total, unit) - left(unit), 0.0); }

  NINES_FN void clear() {
    moment = {0, 1, -kInfinity, 0, 0};
    for (Id clock = 0; clock < inspection_clock(store.tables.inspections.size); ++clock)
      store.set(events.place, clock, kNone);
  }

  NINES_CALL void begin_life(const plant::Group& group, Id unit, double speed, double age) {
    const LawView life = law(group.life);
    const bool is_mature = is_in_equilibrium && (speed > 0 || group.active == group.count);
    const LifeClock clock =
        is_mature ? life.draw_in_equilibrium(random) : LifeClock{age, life.draw_beyond(age, random)};
    begin(unit, clock.life, clock.life - clock.age, speed);
  }

  NINES_CALL void begin_repair(Id unit, const plant::Kind& kind, double speed) {
    double work = 0;
    if (favoured != nullptr && kind.strata.size > 0) {
      const Id stratum = choose(kind.strata);
      const double beyond = exponential(stratum_edge(stratum) - stratum_edge(stratum + 1));
      work = law(kind.repair).age_at(stratum_edge(stratum) - logarithm(beyond + (1 - beyond) * random.uniform()));
    } else {
      work = law(kind.repair).draw_beyond(0, random);
    }
    begin(unit, work, work, speed);
  }

  /// A new future for the same past.
  NINES_CALL void redraw(Id unit, Id law_index) {
    const double done = age(unit);
    const double total = law(law_index).draw_beyond(done, random);
    begin(unit, total, total - done, store.get(events.pace, unit));
  }

  NINES_CALL void set_speed(Id unit, double speed) {
    if (speed != store.get(events.pace, unit)) begin(unit, store.get(events.total, unit), left(unit), speed);
  }

  NINES_TINY void stop(Id clock) {
    if (clock != rung) remove(clock);
  }

  NINES_CALL void set_exposure(Id g, double exposure) {
    const double rate = exposure * store.here.item(store.tables.groups, g).rate;
    rate > 0 ? schedule(group_clock(g), random.exponential() / rate) : stop(group_clock(g));
  }

  NINES_CALL Id choose(plant::Options options) {
    const double* const truth = store.here.items(store.tables.chances);
    const double* const drawn = favoured != nullptr ? favoured : truth;
    const Id chosen = draw_index(options.size, random.uniform(), [&](Id i) { return drawn[options[i]]; });
    if (favoured == nullptr) return chosen;
    moment.weight *= truth[options[chosen]] / drawn[options[chosen]];
    observer.chose(options[chosen], drawn[options[chosen]]);
    return chosen;
  }

  template <class WeightOf>
  NINES_TINY Id choose_among(Id count, Id total, const WeightOf& weight_of) {
    if (count == 1) return 0;
    const double point = random.uniform() * to_real(total);
    if constexpr (std::is_same_v<WeightOf, plant::Evenly>) return to_int(point);
    return draw_index(count, point, [&](Id i) { return to_real(weight_of(i)); });
  }

  NINES_TINY void schedule(Id clock, double delay) {
    if (clock == rung) rung = kNone;
    const Id place = store.get(events.place, clock);
    sift(place == kNone ? moment.clocks++ : place, clock, moment.now + delay);
  }

  /// Takes the clock that rang out of the heap, if nothing has set it again.
  NINES_TINY void silence() {
    if (rung != kNone) remove(rung);
    rung = kNone;
  }

 private:
  NINES_TINY void begin(Id unit, double total, double left, double speed) {
    store.set(events.total, unit, total);
    store.set(events.pace, unit, speed);
    if (speed > 0) return schedule(unit, speed == 1 ? left : left / speed);
    store.set(events.left, unit, left);
    stop(unit);
  }

  NINES_CALL void remove(Id clock) {
    const Id place = store.get(events.place, clock);
    if (place == kNone) return;
    store.set(events.place, clock, kNone);
    const Id last = --moment.clocks;
    if (place != last) sift(place, store.get(events.clock, last), store.get(events.due, last));
  }

  NINES_TINY void put(Id place, Id clock, double due) const {
    store.set(events.due, place, due);
    store.set(events.clock, place, clock);
    store.set(events.place, clock, place);
  }

  /// Moves the hole at `place` to where the clock belongs. Four children make a shallow heap, and are compared without
  /// a branch.
  NINES_CALL void sift(Id place, Id clock, double due) const {
    const auto due_at = [&](Id at) { return store.get(events.due, at); };
    const auto fill_from = [&](Id other) {
      put(place, store.get(events.clock, other), due_at(other));
      place = other;
    };
    while (place > 0 && due < due_at((place - 1) / 4)) fill_from((place - 1) / 4);
    for (const Id last = moment.clocks - 1; 4 * place < last;) {
      const Id first = 4 * place + 1;
      const double a = due_at(first);
      const double b = due_at(lesser(first + 1, last));
      const double c = due_at(lesser(first + 2, last));
      const double d = due_at(lesser(first + 3, last));
      const Id left = Id{b < a};
      const Id right = 2 + Id{d < c};
      const Id child = first + left + ((right - left) & -Id{lesser(c, d) < lesser(a, b)});
      if (!(lesser(lesser(a, b), lesser(c, d)) < due)) break;
      fill_from(child);
    }
    put(place, clock, due);
  }
};

}  // namespace nines::kernels
