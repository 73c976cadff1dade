// Importance sampling for any laws: a plain history, the trunk, with biased branches that each aim at one way to fail.
#pragma once

#include "kernels/events/distance.hpp"
#include "kernels/events/history.hpp"

namespace nines::kernels {

/// What training hears of a walk besides its choices.
struct UnobservedBranches : Unobserved {
  NINES_TINY static void set_out(Id /*cell*/, double /*outlook*/, double /*weight*/) {}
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
  Id ways_offered;    ///< the trunk's next event, which waits for their branches
};

/// A branch begins wherever an event could take its way nearer to failure than the plan's base, and ends when the way
/// is back there. It counts the outages in which its way is the first that is down, so each outage has one owner.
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
  /// The window: a branch's weight times its cell's value stays between these.
  static constexpr double kLightest = 0.25, kHeaviest = 4;
  static constexpr double kMostCopies = 16;
  /// Past this many groups, drawing their failures anew would cost a copy more than its independence is worth.
  static constexpr Id kFewGroups = 12;

  NINES_TINY const Way& way() const { return here_.item(ways_.ways, state_.way); }
  NINES_TINY const Plan& plan() const { return here_.item(ways_.plans, way().plan); }
  NINES_TINY Distance distance() const { return {history_.plant, ways_}; }
  NINES_TINY double uniform() const { return history_.calendar.random.uniform(); }
  NINES_TINY Id index(Id at) const { return here_.item(ways_.indices, at); }

  NINES_FN void draw_first_spawn() {
    state_.next_spawn = policy_.spawn_rate > 0 ? state_.history.opens + uniform() / policy_.spawn_rate : kInfinity;
    state_.ways_offered = 0;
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
    if (time >= state_.history.opens && offer(event)) return;
    state_.ways_offered = 0;
    const bool was_down = history_.plant.is_down();
    history_.happen(event);
    if (was_down || !history_.plant.is_down()) return;
    history_.go_down();
    if (history_.ends_when_down()) end_history();
  }

  /// Lets the next way that the trunk's event could harm take it first. Returns false if none is left.
  NINES_FN bool offer(const Event& event) {
    const bool is_for_all = policy_.any_event_may_harm || event.kind == Event::kStart;
    if (!is_for_all && event.kind != Event::kFailure) return false;
    const bool has_chances = event.kind != Event::kStart || policy_.any_event_may_harm;
    const Run<Id> harmed = is_for_all ? Run<Id>{0, has_chances ? 1 : 0} : here_.item(ways_.ways_of_source, event.group);
    if (state_.ways_offered == harmed.size) return false;
    state_.way = is_for_all ? 0 : index(harmed[state_.ways_offered]);
    ++state_.ways_offered;
    const Id level = distance().measure(way());
    if (level >= plan().base && level <= plan().base + way().reach) leave_trunk(event, spawn_rates());
    return true;
  }

  NINES_FN void spawn() {
    state_.next_spawn += 1 / policy_.spawn_rate;
    const auto rate_of = [&](Id p) {
      return here_.item(ways_.plans, p).spawn_rate * to_real(here_.item(ways_.plans, p).ways.size);
    };
    const Run<Way> ways =
        here_.item(ways_.plans, draw_index(ways_.plans.size, uniform() * policy_.spawn_rate, rate_of)).ways;
    state_.way = ways[ways.size > 1 ? to_int(uniform() * to_real(ways.size)) : 0];
    const Id level = distance().measure(way());
    if (level < plan().base || level > plan().base + way().reach) return;
    const double per_share = spawn_rates();
    if (per_share > 0) leave_trunk(forced_failure(plan().spawn_rate / per_share), per_share);
  }

  /// Returns the rate at which a unit with a share of 1 is forced.
  NINES_FN double spawn_rates() {
    observer_.set_out(cell_of(plan().base, 0), 0, 1);
    const double shares = list_shares(plan().base);
    return shares > 0 ? plan().spawn_rate / shares : 0;
  }

  NINES_FN void leave_trunk(const Event& event, double per_share) {
    save(0);
    take(event, plan().base, per_share);
  }

  NINES_FN void step_on_branch() {
    const Id level = distance().measure(way());
    if (level >= plan().base) return end_path();
    const double outlook = look_out();
    const Id cell = cell_of(level, outlook);
    observer_.arrived(cell, moment_.weight);
    if (!keep_in_window(cell)) return back_up();
    observer_.set_out(cell, outlook, moment_.weight);
    const double shares = list_shares(level);
    const double rate = shares > 0 && outlook > 0 ? here_.item(policy_.paces, cell) / outlook : 0;
    const Event natural = history_.next_event();
    const double forced = rate > 0 ? moment_.now + draw_exponential(history_.calendar.random) / rate : kInfinity;
    const double closes = history_.events.span == Span::steady ? kInfinity : state_.history.closes;
    const double until =
        lesser(lesser(natural.time, forced), lesser(rate > 0 ? moment_.now + 2 * outlook : kInfinity, closes));
    if (until == kInfinity) return end_path();
    wait(until, rate);
    const double per_share = rate > 0 ? rate / shares : 0;
    if (until == natural.time) return take(natural, level, per_share);
    if (until == forced) return take(forced_failure(shares), level, per_share);
    if (until < closes) return;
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
    if (event.kind == Event::kFailure && per_share > 0 && is_source(event.group)) {
      const Id share = share_of(level, event.group);
      const double hazard = history_.hazard(event);
      const double forced = per_share * here_.item(policy_.shares, share);
      if (forced > 0) moment_.weight *= hazard / (hazard + forced);
      observer_.failed(share, hazard);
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

  NINES_FN bool is_source(Id g) const {
    for (const Id at : here_.item(ways_.ways_of_source, g)) {
      if (index(at) == state_.way) return true;
    }
    return false;
  }

  NINES_FN bool owns_outage() const {
    const auto& plant = history_.plant;
    if (plant.holds(way().root)) return false;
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
    distance().mark_critical(way());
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
    const Id g = index(sources[draw_index(sources.size, point, [&](Id s) { return here_.get(policy_.forced, s); })]);
    return {moment_.now, Event::kFailure, kNone, g, history_.draw_unit(g)};
  }

  /// How long the way's failed units may stay so, summed: the repair work that is left at their crews, and the waits
  /// for an inspection. It is what a guide must know of the clocks.
  NINES_CALL double look_out() const {
    const auto& plant = history_.plant;
    const bool is_mission = history_.events.span == Span::mission;
    const double longest = is_mission ? state_.history.closes - moment_.now : kInfinity;
    const double otherwise = is_mission ? longest : 1 / way().typical_rate;
    double sum = 0;
    bool is_stalled = false;
    bool is_hidden = false;
    for (const Id at : way().crews) {
      plant.for_each_served(here_.item(plant.tables.crews, index(at)),
                            [&](Id unit) { sum += lesser(history_.calendar.left(unit), longest); });
      sum += lesser(greater(plant.get(plant.tables.waiting_work, index(at)), 0.0), longest);
    }
    for (const Id at : way().sources) {
      const Id g = index(at);
      for (Id place = plant.working(g); place < plant.group(g).count; ++place) {
        const Id unit = plant.unit_at(g, place);
        const plant::Status status = plant.status(unit);
        is_hidden = is_hidden || status == plant::Status::hidden;
        is_stalled = is_stalled || status == plant::Status::lost;
        if (status != plant::Status::served) continue;
        const bool is_unlimited =
            here_.item(plant.tables.crews, plant.line(plant.kind_of(unit).line).crew).size == kInfinity;
        sum += is_unlimited ? lesser(history_.calendar.left(unit), longest) : 0;
      }
    }
    if (is_hidden) sum += lesser(time_to_inspection(), otherwise);
    if (is_stalled && is_mission && sum == 0) return longest;
    return sum > 0 ? sum : otherwise;
  }

  NINES_FN double time_to_inspection() const {
    double next = history_.events.timetable.size > 0 ? history_.next_appointment() : kInfinity;
    for (Id i = 0; i < here_.job.plant.inspections.size; ++i) {
      const Id place = here_.get(history_.events.place, history_.calendar.inspection_clock(i));
      if (place != kNone) next = lesser(next, here_.get(history_.events.due, place));
    }
    return next - moment_.now;
  }

  NINES_TINY Id cell_of(Id level, double outlook) const {
    const Id bin = (as_bits(outlook) >> (52 - kBinBits)) - (as_bits(plan().least_outlook) >> (52 - kBinBits));
    return (plan().first_level + level) * kBins + lesser(greater(bin, Id{0}), Id{kBins - 1});
  }

  /// Returns false if the branch loses its roulette.
  NINES_FN bool keep_in_window(Id cell) {
    if (policy_.values.size == 0) return true;
    const double worth = moment_.weight * here_.item(policy_.values, cell);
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
