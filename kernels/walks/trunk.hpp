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

  /// It takes no more steps than the bank has room left for. Returns whether every lane has done its quota.
  NINES_TINY bool advance(const Here& here, const Bank& bank, Int trunk, Word steps) {
    for (const Word last = step + steps; step != last && any(is_active()); ++step) take_step(here, bank, trunk);
    return !any(is_active());
  }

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
    const auto v =
        SolvedValue<L>::of(here, process, rates, read<StateValue>(here, params.process.values, process.state));
    const Earliest<L>& earliest = v.earliest;
    // The time scale must not depend on where the snapshots fall, so one that follows another keeps its pace.
    log_pace = select(has_looked, log_pace,
                      lesser(greater(v.log_value + params.log_first_weight, Real(kLeastLogPace)), Real(kMostLogPace)));
    const Real pace =
        select(has(head.flags, kInBase), exponential(log_pace) * select(is_early, params.early_pace, 1.0F), 0.0F);
    const Real to_snapshot = select(pace > 0.0F, until_snapshot / pace, kNever);
    const Real to_source = select(rates.rate > 0.0F, exponential_of(draws.wait) / rates.rate, kNever);
    const Real to_event = lesser(lesser(to_source, earliest.time), process.until_life_ends());
    const Mask waits = active && !has(head.flags, kPending);
    const Real time = select(waits, lesser(lesser(to_event, to_snapshot), left), 0.0F);
    const Mask closes = waits && time == left;
    const Mask looks = waits && !closes && time == to_snapshot;
    const Mask moves = waits && !closes && !looks;
    const Mask clock_ends = moves && time == earliest.time;
    const Mask source_fires = moves && !clock_ends && time == to_source;
    const Sojourn<L> sojourn{time, source_fires, clock_ends, moves && !clock_ends && !source_fires, earliest.position};

    Plain<L> plain{Plain<L>::row_of(here, head, process.state)};
    const auto outcome = process.happen(here, bank.words, head, sojourn, plain, draws);
    const auto next = process.head(here);
    const Real excess = process.set_clock(here, bank.words, active, next, rates, sojourn, plain, draws);
    const Real arrivals = select(source_fires, 1.0F, 0.0F) - rates.rate * time;
    control = control + select(is_early, 0.0F, excess + params.work_of_source * arrivals);
    transitions = transitions + select(outcome.happened, 1.0F, 0.0F);
    pass(time);
    until_snapshot = select(looks, params.spacing, greater(until_snapshot - pace * time, Real(0.0F)));
    has_looked = looks;
    if (any(looks)) deposit(here, bank, trunk, looks, rates.clocks);
    end_step(here, bank, closes, active && (process.is_absorbed(here, bank.words, next) || has(next.flags, kUnlisted)));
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

  NINES_TINY void deposit(const Here& here, const Bank& bank, Int trunk, Mask mask, Int clocks) {
    const TrunkBranchParams& params = here.params();
    const Int snapshot = bank.deposit_of(trunk, deposits);
    const Real to_horizon = params.is_mission ? left + select(is_early, params.late_length, 0.0F) : Real(kNever);
    const auto places = L::unpack(snapshot);
    const auto states = L::unpack(process.state);
    const auto times = L::unpack(to_horizon);
    const auto weights = L::unpack(params.log_first_weight - log_pace);
    const auto dues = L::unpack(process.next_due - process.now);
    const auto scales = L::unpack(select(is_early, 1.0F / params.early_pace, 1.0F));
    const auto lanes = L::unpack(here.lane);
    const auto blocks = L::unpack(process.block);
    const auto nows = L::unpack(process.now);
    L::for_each(mask, [&](int i) {
      float* const words = bank.words + places[i];
      *reinterpret_cast<SnapshotHead*>(words) = {
          states[i], times[i], weights[i], dues[i], 0, scales[i], kFirstBranchSlot + 2 * step, lanes[i]};
      copy_block(params.process, bank.words + blocks[i], words + Bank::block_at(params), nows[i]);
    });
    save_clocks(here, bank, mask, snapshot, clocks);
    deposits = deposits + select(mask, 1U, 0U);
  }

  NINES_TINY void end_step(const Here& here, const Bank& bank, Mask closes, Mask stops) {
    const TrunkBranchParams& params = here.params();
    if (const Mask is_old = process.now > params.longest_epoch; any(is_old)) {
      const auto blocks = L::unpack(process.block);
      const auto nows = L::unpack(process.now);
      L::for_each(is_old,
                  [&](int i) { copy_block(params.process, bank.words + blocks[i], bank.words + blocks[i], nows[i]); });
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
