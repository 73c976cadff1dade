// Importance sampling for any laws: a plain history, the trunk, with biased branches that each aim at one way to fail.
#pragma once

#include "kernels/events/outlook.hpp"

namespace nines::kernels {

/// What training hears of a walk besides its choices.
struct UnobservedBranches : Unobserved {
  NINES_TINY static void set_out(Id /*cell*/, double /*time_each*/, double /*weight*/) {}
  NINES_TINY static void offered(Id /*share*/, double /*exposure*/) {}
  NINES_TINY static void waited(double /*time*/) {}
  NINES_TINY static void failed(Id /*share*/, double /*hazard*/) {}
  NINES_TINY static void earned(double /*reward*/, double /*weight*/) {}
  NINES_TINY static void arrived(Id /*cell*/, double /*weight*/) {}
  template <class Plant>
  NINES_TINY static void went_down(const Plant& /*plant*/, double /*weight*/) {}
};

struct BranchState {
  HistoryState history;
  double next_spawn;  ///< they are evenly spaced from a random offset: a Poisson stream's mean without its noise
  Id way;             ///< of the branch under way
  Id first_unit;      ///< whose failure began it
  bool has_offered;   ///< the trunk's next event to a way, and it waits for that branch
};

/// A branch begins wherever an event could take its way nearer to failure than the plan's base, and ends when the way
/// is back there. It counts the outages in which its way is the first that is down, so each outage has one owner.
///
/// Repairs of a regular length make an outage one burst of failures, which may begin at any distance. Their plan
/// follows a unit: a branch begins at every failure, lasts until that unit is repaired, and counts while it is the
/// earliest one that is still failed.
///
/// Forced failures come on top of the natural ones. A unit with hazard h that is forced at rate b weighs h/(h + b)
/// when it fails, and time weighs e^(Σb·t), so no hazard needs a bound. A weight window then splits a branch that is
/// too heavy for what it may yet earn, and plays roulette with one that is too light: a poor policy costs time only.
/// Without a policy there are no branches, and the trunk itself is counted.
template <class Observer>
class Brancher {
 public:
  NINES_TINY Brancher(const EventContext& here, BranchState& state, Observer& observer)
      : history_(here, state.history, observer),
        here_(here),
        ways_(here.job.ways),
        policy_(here.job.policy),
        state_(state),
        moment_(state.history.moment),
        observer_(observer) {}

  NINES_FN void begin_lane() {
    history_.begin_lane();
    draw_first_spawn();
  }

  NINES_FN bool advance(std::uint32_t steps) {
    for (; steps > 0 && state_.history.histories_left > 0; --steps) {
      if (policy_.spawn_rate == 0) {
        step_plainly();
      } else {
        state_.history.registers.depth > 0 ? step_on_branch() : step_on_trunk();
      }
    }
    return state_.history.histories_left == 0;
  }

  NINES_TINY const History<Observer>& history() const { return history_; }

 private:
  static constexpr Id kNone = plant::kNone;
  /// The window: a branch's weight times what it may yet earn stays between these.
  static constexpr double kLightest = 0.5, kHeaviest = 4;

  static constexpr double kMostCopies = 16;
  static constexpr double kCap = 1.5;        ///< times the mean failure rate
  static constexpr Id kMostRejections = 16;  ///< in one step
  /// Past this many groups, drawing their failures anew would cost a copy more than its independence is worth.
  static constexpr Id kFewGroups = 12;

  NINES_TINY const Way& way() const { return here_.item(ways_.ways, state_.way); }
  NINES_TINY const Plan& plan() const { return here_.item(ways_.plans, way().plan); }
  NINES_TINY Distance distance() const { return {history_.plant, ways_}; }
  NINES_TINY double uniform() const { return history_.calendar.random.uniform(); }
  NINES_TINY double closes() const { return history_.events.span == Span::steady ? kInfinity : state_.history.closes; }
  NINES_TINY Id index(Id at) const { return here_.item(ways_.indices, at); }

  NINES_FN void draw_first_spawn() {
    state_.next_spawn = policy_.spawn_rate > 0 ? state_.history.opens + uniform() / policy_.spawn_rate : kInfinity;
    state_.has_offered = false;
  }

  NINES_CALL void end_history() {
    if (--state_.history.histories_left == 0) return;
    history_.begin();
    draw_first_spawn();
  }

  NINES_TINY void step_plainly() {
    const Event event = history_.next_event();
    const bool was_down = history_.plant.is_down();
    if (event.time > state_.history.closes || event.time == kInfinity) return close_plainly();
    history_.score(history_.pass(event.time, true));
    history_.happen(event);
    if (was_down || !history_.plant.is_down()) return;
    history_.score(history_.go_down());
    if (moment_.now >= state_.history.opens) observer_.went_down(history_.plant, 1);
    if (history_.ends_when_down()) end_history();
  }

  NINES_CALL void close_plainly() {
    if (state_.history.closes == kInfinity) here_.count(Column::dead_ends, 1);
    history_.score(history_.pass(state_.history.closes, true));
    history_.score(history_.events.tally == Tally::down_at_end && history_.plant.is_down() ? 1 : 0);
    end_history();
  }

  NINES_FN void step_on_trunk() {
    const Event event = history_.next_event();
    const double time = lesser(event.time, state_.next_spawn);
    if (time > state_.history.closes) return end_history();
    moment_.now = time;
    if (time < event.time) return spawn();
    if (time >= state_.history.opens && !state_.has_offered && offer(event)) return;
    state_.has_offered = false;
    const bool was_down = history_.plant.is_down();
    history_.happen(event);
    if (was_down || !history_.plant.is_down()) return;
    history_.go_down();
    if (history_.ends_when_down()) end_history();
  }

  /// Lets one of the ways that the trunk's event could harm take it first. Returns whether one does.
  NINES_FN bool offer(const Event& event) {
    if (!policy_.any_event_may_harm && event.kind != Event::kFailure) return false;
    state_.way = 0;
    if (!policy_.any_event_may_harm) {
      const Run<Id> harmed = here_.item(ways_.ways_of_source, event.group);
      if (harmed.size == 0) return false;
      state_.way = index(harmed[harmed.size > 1 ? to_int(uniform() * to_real(harmed.size)) : 0]);
    }
    state_.has_offered = can_leave();
    if (state_.has_offered) leave_trunk(event, spawn_rates());
    return state_.has_offered;
  }

  NINES_TINY bool can_leave() const {
    const Id level = distance().measure(way());
    return plan().follows_unit || (level >= plan().base && level <= plan().base + way().reach);
  }

  NINES_FN void spawn() {
    state_.next_spawn += 1 / policy_.spawn_rate;
    const auto rate_of = [&](Id p) {
      return here_.item(ways_.plans, p).spawn_rate * to_real(here_.item(ways_.plans, p).ways.size);
    };
    const Run<Way> ways =
        here_.item(ways_.plans, draw_index(ways_.plans.size, uniform() * policy_.spawn_rate, rate_of)).ways;
    state_.way = ways[ways.size > 1 ? to_int(uniform() * to_real(ways.size)) : 0];
    if (!can_leave()) return;
    const double per_share = spawn_rates();
    if (per_share > 0) leave_trunk(forced_failure(plan().spawn_rate / per_share), per_share);
  }

  /// Returns the rate at which a unit with a share of 1 is forced.
  NINES_FN double spawn_rates() {
    observer_.set_out(cell_of(plan().base, 0), 0, 1);
    distance().mark_critical(way());
    const double shares = list_shares(plan().base);
    return shares > 0 ? plan().spawn_rate / shares : 0;
  }

  NINES_FN void leave_trunk(Event event, double per_share) {
    if (plan().follows_unit && event.index == kNone) event.index = history_.draw_unit(event.group);
    state_.first_unit = event.index;
    save(0);
    take(event, plan().base, per_share);
  }

  NINES_FN void step_on_branch() {
    const Id level = distance().measure(way());
    const bool follows_unit = plan().follows_unit;
    if (level >= plan().base || (follows_unit && history_.plant.status(state_.first_unit) == plant::Status::working))
      return end_path();
    const double earliest = follows_unit ? time_until_earliest() : 0;
    const double latest =
        lesser(follows_unit ? history_.calendar.time_left(state_.first_unit) : kInfinity, closes() - moment_.now);
    if (earliest > latest) return end_path();
    distance().mark_critical(way());
    const Outlook outlook = Lookout(history_, way()).look(level, earliest, latest);
    const Id cell = cell_of(level, outlook.bin);
    observer_.arrived(cell, moment_.weight * outlook.chance);
    if (!keep_in_window(cell, outlook.chance)) return back_up();
    const double time_each = outlook.horizon / outlook.failures;
    observer_.set_out(cell, time_each, moment_.weight * outlook.chance);
    const double shares = list_shares(level);
    const double rate = shares > 0 && time_each > 0 ? here_.item(policy_.paces, cell) / time_each : 0;
    // The end of a followed unit's repair is a true deadline, towards which the rate should rise.
    const double patience = follows_unit ? 0.6 : 2;
    follow(level, rate, shares, rate > 0 ? moment_.now + patience * outlook.horizon : kInfinity);
  }

  /// Until the next event, or until it is time to look again. Failures are forced at this rate.
  ///
  /// Lives that were drawn before a split would give all its copies the same luck. So up to a cap, the hazard of a unit
  /// that ages is thinned out of its clock, and into a stream that is drawn now.
  NINES_TINY void follow(Id level, double rate, double shares, double next_look) {
    const double per_share = rate > 0 ? rate / shares : 0;
    const auto capped_rate = [&](Id s) {
      return history_.plant.exposure(index(way().sources[s])) * cap(index(way().sources[s]));
    };
    double total = rate;
    for (Id s = 0; s < way().sources.size; ++s) total += capped_rate(s);
    for (Id rejections = 0; rejections < kMostRejections; ++rejections) {
      Event event = history_.next_event();
      const double drawn = total > 0 ? moment_.now + history_.calendar.random.exponential() / total : kInfinity;
      const double until = lesser(lesser(event.time, drawn), lesser(next_look, closes()));
      if (until == kInfinity) return end_path();
      wait(until, rate);
      if (until == event.time) {
        if (is_thinned_out(event)) continue;
      } else if (until == drawn) {
        const double point = total > rate ? uniform() * total - rate : -1;
        event = point < 0 ? forced_failure(shares) : failure_in(draw_index(way().sources.size, point, capped_rate));
        if (point >= 0 && !(uniform() * cap(event.group) < history_.hazard(event))) continue;
      } else {
        return until < closes() ? void() : close_branch();
      }
      return take(event, level, per_share);
    }
  }

  NINES_TINY double cap(Id g) const {
    return history_.plant.group(g).life == kNone ? 0 : kCap * history_.plant.group(g).rate;
  }

  NINES_FN bool is_thinned_out(const Event& event) {
    if (event.kind != Event::kFailure || event.index == kNone || !distance().is_source(way(), event.group))
      return false;
    const double hazard = history_.hazard(event);
    if (!(hazard > 0 && uniform() * hazard < cap(event.group))) return false;
    history_.calendar.redraw(event.index, history_.plant.group(event.group).life);
    return true;
  }

  NINES_FN void close_branch() {
    earn(history_.events.tally == Tally::down_at_end && owns_outage() ? 1 : 0);
    end_path();
  }

  /// Down time is added with the weight that it has on average, as that grows meanwhile.
  NINES_FN void wait(double until, double rate) {
    const double time = until - moment_.now;
    const double growth = exp_minus_one(rate * time);
    const double down_time = history_.pass(until, owns_outage());
    earn(down_time > 0 && growth > 0 ? growth / rate : down_time);
    moment_.weight *= 1 + growth;
    observer_.waited(time);
  }

  NINES_TINY void earn(double reward) {
    history_.score(reward);
    observer_.earned(reward, moment_.weight);
  }

  NINES_CALL void take(const Event& event, Id level, double per_share) {
    if (event.kind == Event::kFailure && distance().is_source(way(), event.group)) {
      // A failure on the trunk is offered to one of its ways only.
      const double rivals = level == plan().base ? to_real(here_.item(ways_.ways_of_source, event.group).size) : 1;
      const Id share = share_of(level, event.group);
      const double forced = per_share * here_.item(policy_.shares, share);
      const double natural = per_share > 0 ? history_.hazard(event) / rivals : 0;
      moment_.weight *= forced > 0 ? rivals * natural / (natural + forced) : rivals;
      if (per_share > 0) observer_.failed(share, natural);
    }
    if (!(moment_.weight > 0)) return end_path();
    const bool was_down = history_.plant.is_down();
    const Id chances = (plan().first_level + level) * here_.job.plant.chances.size;
    history_.calendar.favoured = policy_.chances.size > 0 ? here_.items(policy_.chances) + chances : nullptr;
    history_.happen(event);
    history_.calendar.favoured = nullptr;
    if (was_down || !history_.plant.is_down()) return;
    const double reward = history_.go_down();
    if (owns_outage()) {
      earn(reward);
      observer_.went_down(history_.plant, moment_.weight);
    }
    if (history_.events.tally == Tally::first_outage) end_path();
  }

  /// Until the units that failed before the branch's first are repaired.
  NINES_CALL double time_until_earliest() const {
    const auto& plant = history_.plant;
    double time = 0;
    for (const Id at : way().sources) {
      for (Id place = plant.working(index(at)); place < plant.group(index(at)).count; ++place) {
        const Id unit = plant.unit_at(index(at), place);
        if (plant.get(plant.tables.ticket, unit) < plant.get(plant.tables.ticket, state_.first_unit))
          time = greater(time, history_.calendar.time_left(unit));
      }
    }
    return time;
  }

  NINES_FN bool owns_outage() const {
    const auto& plant = history_.plant;
    if (plant.holds(way().root) || (plan().follows_unit && time_until_earliest() > 0)) return false;
    const bool is_alone = plant.get(plant.tables.have, plant.tables.up) + 1 >= ways_.ways.size;
    for (Id w = 0; w < state_.way && !is_alone; ++w) {
      if (!plant.holds(here_.item(ways_.ways, w).root)) return false;
    }
    return true;
  }

  NINES_TINY Id share_of(Id level, Id g) const {
    return 2 * ((plan().first_level + level) * policy_.types + history_.plant.group(g).type) +
           distance().is_critical(g);
  }

  /// Writes each source's part of the forced failures, and returns their sum.
  NINES_CALL double list_shares(Id level) {
    double sum = 0;
    for (Id s = 0; s < way().sources.size; ++s) {
      const Id g = index(way().sources[s]);
      const double exposure = history_.plant.exposure(g);
      const double part = exposure * here_.item(policy_.shares, share_of(level, g));
      here_.set(policy_.forced, s, part);
      if (part > 0) observer_.offered(share_of(level, g), exposure);
      sum += part;
    }
    return sum;
  }

  NINES_FN Event forced_failure(double shares) {
    const Run<Id> sources = way().sources;
    const double point = sources.size > 1 ? uniform() * shares : 0;
    return failure_in(draw_index(sources.size, point, [&](Id s) { return here_.get(policy_.forced, s); }));
  }

  NINES_FN Event failure_in(Id source) {
    const Id g = index(way().sources[source]);
    return {moment_.now, Event::kFailure, kNone, g, history_.draw_unit(g)};
  }

  NINES_TINY Id cell_of(Id level, Id bin) const { return (plan().first_level + level) * kBins + bin; }

  /// Returns false if the branch loses its roulette.
  NINES_FN bool keep_in_window(Id cell, double chance) {
    if (policy_.values.size == 0) return true;
    const double worth = moment_.weight * chance * here_.item(policy_.values, cell);
    if (worth < kLightest) {
      const double survival = worth / (2 * kLightest);
      moment_.weight /= survival;
      return uniform() < survival;
    }
    const bool may_split =
        state_.history.registers.depth < history_.events.most_savepoints && history_.plant.has_room();
    if (worth > kHeaviest && may_split) {
      const Id copies = to_int(lesser(2 * worth / kHeaviest, kMostCopies));
      moment_.weight /= to_real(copies);
      save(copies - 1);
    }
    return true;
  }

  NINES_CALL void save(Id trials_left) {
    const Id depth = state_.history.registers.depth;
    Savepoints{here_}.write(
        depth, {history_.plant.open_savepoint(), trials_left, 0, 0, 0, moment_, state_.history.has_started ? 1 : 0});
  }

  NINES_FN void end_path() {
    observer_.arrived(kNone, moment_.weight);
    back_up();
  }

  /// To the latest split's next copy, or else to the trunk. The last copy needs no savepoint.
  NINES_CALL void back_up() {
    const Id depth = state_.history.registers.depth - 1;
    Savepoints::Entry entry = Savepoints{here_}.read(depth);
    moment_ = entry.moment;
    state_.history.has_started = entry.has_started != 0;
    if (--entry.trials_left > 0) {
      history_.plant.roll_back(entry.savepoint);
      Savepoints{here_}.write(depth, entry);
    } else {
      history_.plant.close_savepoint(entry.savepoint);
    }
    for (Id s = 0; s < way().sources.size && depth > 0 && way().sources.size <= kFewGroups; ++s) {
      const Id g = index(way().sources[s]);
      if (history_.plant.group(g).life == kNone) history_.redraw_lives(g);
    }
  }

  History<Observer> history_;
  const EventContext& here_;
  const WayTables& ways_;
  const PolicyTables& policy_;
  BranchState& state_;
  Moment& moment_;
  Observer& observer_;
};

struct BranchWalk {
  using L = EventLanes;

  NINES_FN void start(const EventContext& here) { Brancher(here, state, nobody).begin_lane(); }
  NINES_FN bool advance(const EventContext& here, std::uint32_t steps) {
    return Brancher(here, state, nobody).advance(steps);
  }
  NINES_FN void finish(const EventContext& here) const {
    here.count(Column::transitions, to_real(state.history.transitions));
  }

  BranchState state;
  UnobservedBranches nobody;
};

}  // namespace nines::kernels
