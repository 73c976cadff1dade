// A plant in time: what happens next, and what that adds to the tally.
#pragma once

#include "kernels/events/calendar.hpp"
#include "kernels/plant/plant.hpp"

namespace nines::kernels {

struct Event {
  enum Kind : std::uint8_t { kFailure, kRepair, kRandomInspection, kTimetable, kStart };
  double time;
  Kind kind;
  Id clock;  ///< that rings for it, if any
  Id group;  ///< of a failure
  Id index;  ///< the unit or the inspection; kNone for any unit with an exponential life
};

/// All that an event walk keeps outside its rows. It is zero at first.
struct HistoryState {
  plant::Registers registers;
  RandomCursor cursor;
  Moment moment;
  double opens, closes;  ///< the span of time that counts
  std::uint32_t histories_left;
  Id transitions;
  bool has_started;  ///< the failures at time 0 have been drawn
};

template <class Observer>
struct History {
  static constexpr Id kNone = plant::kNone;

  NINES_TINY History(const EventContext& context, HistoryState& own, Observer& observer)
      : here(context),
        events(context.job.events),
        state(own),
        moment(own.moment),
        calendar{{context, context.job.plant, own.registers}, events, own.moment, {own.cursor}, observer},
        plant(context, own.registers, calendar) {}

  const EventContext& here;
  const EventTables& events;
  HistoryState& state;
  Moment& moment;
  Calendar<Observer> calendar;
  plant::Plant<Calendar<Observer>> plant;

  NINES_FN void begin_lane() {
    calendar.random.begin(here.round, here.lane);
    state.histories_left = events.span == Span::steady ? 1 : here.round.quota;
    begin();
  }

  /// A steady lane spends a fixed share of its history warming up, so that what is left of the start shrinks as the
  /// run grows. It opens at a random point of the inspections' period.
  NINES_CALL void begin() {
    const bool is_steady = events.span == Span::steady;
    calendar.clear();
    calendar.is_in_equilibrium = events.starts_in_equilibrium;
    plant.reset();
    calendar.is_in_equilibrium = false;
    for (Id i = 0; i < plant.tables.inspections.size; ++i) draw_gap(i);
    const double length = here.round.quota * events.stretch;
    state.opens = is_steady ? events.warm_up + length / 16 + events.period * calendar.random.uniform() : 0;
    state.closes = is_steady ? state.opens + length : events.horizon;
    state.has_started = is_steady;
  }

  NINES_TINY Event next_event() {
    if (!state.has_started) return {0, Event::kStart, kNone, kNone, kNone};
    const double time = calendar.next_time();
    if (events.timetable.size > 0 && awaits_inspection() && next_appointment() < time)
      return {next_appointment(), Event::kTimetable, kNone, kNone, kNone};
    const Id clock = calendar.next_clock();
    if (time == kInfinity) return {time, Event::kStart, kNone, kNone, kNone};
    if (clock >= calendar.inspection_clock(0))
      return {time, Event::kRandomInspection, clock, kNone, clock - calendar.inspection_clock(0)};
    if (clock >= calendar.group_clock(0)) return {time, Event::kFailure, clock, clock - calendar.group_clock(0), kNone};
    return {time, plant.status(clock) == plant::Status::working ? Event::kFailure : Event::kRepair, clock,
            plant.group_of(clock), clock};
  }

  /// Lets time pass, with nothing happening. `counts` says whether down time is this path's to add.
  NINES_TINY double pass(double until, bool counts) {
    const bool earns = counts && events.tally == Tally::down_time && plant.is_down();
    const double earned = earns ? greater(until - greater(moment.now, state.opens), 0.0) : 0;
    moment.now = until;
    return earned;
  }

  /// The event, and all others of the same instant.
  NINES_TINY void happen(Event event) {
    for (;;) {
      apply(event);
      if (calendar.next_time() > moment.now && events.timetable.size == 0) break;
      event = next_event();
      if (event.time > moment.now) break;
    }
  }

  /// What the passage from up to down, which has just happened, adds to the tally.
  NINES_FN double go_down() {
    const bool is_relapse = events.span == Span::steady && moment.now - moment.last_outage < events.episode;
    moment.last_outage = moment.now;
    if (moment.now < state.opens) return 0;
    if (events.tally == Tally::time_to_outage) return moment.now;
    return events.tally == Tally::passages || (events.tally == Tally::first_outage && !is_relapse) ? 1 : 0;
  }
  NINES_TINY bool ends_when_down() const {
    return events.span == Span::lifetime || (events.span == Span::mission && events.tally == Tally::first_outage);
  }
  NINES_TINY void score(double reward) const {
    if (reward == 0) return;
    here.add(here.sums(), 0, moment.weight * reward);
    here.count(Column::hits, 1);
  }

  /// A working unit, in proportion to the speed at which it ages.
  NINES_FN Id draw_unit(Id g) {
    const double speed = plant.get(plant.tables.speed, g);
    const double in_service = to_real(plant.serving(g)) * speed;
    const bool are_alike = plant.group(g).life == kNone && plant.serving(g) == plant.working(g);
    if (are_alike || plant.working(g) == 1) return plant.unit_at(g, plant.working(g) - 1);
    const double point = calendar.random.uniform() * plant.exposure(g);
    const double place = point < in_service
                             ? point / speed
                             : to_real(plant.serving(g)) + (point - in_service) / plant.group(g).standby_speed;
    return plant.unit_at(g, to_int(lesser(place, to_real(plant.working(g) - 1))));
  }

  /// Of the unit that is about to fail, at full speed.
  NINES_FN double hazard(const Event& failure) const {
    const plant::Group& group = plant.group(failure.group);
    return group.life == kNone ? group.rate : calendar.law(group.life).hazard(calendar.age(failure.index)).rate;
  }

  /// Draws the group's next failures anew, given its ages.
  NINES_FN void redraw_lives(Id g) {
    const plant::Group& group = plant.group(g);
    if (group.life == kNone) return calendar.set_exposure(g, plant.exposure(g));
    for (Id i = 0; i < plant.working(g); ++i) calendar.redraw(plant.unit_at(g, i), group.life);
  }

  NINES_FN double time_to_inspection() const {
    double next = events.timetable.size > 0 && awaits_inspection() ? next_appointment() - moment.now : kInfinity;
    for (Id i = 0; i < plant.tables.inspections.size; ++i) {
      if (here.get(events.place, calendar.inspection_clock(i)) != kNone)
        next = lesser(next, calendar.time_left(calendar.inspection_clock(i)));
    }
    return next;
  }

 private:
  NINES_FN void draw_gap(Id i) {
    const Id gap = here.item(plant.tables.inspections, i).gap;
    if (gap != kNone)
      calendar.schedule(calendar.inspection_clock(i), calendar.law(gap).draw_beyond(0, calendar.random));
  }

  NINES_TINY void apply(const Event& event) {
    calendar.rung = event.clock;
    state.transitions += event.kind == Event::kStart ? 0 : 1;
    if (event.kind == Event::kRepair) {
      plant.finish_repair(event.index);
    } else if (event.kind == Event::kFailure && !(plant.tables.has_constraints && plant.is_blocked(event.group))) {
      plant.fail(event.group, event.index == kNone ? draw_unit(event.group) : event.index);
    } else {
      apply_rare(event);
    }
    plant.settle();
    calendar.silence();
    if (moment.last_outage > -kInfinity && is_whole()) moment.last_outage = -kInfinity;
  }

  NINES_CALL void apply_rare(const Event& event) {
    if (event.kind == Event::kFailure) return redraw_lives(event.group);
    if (event.kind == Event::kStart) {
      state.has_started = true;
      return plant.fail_at_start();
    }
    if (event.kind == Event::kRandomInspection) draw_gap(event.index);
    plant.inspect(event.kind == Event::kTimetable ? appointment(moment.appointment++).inspection : event.index);
  }

  NINES_FN bool is_whole() const {
    for (Id c = 0; c < plant.tables.crews.size; ++c) {
      if (plant.get(plant.tables.busy, c) > 0) return false;
    }
    return !plant.is_down() && plant.after(plant.hidden_head()) == plant.hidden_head();
  }

  /// Inspections that could change nothing are passed over.
  NINES_FN bool awaits_inspection() const {
    if (!events.has_renewals && plant.after(plant.hidden_head()) == plant.hidden_head()) return false;
    for (Id i = 0; i < plant.tables.inspections.size; ++i) {
      const plant::Inspection& inspection = here.item(plant.tables.inspections, i);
      if (inspection.is_periodic == 0 || !plant.holds(inspection.when)) continue;
      if (inspection.renews.size > 0) return true;
      for (Id unit = plant.after(plant.hidden_head()); unit != plant.hidden_head(); unit = plant.after(unit)) {
        if (plant.is_finder(i, unit)) return true;
      }
    }
    return false;
  }

  NINES_FN Appointment appointment(Id number) const {
    if (number < events.first_repeated) return here.item(events.timetable, number);
    const Id each = events.timetable.size - events.first_repeated;
    const Id later = number - events.first_repeated;
    const Appointment& first = here.item(events.timetable, events.first_repeated + later % each);
    return {first.time + to_real(later / each) * events.period, first.inspection};
  }

  NINES_CALL double next_appointment() const {
    while (appointment(moment.appointment).time < moment.now) {
      Id stride = 1;
      while (appointment(moment.appointment + 2 * stride).time < moment.now) stride *= 2;
      moment.appointment += stride;
    }
    return appointment(moment.appointment).time;
  }
};

/// The stack of states that a walk will come back to.
struct Savepoints {
  struct Entry {
    Id savepoint;
    Id trials_left;
    Id level, target, birth;  ///< for RESTART
    Moment moment;
    Id has_started;
  };
  static constexpr int kWords = sizeof(Entry) / sizeof(Id);

  const EventContext& here;

  NINES_FN void write(Id depth, const Entry& entry) const {
    const auto words = same_bits<Array<Id, kWords>>(entry);
    for (int w = 0; w < kWords; ++w) here.set(here.job.events.savepoints, depth * kWords + w, words[w]);
  }
  NINES_FN Entry read(Id depth) const {
    Array<Id, kWords> words{};
    for (int w = 0; w < kWords; ++w) words[w] = here.get(here.job.events.savepoints, depth * kWords + w);
    return same_bits<Entry>(words);
  }
};

}  // namespace nines::kernels
