// The jump chain of the classic model class, in three words and single precision.
#pragma once

#include "kernels/markov/general_chain.hpp"

namespace nines::kernels {

/// For k-of-n groups in series with one shared or unlimited crew, under balanced failure biasing or none.
///
/// `counts` has a bit field of working units for each group. The failed units' kinds, five bits each, form a
/// stack that alternates between `even` and `odd`. A lane that outgrows it reports that, and the host reruns the
/// job on a GeneralChain.
///
/// A repair picks a failed unit evenly, and accepts it in proportion to its rate. After a rejection the lane
/// spends its next step on picking again, which keeps loops and branches out of the step.
template <class Lanes>
struct PackedChain {
  using L = Lanes;
  using Here = Context<L>;
  using Real = typename L::Real;
  using Int = typename L::Int;
  using Mask = typename L::Mask;

  static constexpr int kStepsPerBlock = 4;

  Int counts, even, odd;
  Real failed;

  Real failures, work;  ///< the sums of the working units' failure rates and the failed units' repair rates
  Real threshold;       ///< the biased chance that the coming step is a failure: 1 in state 0, and 0 after a rejection
  Mask is_down;

  // The step under way.
  Real stay;  ///< 1/q(x)
  Real repair_chance;
  Mask fails;
  Real point;  ///< its whole part is `index`, and its fraction decides on acceptance
  Int index;   ///< of the outcome, or into the stack

  NINES_TINY void start(const Here& here) { restore(here, L::all()); }
  NINES_TINY void restore(const Here& here, Mask mask) {
    counts = select(mask, here.job.packed.all_working, counts);
    failed = select(mask, 0.0F, failed);
    failures = select(mask, here.job.packed.total_rate, failures);
    work = select(mask, 0.0F, work);
    threshold = select(mask, 1.0F, threshold);
    is_down = is_down && !mask;
  }
  NINES_TINY static void note_stuck(const Here& here, Mask mask) {
    here.count(Column::overflows, select(mask, 1.0F, 0.0F));
  }

  NINES_TINY Mask down() const { return is_down; }
  NINES_TINY Mask away() const { return failed > 0.0F; }
  NINES_TINY Mask stuck() const { return failed > float{kPackedCapacity}; }
  NINES_TINY Mask idle() const { return threshold == 0.0F; }

  NINES_TINY static Real uniform(const Array<Int, 4>& words, int part) { return to_real(words[part] >> 8) * 0x1p-24F; }

  NINES_TINY Real holding(const Here& here) {
    const float size = here.job.packed.crew_size;
    const Real sharers = greater(failed, size);  // repairs run at size / sharers
    const Real inverse = 1.0F / (failures * sharers + work * size);
    repair_chance = work * size * inverse;
    stay = sharers * inverse;
    return select(idle(), 0.0F, stay);
  }

  NINES_TINY Real choose(const Here& here, Real u, const Steering<L>& steering, std::uint32_t step) {
    const PackedOptions& packed = here.job.packed;
    const Real per_outcome = select(away(), packed.outcomes_per_bias, packed.outcomes_at_home);
    const Real per_rest = select(idle(), 1.0F, packed.per_rest);
    fails = u < threshold;
    point = select(fails, u * per_outcome, (u - threshold) * per_rest * failed);
    if (steering.is_mixed && any(!steering.biased && !idle()))
      choose_plainly(here, u, !steering.biased && !idle(), step);
    index = to_int(point);

    const PackedTables& table = tables(here);
    const Real rate = L::lookup(table.rate.items, index) * to_real(counts & L::lookup(table.field.items, index));
    const Real ratio = select(fails, rate * per_outcome * stay, select(idle(), 1.0F, repair_chance * per_rest));
    return steering.is_mixed ? select(steering.biased, ratio, 1.0F) : ratio;
  }

  NINES_TINY StepSlope<Real> slope(const Here& here, Id p) const {
    const Parameter& parameter = here.item(here.job.slopes.parameters, p);
    StepSlope<Real> slope{0.0F, select(fails, L::lookup(here.item(here.job.packed.log_slopes, p).items, index), 0.0F)};
    for (Id s = 0; s < parameter.slopes; ++s) {
      const PackedSlope& entry = here.item(here.job.packed.slopes, parameter.first_slope + s);
      slope.total = slope.total + entry.slope * to_real(counts & entry.field);
    }
    return slope;
  }

  template <class Scored>
  NINES_TINY Real apply(const Here& here, Mask /*all*/, std::uint32_t /*step*/, const Scored& /*scored*/) {
    const PackedOptions& packed = here.job.packed;
    threshold = packed.bias;
    if (perhaps(!fails)) repair(here);
    if (perhaps(fails)) fail(tables(here), packed.victims_may_run_out ? with_victims_left(tables(here)) : index);

    is_down = ((counts + packed.margins) & packed.guards) != packed.guards;
    return 1.0F;
  }

 private:
  static constexpr std::uint32_t kEntry = kPackedEntries - 1;

  NINES_TINY static const PackedTables& tables(const Here& here) { return here.item(Table<PackedTables>{}, 0); }

  NINES_TINY void choose_plainly(const Here& here, Real u, Mask mask, std::uint32_t step) {
    // With every unit failed, what is left of `failures` is rounding error.
    const Mask plain_failure = mask && u >= repair_chance && counts != 0U;
    fails = (fails && !mask) || plain_failure;
    point = select(mask, lesser(u / repair_chance, 1 - 0x1p-24F) * failed, point);
    if (!any(plain_failure)) return;

    const PackedTables& table = tables(here);
    Real left = uniform(here.random_words(step, 1), 0) * greater(failures, 0.0F);
    for (int k = 0; k < here.job.packed.outcomes; ++k) {
      const Real rate = table.rate[k] * to_real(counts & table.field[k]);
      point = select(plain_failure && rate > 0.0F && left >= 0.0F, static_cast<float>(k), point);
      left = left - rate;
    }
  }

  /// The top of the stack takes the place of the unit repaired.
  NINES_TINY void repair(const Here& here) {
    const PackedTables& table = tables(here);
    const Mask in_even = (index & 1U) == 0U;
    const Int level = index >> 1;
    const Int shift = (level << 2) + level;  // × kPackedBits
    const Int kind = (select(in_even, even, odd) >> shift) & kEntry;
    const Real rate = L::lookup(table.repair_rate.items, kind);
    const Mask accepted = (point - to_real(index)) * lesser(work, here.job.packed.fastest_repair) < rate;
    const Mask mask = !fails && accepted;
    threshold = select(fails || accepted, threshold, 0.0F);
    if (!perhaps(mask)) return;

    const Int swap = ((kind ^ even) & kEntry) << shift;
    const Int below = select(in_even, even ^ swap, even) >> kPackedBits;
    even = select(mask, select(in_even, odd, odd ^ swap), even);
    odd = select(mask, below, odd);
    counts = select(mask, counts + L::lookup(table.one.items, kind), counts);
    failures = select(mask, failures + L::lookup(table.failure_rate.items, kind), failures);
    work = select(mask, work - rate, work);
    failed = select(mask, failed - 1.0F, failed);
  }

  NINES_TINY Int with_victims_left(const PackedTables& table) const {
    const Int others = counts - L::lookup(table.own_one.items, index);
    return select((others & L::lookup(table.victim_field.items, index)) == 0U, L::lookup(table.alone.items, index),
                  index);
  }

  NINES_TINY void fail(const PackedTables& table, Int outcome) {
    const Int kinds = L::lookup(table.kinds.items, outcome);
    const Mask with_victim = fails && kinds > kWithoutVictim;
    const Int pushed = (odd << kPackedBits) | (kinds & kEntry);
    const Int pushed_again = (even << kPackedBits) | (kinds >> kVictimShift);
    odd = select(with_victim, pushed, select(fails, even, odd));
    even = select(with_victim, pushed_again, select(fails, pushed, even));
    counts = select(fails, counts - L::lookup(table.units_lost.items, outcome), counts);
    failures = select(fails, failures - L::lookup(table.failures_lost.items, outcome), failures);
    work = select(fails, work + L::lookup(table.work_added.items, outcome), work);
    failed = select(fails, failed + 1.0F, failed);
    failed = select(with_victim, failed + 1.0F, failed);
  }
};

}  // namespace nines::kernels
