// A component model in time: what happens next.
#pragma once

#include "kernels/process/components/component_model.hpp"
#include "kernels/process/events/calendar.hpp"

namespace nines::kernels {

struct Event {
  enum Kind : std::uint8_t { kFailure, kRepair, kRandomInspection, kTimetable, kStart };
  double time;
  Kind kind;

  Id group;  ///< of a failure
  Id index;  ///< the unit or the inspection; kNone for any unit with an exponential life
};

/// All that a History keeps outside its rows. It is zero at first.
struct HistoryState : TallyState {
  components::Registers registers;
  CalendarState calendar;
};

template <class Observer = Unobserved>
struct History : HistoryTally {
  using State = HistoryState;
  static constexpr Id kNone = components::kNone;

  NINES_TINY History(const EventContext& context, State& own, Observer observer = {})
      : HistoryTally(context, own),
        calendar{{context, context.params().components, own.registers}, events, moment, own.calendar, random, observer},
        components(context, own.registers, calendar) {}

  // Both are views of the same state.
  Calendar<Observer> calendar;
  components::ComponentModel<Calendar<Observer>> components;

  NINES_FN void begin() {
    open();
    calendar.stop_all();
    components.reset();
    components.begin_phases();
    for (Id unit = 0; unit < components.units() && events.down_shares.size > 0; ++unit) {
      if (const Id g = components.group_of(unit); components.group(g).life != kNone)
        calendar.mature(components.group(g), unit, here.item(events.down_shares, g));
    }
    for (Id i = 0; i < components.tables.inspections.size; ++i) draw_gap(i);
    calendar.sort();
  }

  NINES_TINY bool is_down() const { return components.is_down(); }

  /// For Reward::earned on a plain path: scores the time until the next event, before that passes.
  NINES_FN void earn_until(double time) const {
    const double span = lesser(time, state.closes) - greater(moment.now, state.opens);
    if (span > 0 && components.tables.reward_rate.size > 0) score(span * components.reward_rate());
  }
  /// The same for the events that have just happened.
  NINES_TINY void earn_events() const {
    const double earned = components.take_earnings();
    if (moment.now >= state.opens) score(earned);
  }

  NINES_TINY Event next_event() {
    if (moment.inspection == kBeforeStart) return {0, Event::kStart, kNone, kNone};
    const Id clock = calendar.deadlines.earliest();
    const double time = calendar.deadlines.due(clock);
    if (events.timetable.size > 0 && !(here.get(events.lull, 0) <= moment.now && time < here.get(events.lull, 1))) {
      if (const Event periodic = next_inspection(); periodic.time < time * (1 - kSameInstant)) return periodic;
    }
    if (time == kInfinity) return {time, Event::kStart, kNone, kNone};
    if (clock < components.units())
      return {time, components.status(clock) == components::Status::working ? Event::kFailure : Event::kRepair,
              components.group_of(clock), clock};
    if (clock < calendar.inspection_clock(0)) return {time, Event::kFailure, clock - calendar.group_clock(0), kNone};
    return {time, Event::kRandomInspection, kNone, clock - calendar.inspection_clock(0)};
  }

  /// The event, and all others of the same instant.
  NINES_FN void happen(Event event) {
    for (;;) {
      apply(event);
      const double instant = kSameInstant * moment.now;
      if (calendar.time_left(calendar.deadlines.earliest()) > instant && events.timetable.size == 0) break;
      event = next_event();
      if (event.time > moment.now + instant) break;
    }
  }

  // For Splits.
  NINES_TINY Id depth() const { return components.registers.depth; }
  NINES_TINY bool has_room() const { return components.has_room(); }
  NINES_TINY Id open_savepoint() const { return components.open_savepoint(); }
  NINES_TINY void roll_back(Id savepoint) const { components.roll_back(savepoint); }
  NINES_TINY void close_savepoint() const { components.close_savepoint(); }

  /// A working unit, in proportion to the speed at which it ages.
  NINES_FN Id draw_unit(Id g) {
    const Id working = components.working(g);
    const bool all_serve = components.serving(g) == working;
    if (working == 1 || (all_serve && components.group(g).life == kNone)) return components.unit_at(g, working - 1);
    double place = random.uniform() * (all_serve ? to_real(working) : components.exposure(g));
    if (!all_serve) {
      const double speed = components.get(components.tables.speed, g);
      const double in_service = to_real(components.serving(g)) * speed;
      place = place < in_service
                  ? place / speed
                  : to_real(components.serving(g)) + (place - in_service) / components.group(g).standby_speed;
    }
    return components.unit_at(g, lesser(to_int(place), working - 1));
  }

  /// Of the unit that is about to fail, at full speed.
  NINES_FN double hazard(const Event& failure) const {
    const components::Group& group = components.group(failure.group);
    return group.life == kNone ? group.rate : calendar.law(group.life).rate_at(calendar.age(failure.index));
  }

  /// Draws the group's next failures anew, given its ages.
  NINES_FN void redraw_lives(Id g) {
    const components::Group& group = components.group(g);
    if (group.life == kNone) return calendar.set_exposure(g, components.exposure(g));
    for (Id i = 0; i < components.working(g); ++i) calendar.redraw(components.unit_at(g, i), group.life);
  }

  NINES_FN double time_to_inspection() const {
    double next = next_inspection().time - moment.now;
    for (Id i = 0; i < components.tables.inspections.size; ++i)
      next = lesser(next, calendar.time_left(calendar.inspection_clock(i)));
    return next;
  }

  /// Until every planned outage that is under way is over.
  NINES_FN double time_to_return() const {
    double last = 0;
    for (Id i = 0; i < components.tables.inspections.size; ++i) {
      if (const components::Inspection& one = here.item(components.tables.inspections, i); components.is_under_way(one))
        last = greater(last, calendar.time_left(components.group(one.timer).first_unit));
    }
    return last;
  }

 private:
  NINES_FN void draw_gap(Id i) {
    const Id gap = here.item(components.tables.inspections, i).gap;
    if (gap != kNone) calendar.schedule(calendar.inspection_clock(i), calendar.law(gap).draw_beyond(0, random));
  }

  /// Whichever clock rang for the event is set anew or stopped.
  NINES_FN void apply(const Event& event) {
    state.transitions += event.kind == Event::kStart ? 0 : 1;
    if (event.kind == Event::kRepair) {
      components.finish_repair(event.index);
    } else if (event.kind == Event::kFailure &&
               !(components.tables.has_constraints && components.is_blocked(event.group))) {
      components.fail(event.group, event.index == kNone ? draw_unit(event.group) : event.index);
    } else {
      apply_rare(event);
    }
    components.settle();
    calendar.sort();
    if (moment.last_outage > -kInfinity && is_whole()) moment.last_outage = -kInfinity;
  }

  NINES_FN void apply_rare(const Event& event) {
    if (event.kind == Event::kFailure) return redraw_lives(event.group);
    if (event.kind == Event::kStart) {
      moment.inspection = 0;
      return components.fail_at_start();
    }
    if (event.kind == Event::kRandomInspection) {
      draw_gap(event.index);
    } else {
      moment.inspected_at = moment.now;
      moment.inspection = event.index;
    }
    components.inspect(event.index);
  }

  NINES_FN bool is_whole() const {
    for (Id c = 0; c < components.tables.crews.size; ++c) {
      if (c != components.tables.calendar && components.get(components.tables.busy, c) > 0) return false;
    }
    return !components.is_down() && components.after(components.hidden_head()) == components.hidden_head();
  }

  NINES_FN bool has_effect(Id i) const {
    const components::Inspection& inspection = here.item(components.tables.inspections, i);
    if (!components.holds(inspection.when)) return false;
    for (Id unit = components.after(components.hidden_head()); unit != components.hidden_head();
         unit = components.after(unit)) {
      if (components.is_finder(i, unit)) return true;
    }
    return inspection.has_effect();
  }

  /// Of the periodic ones. Those that could change nothing are passed over.
  NINES_FN Event next_inspection() const {
    Event next{kInfinity, Event::kTimetable, kNone, kNone};
    if (!events.always_inspects && components.after(components.hidden_head()) == components.hidden_head()) return next;
    double soonest = kInfinity;
    for (Id t = 0; t < events.timetable.size; ++t) {
      const PeriodicInspection& one = here.item(events.timetable, t);
      const double instant = kSameInstant * (moment.now + one.every);
      const bool has_had_turn = moment.now == moment.inspected_at && one.inspection <= moment.inspection;
      const double periods = (moment.now + (has_had_turn ? 2 * instant : -instant) - one.first) / one.every;
      const double time = one.first + (periods < 0 ? 0 : to_real(to_int(periods) + 1) * one.every);
      soonest = lesser(soonest, time - 2 * instant);
      if (time < next.time * (1 - kSameInstant) && has_effect(one.inspection))
        next = {time < moment.now + instant ? moment.now : time, Event::kTimetable, kNone, one.inspection};
    }
    here.set(events.lull, 0, moment.now * (1 + 4 * kSameInstant));
    here.set(events.lull, 1, soonest);
    return next;
  }
};

}  // namespace nines::kernels
