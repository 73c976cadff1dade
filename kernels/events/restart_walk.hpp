// RESTART: trials split as the system nears failure, and nothing is biased.
#pragma once

#include "kernels/events/distance.hpp"
#include "kernels/events/history.hpp"

namespace nines::kernels {

struct RestartState {
  HistoryState history;
  Id level;   ///< the thresholds that this trial has split at
  Id target;  ///< those that its state has reached
  Id birth;   ///< the threshold that it must stay above; 0 for the main trial
  Id trials;  ///< begun or owed since the main trial last ran
};

/// A trial that crosses threshold i upward gains R_i − 1 retrials, which end when they fall below i.
/// They run first, depth first, and the trial resumes after them.
/// A down state splits nothing, since nothing rarer lies beyond it.
class Restarter {
 public:
  NINES_TINY Restarter(const EventContext& here, RestartState& state)
      : history_(here, state.history, nobody_), here_(here), options_(here.job.restart), state_(state) {}

  NINES_FN void begin_lane() { history_.begin_lane(); }

  NINES_FN bool advance(std::uint32_t steps) {
    for (; steps > 0 && state_.history.histories_left > 0; --steps) {
      if (state_.level < state_.target) split();
      if (state_.level == state_.target && state_.history.histories_left > 0 && !survives_event()) end_trial();
    }
    return state_.history.histories_left == 0;
  }

 private:
  /// Past this many clocks, a retrial keeps the lives that were drawn.
  static constexpr Id kMostRedrawn = 256;

  NINES_TINY const Threshold& threshold(Id i) const { return here_.item(options_.thresholds, i); }

  /// For the pilot run. Going down counts as leaving every level that remains.
  NINES_TINY void count_crossing(Id from) const { here_.add(here_.sums(), 1 + from, history_.moment.weight); }

  NINES_FN bool survives_event() {
    const Event event = history_.next_event();
    const bool was_down = history_.plant.is_down();
    history_.moment.weight = threshold(state_.level).weight;
    history_.score(history_.pass(lesser(event.time, state_.history.closes), true));
    if (event.time > state_.history.closes) {
      history_.score(history_.events.tally == Tally::down_at_end && was_down ? 1 : 0);
      return false;
    }
    history_.happen(event);
    if (history_.plant.is_down() && !was_down) {
      history_.score(history_.go_down());
      for (Id i = state_.level; i < options_.thresholds.size && history_.moment.now >= state_.history.opens; ++i)
        count_crossing(i);
      if (history_.ends_when_down()) return false;
    }
    state_.target = history_.plant.is_down() ? state_.level : level_of_state();
    state_.level = lesser(state_.level, state_.target);
    return state_.level >= state_.birth;
  }

  NINES_FN double importance() const {
    const WayTables& ways = here_.job.ways;
    double smallest = kInfinity;
    double nearest = kInfinity;
    double most = -kInfinity;
    for (Id w = 0; w < ways.ways.size; ++w) {
      const Way& way = here_.item(ways.ways, w);
      const Id distance = lesser(Distance{history_.plant, ways}.measure(way), way.smallest);
      smallest = lesser(smallest, to_real(way.smallest));
      nearest = lesser(nearest, to_real(distance));
      most = greater(most, options_.importance == ImportanceKind::guide
                               ? here_.item(options_.log_chances, way.first_log_chance + distance)
                               : 1 - to_real(distance) / to_real(way.smallest));
    }
    return options_.importance == ImportanceKind::distance ? smallest - nearest : most;
  }

  NINES_FN Id level_of_state() const {
    if (history_.moment.now < state_.history.opens) return 0;
    const double value = importance();
    Id reached = state_.level;
    while (reached > 0 && value < threshold(reached).importance) --reached;
    while (reached + 1 < options_.thresholds.size && value >= threshold(reached + 1).importance) ++reached;
    return reached;
  }

  /// Crosses one threshold. The clocks as they stand serve the first retrial.
  NINES_FN void split() {
    history_.moment.weight = threshold(state_.level).weight;
    count_crossing(state_.level++);
    const Id factor = threshold(state_.level).factor;
    if (factor == 1) return;
    state_.trials = (state_.birth == 0 ? 0 : state_.trials) + factor;
    if (state_.trials > options_.most_trials || !history_.plant.has_room()) {
      here_.count(Column::overflows, 1);
      state_.history.histories_left = 0;
      return;
    }
    const Id depth = state_.history.registers.depth;
    Savepoints{here_}.write(depth, {history_.plant.open_savepoint(), factor - 1, state_.level, state_.target,
                                    state_.birth, history_.moment, 1});
    state_.birth = state_.level;
  }

  NINES_FN void end_trial() {
    if (state_.birth == 0) {
      state_.level = state_.target = 0;
      if (--state_.history.histories_left > 0) history_.begin();
      return;
    }
    const Id depth = state_.history.registers.depth - 1;
    Savepoints::Entry entry = Savepoints{here_}.read(depth);
    history_.moment = entry.moment;
    state_.level = entry.level;
    state_.target = entry.target;
    if (--entry.trials_left > 0) {
      history_.plant.roll_back(entry.savepoint);
      Savepoints{here_}.write(depth, entry);
    } else {
      history_.plant.close_savepoint(entry.savepoint);
      state_.birth = entry.birth;
    }
    if (history_.moment.clocks <= kMostRedrawn) redraw();
  }

  NINES_CALL void redraw() {
    const auto& plant = history_.plant;
    for (Id g = 0; g < plant.tables.groups.size; ++g) history_.redraw_lives(g);
    for (Id c = 1; c < plant.tables.crews.size; ++c)
      plant.for_each_served(here_.item(plant.tables.crews, c),
                            [&](Id unit) { history_.calendar.redraw(unit, plant.kind_of(unit).repair); });
  }

  Unobserved nobody_;
  History<Unobserved> history_;
  const EventContext& here_;
  const RestartOptions& options_;
  RestartState& state_;
};

struct RestartWalk {
  using L = EventLanes;

  NINES_FN void start(const EventContext& here) { Restarter(here, state).begin_lane(); }
  NINES_FN bool advance(const EventContext& here, std::uint32_t steps) { return Restarter(here, state).advance(steps); }
  NINES_FN void finish(const EventContext& here) const {
    here.count(Column::transitions, to_real(state.history.transitions));
  }

  RestartState state;
};

}  // namespace nines::kernels
