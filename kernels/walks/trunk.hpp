// The trunk: a plain history, which keeps the true ages and clocks. While it is in the base it deposits snapshots, from
// which branches estimate what leaving the base earns. They are evenly spaced from a random offset, on a time scale
// whose pace is v, so that all branches start about equally heavy.
#pragma once

#include "kernels/walks/bank.hpp"

namespace nines::kernels::gsmp {

/// A first outage ends a mission. In the long run the system starts anew, so that outages come at the rate 1 / MTTF.
template <class Here>
struct Trunk {
  using L = typename Here::L;
  using Real = typename L::Real;
  using Int = typename L::Int;
  using Mask = typename L::Mask;

  Process<Here> process;
  Word step;
  Int histories_left;
  Mask opens, restarts;  ///< in the next step: a new history; the system alone
  Mask is_early;
  Real left, lost_time;  ///< of the history's present part, with what rounding took from it
  Real until_snapshot, log_pace;
  Mask has_looked;
  Real transitions, control;
  Int deposits;  ///< since the launcher last emptied the bank

  /// `trunk` numbers the lanes among those that share the bank.
  NINES_TINY void start(const Here& here, const Bank& bank, Int trunk) {
    process.block = bank.own_of(trunk) + Bank::block_at(here.params());
    histories_left = here.params().is_mission ? here.round.quota : 1U;
    opens = restarts = L::all();
    until_snapshot = here.params().spacing * uniform(here.random_words(0, kStartSlot)[0]);
  }

  /// It stops early when a lane has no room left in the bank. Returns whether every lane has done its quota.
  NINES_TINY bool advance(const Here& here, const Bank& bank, Int trunk, Word steps) {
    for (const Word last = step + steps; step != last && any(is_active()) && !is_full(bank); ++step)
      take_step(here, bank, trunk);
    return !any(is_active());
  }
  NINES_TINY bool is_full(const Bank& bank) const { return any(deposits == bank.room); }

  NINES_TINY void finish(const Here& here) const {
    here.count(Column::transitions, transitions);
    here.add(here.sums(), static_cast<Id>(Sum::control), control);
  }

 private:
  /// A step has two slots. The branch of step n has the two from kFirstBranchSlot + 2n.
  static constexpr Word kStartSlot = 2, kFirstBranchSlot = 6;
  /// v may be wrong, and the trunk must get on.
  static constexpr float kLeastLogPace = -4, kMostLogPace = 6;

  NINES_TINY static Real uniform(Int word) { return (to_real(word >> 9) + 0.5F) * 0x1p-23F; }
  NINES_TINY Mask is_active() const { return !(histories_left == 0U); }
  NINES_TINY static float late_length(const Here& here) {
    return here.params().late_length * (here.params().is_mission ? 1.0F : to_real(here.round.quota));
  }

  NINES_TINY void take_step(const Here& here, const Bank& bank, Int trunk) {
    const TrunkBranchParams& params = here.params();
    const Mask active = is_active();
    if (any(restarts)) restart(here, bank);
    const auto draws = Draws<L>::of(params.process, here.round, step, 0U, here.lane);
    const auto head = process.head(here);
    const auto rates = process.rates(here);
    const Earliest<L> earliest = process.race(here, rates);
    const Real pace = pace_in(here, head, rates, earliest);
    const Mask has_sources = rates.rate > 0.0F;
    const Real to_source =
        any(has_sources) ? select(has_sources, exponential_of(draws.wait) / rates.rate, kNever) : Real(kNever);
    const Real to_event = lesser(lesser(lesser(to_source, earliest.time), process.until_life_ends()), left);
    const Mask waits = active && !has(head.flags, kPending);
    // A step deposits one snapshot on its way, and stops at a second.
    const Mask passes = waits && until_snapshot < pace * to_event;
    deposit(here, bank, trunk, passes, rates.clocks, select(passes, lesser(until_snapshot / pace, to_event), 0.0F));
    until_snapshot = until_snapshot + select(passes, params.spacing, 0.0F);
    const Mask looks = passes && until_snapshot < pace * to_event;
    const Real time = select(looks, lesser(until_snapshot / pace, to_event), select(waits, to_event, 0.0F));
    const Mask closes = waits && !looks && time == left;
    const Mask moves = waits && !looks && !closes;
    const Mask clock_ends = moves && time == earliest.time;
    const Mask source_fires = moves && !clock_ends && time == to_source;
    const Mask life_ends = params.alternates && step % 2 != 0 ? !L::all() : moves && !clock_ends && !source_fires;
    const Sojourn<L> sojourn{time, source_fires, clock_ends, life_ends, earliest.position};

    Plain<L> plain{Plain<L>::row_of(here, head, process.state)};
    const auto outcome = process.happen(here, bank.words, head, sojourn, plain, draws);
    const auto next = process.head(here);
    const Real excess = process.set_clock(here, bank.words, active, next, rates, sojourn, plain, draws);
    const Real arrivals = select(source_fires, 1.0F, 0.0F) - rates.rate * time;
    control = control + select(is_early, 0.0F, excess + params.work_of_source * arrivals);
    transitions = transitions + select(outcome.happened, 1.0F, 0.0F);
    pass(time);
    until_snapshot = select(looks, 0.0F, greater(until_snapshot - pace * time, Real(0.0F)));
    has_looked = looks;
    end_step(here, bank, closes, active && (process.is_absorbed(here, bank.words, next) || has(next.flags, kUnlisted)));
  }

  /// The time scale must not depend on where the snapshots fall, so a step that follows one keeps its pace.
  NINES_TINY Real pace_in(const Here& here, const StateHead<Int, Real>& head, const StateRates<Int, Real>& rates,
                          const Earliest<L>& earliest) {
    const TrunkBranchParams& params = here.params();
    const Mask is_in_base = has(head.flags, kInBase);
    if (!any(is_in_base)) return 0.0F;
    if (const Mask is_new = is_in_base && !has_looked; any(is_new)) {
      const auto value = read<StateValue>(here, params.process.values, process.state);
      const Real log_worth =
          SolvedValue<L>::of(here, is_new, rates, value, earliest).log_value + params.log_first_weight;
      log_pace = select(is_new, lesser(greater(log_worth, Real(kLeastLogPace)), Real(kMostLogPace)), log_pace);
    }
    return select(is_in_base, exponential(log_pace) * select(is_early, params.early_pace, 1.0F), 0.0F);
  }

  NINES_TINY void restart(const Here& here, const Bank& bank) {
    const TrunkBranchParams& params = here.params();
    const auto draws = Draws<L>::of(params.process, here.round, step, kStartSlot + 1, here.lane);
    process.start(here, bank.words, restarts, !params.is_mission && step == 0, draws);
    // A fixed share of a long history warms up, so that what is left of the start shrinks as the run grows.
    const Real early = params.is_mission
                           ? Real(params.early_length)
                           : params.early_length + late_length(here) * 0.0625F + params.period * uniform(draws.wait);
    is_early = (is_early && !opens) || (opens && early > 0.0F);
    left = select(opens, select(is_early, early, late_length(here)), left);
    lost_time = select(opens, 0.0F, lost_time);
    opens = restarts = !L::all();
  }

  /// By Kahan's summation, as a repair may be a millionth of the history.
  NINES_TINY void pass(Real time) {
    const Real owed = time + lost_time;
    const Real after = left - owed;
    lost_time = owed - (left - after);
    left = greater(after, Real(0.0F));
  }

  /// Of the state as it will be after `time`.
  NINES_TINY void deposit(const Here& here, const Bank& bank, Int trunk, Mask mask, Int clocks, Real time) {
    const TrunkBranchParams& params = here.params();
    const Int snapshot = bank.deposit_of(trunk, deposits);
    const Real then = process.now + time;
    copy_blocks<L>(params.process, bank.words, mask, process.block, snapshot + Bank::block_at(params), then);
    if (!any(mask)) return;
    const Real to_horizon =
        params.is_mission ? (left - time) + select(is_early, params.late_length, 0.0F) : Real(kNever);
    const auto places = L::unpack(snapshot);
    const auto states = L::unpack(process.state);
    const auto times = L::unpack(to_horizon);
    const auto weights = L::unpack(params.log_first_weight - log_pace);
    const auto dues = L::unpack(process.next_due - then);
    const auto scales = L::unpack(select(is_early, 1.0F / params.early_pace, 1.0F));
    const auto lanes = L::unpack(here.lane);
    L::for_each(mask, [&](int i) {
      *reinterpret_cast<SnapshotHead*>(bank.words + places[i]) = {
          states[i], times[i], weights[i], dues[i], 0, scales[i], kFirstBranchSlot + 2 * step, lanes[i]};
    });
    save_clocks(here, bank, mask, snapshot, clocks, time);
    deposits = deposits + select(mask, 1U, 0U);
  }

  NINES_TINY void end_step(const Here& here, const Bank& bank, Mask closes, Mask stops) {
    const TrunkBranchParams& params = here.params();
    if (params.process.groups.size > 0) {
      const Mask is_old = process.now > params.longest_epoch;
      copy_blocks<L>(params.process, bank.words, is_old, process.block, process.block, process.now);
      process.next_due = select(is_old, process.next_due - process.now, process.next_due);
      process.now = select(is_old, 0.0F, process.now);
    }
    if (!any(closes || stops)) return;
    const Mask ends = params.is_mission ? (closes && !is_early) || stops : closes && !is_early;
    left = select(closes, late_length(here), left);
    lost_time = select(closes, 0.0F, lost_time);
    is_early = is_early && !closes;
    histories_left = histories_left - select(ends, 1U, 0U);
    opens = ends && is_active();
    restarts = (ends || stops) && is_active();
  }
};

}  // namespace nines::kernels::gsmp
