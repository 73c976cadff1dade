// The time of a history, and what it adds to the tally.
#pragma once

#include "kernels/process/events/random.hpp"
#include "kernels/process/laws/laws.hpp"

namespace nines::kernels {

/// What a split must keep besides the system's state.
struct Moment {
  double now;
  double weight;        ///< the likelihood ratio, over the splits so far
  double last_outage;   ///< when it began; −∞ once every unit has worked since
  double inspected_at;  ///< by the latest periodic inspection
  Id inspection;        ///< that one; kBeforeStart until the failures at time 0 have been drawn
};
inline constexpr Id kBeforeStart = -1;

/// It is zero at first.
struct TallyState {
  RandomCursor cursor;
  Moment moment;
  double opens, closes;  ///< the span of time that counts
  double total;          ///< of the reward, for a histogram
  Id transitions;
  Id left_trunk_at;  ///< the transitions by then
  std::uint32_t histories_done;
  bool is_under_way;
};

NINES_TINY LawView law_in(const EventContext& here, Id index) {
  const EventTables& events = here.params().events;
  return {here.item(events.laws, index), here.items(events.phases), here.items(events.pieces)};
}

struct HistoryTally {
  NINES_TINY HistoryTally(const EventContext& context, TallyState& own)
      : here(context), events(context.params().events), state(own), moment(own.moment), random{context, own.cursor} {}

  const EventContext& here;
  const EventTables& events;
  TallyState& state;
  Moment& moment;
  RandomSequence random;

  NINES_TINY LawView law(Id index) const { return law_in(here, index); }

  /// A steady lane has one history, and spends a fixed share of it warming up, so that what is left of the start
  /// shrinks as the run grows. It opens at a random point of the timetable.
  NINES_FN void open() const {
    const bool is_steady = events.horizon == Horizon::long_run;
    const double length = here.round.quota * events.stretch;
    const double start =
        is_steady && events.starts > 1 ? to_real(to_int(events.starts * random.uniform())) * events.period : 0;
    moment = {start, 1, -kInfinity, -kInfinity, is_steady ? 0 : kBeforeStart};
    state.opens = is_steady ? start + events.warm_up + length / 16 + events.period * random.uniform() : 0;
    state.closes = is_steady ? state.opens + length : events.mission_time;
    state.is_under_way = true;
  }
  NINES_TINY void close() const {
    if (events.totals.bins > 0) {
      here.add(here.sums(), events.totals.bin_of(state.total), 1);
      state.total = 0;
    }
    ++state.histories_done;
    state.is_under_way = false;
  }
  NINES_TINY bool is_done() const {
    return state.histories_done >= (events.horizon == Horizon::long_run ? 1 : here.round.quota);
  }

  /// What being down since `began` adds to the tally, for each unit of the weight then. While failures are forced at
  /// this rate, the weight grows as e^(rate·t).
  NINES_TINY double down_since(double began, double forced, bool is_at_horizon) const {
    if (events.reward == Reward::down_at_end) return is_at_horizon ? exponential(forced * (moment.now - began)) : 0;
    const double time = events.reward == Reward::down_time ? greater(moment.now - greater(began, state.opens), 0.0) : 0;
    return time > 0 && forced > 0 ? exp_minus_one(forced * time) / forced : time;
  }
  /// What the passage from up to down, which has just happened, adds.
  NINES_FN double go_down() const {
    const bool is_relapse = events.horizon == Horizon::long_run && moment.now - moment.last_outage < events.episode;
    moment.last_outage = moment.now;
    if (moment.now < state.opens) return 0;
    if (events.reward == Reward::time) return moment.now;
    if (events.reward == Reward::earned) return events.per_outage;
    return events.reward == Reward::outages || (events.reward == Reward::first_outage && !is_relapse) ? 1 : 0;
  }
  NINES_TINY bool ends_when_down() const {
    return events.horizon == Horizon::lifetime ||
           (events.horizon == Horizon::mission && events.reward == Reward::first_outage);
  }

  NINES_TINY void score(double reward) const {
    if (reward == 0) return;
    if (events.totals.bins > 0) {
      state.total += reward;
    } else {
      here.add(here.sums(), 0, moment.weight * reward);
    }
    here.count(Column::hits, 1);
  }
  /// Lets time pass on a path that counts, with nothing happening. Returns false if the history closes first.
  NINES_TINY bool count_until(double time, bool is_down) const {
    const double began = moment.now;
    const bool is_in_time = time <= state.closes && time < kInfinity;
    moment.now = lesser(time, state.closes);
    if (is_down) score(down_since(began, 0, !is_in_time));
    return is_in_time;
  }
};

}  // namespace nines::kernels
