// The jump chain of the classic model class, in three words and single precision.
#pragma once

#include "kernels/markov/general_chain.hpp"

namespace nines::kernels {

/// For k-of-n groups in series with one shared or unlimited crew, under balanced failure biasing or
/// none. `counts` has a bit field of working units for each group, offset so that its top bit is
/// set while the group is up. `low` and `high` are a stack of the failed units' kinds, five bits
/// each. A lane that outgrows the stack reports it, and the host reruns the job on a GeneralChain.
template <class Lanes>
struct PackedChain {
  using L = Lanes;
  using Here = Context<L>;
  using Real = typename L::Real;
  using Int = typename L::Int;
  using Mask = typename L::Mask;

  static constexpr int kStepsPerBlock = 4;

  Int counts, low, high;
  Real failed;
  Real deepest;
  Real failures, work;  ///< the sums of the working units' failure rates and the failed units' repair rates
  Real stay;            ///< 1/q(x)
  Real repair_chance;
  Mask is_down, fails;
  Int outcome;
  Real point;  ///< where in `work` the chosen repair lies

  NINES_TINY void start(const Here& here) {
    restore(here, L::all());
  }
  NINES_TINY void restore(const Here& here, Mask mask) {
    counts = select(mask, here.job.packed.all_working, counts);
    failed = select(mask, 0.0F, failed);
    failures = select(mask, here.job.packed.total_rate, failures);
    work = select(mask, 0.0F, work);
    is_down = is_down && !mask;
  }
  NINES_TINY void finish(const Here& here) const {
    here.count(Column::overflows, select(deepest > float{kPackedCapacity}, 1.0F, 0.0F));
  }

  NINES_TINY Mask down() const { return is_down; }
  /// An overflow ends every later cycle at once, so that the lane finishes whatever its state.
  NINES_TINY Mask away() const { return failed > 0.0F && deepest <= float{kPackedCapacity}; }
  NINES_TINY static Mask stuck() { return !L::all(); }

  NINES_TINY static Real uniform(const Array<Int, 4>& words, int part) { return to_real(words[part] >> 8) * 0x1p-24F; }

  NINES_TINY Real holding(const Here& here) {
    const float size = here.job.packed.crew_size;
    const Real sharers = greater(failed, size);  // repairs run at size / sharers
    const Real inverse = 1.0F / (failures * sharers + work * size);
    repair_chance = work * size * inverse;
    stay = sharers * inverse;
    return stay;
  }

  NINES_TINY Real choose(const Here& here, Real u, const Steering<L>& steering, std::uint32_t step) {
    const PackedOptions& packed = here.job.packed;
    const Mask home = failed == 0.0F;
    const Real per_outcome = select(home, to_real(packed.outcomes), packed.outcomes_per_bias);
    fails = home || u < packed.bias;
    outcome = lesser(to_int(u * per_outcome), packed.outcomes - 1);
    point = (u - packed.bias) * packed.per_rest * work;
    const Real ratio = select(fails, rate_of(here, outcome) * per_outcome * stay, repair_chance * packed.per_rest);
    if (any(!steering.biased)) choose_plainly(here, u, !steering.biased, step);
    return select(steering.biased, ratio, 1.0F);
  }

  NINES_TINY StepSlope<Real> slope(const Here& here, Id p) const {
    const Parameter& parameter = here.item(here.job.slopes.parameters, p);
    StepSlope<Real> slope{0.0F, select(fails, L::lookup(here.item(here.job.packed.log_slopes, p).items, outcome), 0.0F)};
    for (Id s = 0; s < parameter.slopes; ++s) {
      const PackedSlope& field = here.item(here.job.packed.slopes, parameter.first_slope + s);
      slope.total = slope.total + field.slope * to_real((counts & field.mask) - field.zero);
    }
    return slope;
  }

  template <class Scored>
  NINES_TINY void apply(const Here& here, Mask /*all*/, std::uint32_t /*step*/, const Scored& /*scored*/) {
    const PackedTables& table = tables(here);
    const Int failing = L::lookup(table.kind.items, outcome);
    const Int repaired = take_off_stack(table, !fails);
    put_on_stack(fails, failing);
    const Int kind = select(fails, failing, repaired);
    const Int one = L::lookup(table.one.items, kind);
    count_change(table, kind, select(fails, 1.0F, -1.0F));
    counts = select(fails, counts - one, counts + one);
    if (here.job.packed.has_victims) fail_victim(table);
    deepest = greater(deepest, failed);
    is_down = (counts & here.job.packed.guards) != here.job.packed.guards;
  }

 private:
  static constexpr int kBits = 5;
  static constexpr int kPerWord = kPackedCapacity / 2;
  static constexpr int kTopShift = kBits * (kPerWord - 1);
  static constexpr std::uint32_t kEntry = kPackedEntries - 1;

  NINES_TINY static const PackedTables& tables(const Here& here) { return here.item(here.job.packed.tables, 0); }

  NINES_TINY Real rate_of(const Here& here, Int k) const {
    const PackedTables& table = tables(here);
    return L::lookup(table.rate.items, k) * to_real((counts & L::lookup(table.own_mask.items, k)) - L::lookup(table.own_zero.items, k));
  }

  NINES_TINY void choose_plainly(const Here& here, Real u, Mask mask, std::uint32_t step) {
    const Mask plain_failure = mask && u >= repair_chance;
    fails = (fails && !mask) || plain_failure;
    point = select(mask, u / repair_chance * work, point);
    if (!any(plain_failure)) return;

    const PackedTables& table = tables(here);
    Real left = uniform(here.random_words(step, 1), 0) * failures;
    Mask found = !L::all();
    for (int k = 0; k < static_cast<int>(here.job.packed.outcomes); ++k) {
      const Real rate = table.rate[k] * to_real((counts & table.own_mask[k]) - table.own_zero[k]);
      const Mask takes = plain_failure && rate > 0.0F && (left >= 0.0F || !found);
      outcome = select(takes, static_cast<std::uint32_t>(k), outcome);
      found = found || takes;
      left = left - rate;
    }
    // With every unit failed, what is left of `failures` is rounding error.
    fails = fails && (found || !mask);
  }

  NINES_TINY void count_change(const PackedTables& table, Int kind, Real units) {
    failures = failures - units * L::lookup(table.failure_rate.items, kind);
    work = work + units * L::lookup(table.repair_rate.items, kind);
    failed = failed + units;
  }

  NINES_TINY void fail_victim(const PackedTables& table) {
    const Int victim = L::lookup(table.victim.items, outcome);
    if (!any(fails && victim != kNoVictim)) return;
    const Int kind = victim & kEntry;
    const Mask mask = fails && victim != kNoVictim && (counts & L::lookup(table.mask.items, kind)) != L::lookup(table.zero.items, kind);
    put_on_stack(mask, kind);
    count_change(table, kind, select(mask, 1.0F, 0.0F));
    counts = select(mask, counts - L::lookup(table.one.items, kind), counts);
  }

  NINES_TINY void put_on_stack(Mask mask, Int kind) {
    high = select(mask, (high << kBits) | ((low >> kTopShift) & kEntry), high);
    low = select(mask, (low << kBits) | kind, low);
  }

  /// Returns the kind of the unit that `point` falls on, and lets the top of the stack take its place.
  NINES_TINY Int take_off_stack(const PackedTables& table, Mask mask) {
    const Int top = low & kEntry;
    Int kind = top;
    Int shift = 0U;
    Real left = point;
    Mask searching = mask;
    NINES_UNROLL
    for (int i = 1; i < kPackedCapacity; ++i) {
      left = left - L::lookup(table.repair_rate.items, kind);
      searching = searching && left >= 0.0F && failed > static_cast<float>(i);
      if (!any(searching)) break;
      kind = select(searching, ((i < kPerWord ? low : high) >> (kBits * (i % kPerWord))) & kEntry, kind);
      shift = select(searching, static_cast<std::uint32_t>(kBits * (i % kPerWord) + (i < kPerWord ? 0 : 32)), shift);
    }
    const Int swap = (kind ^ top) << (shift & 31U);
    const Int new_low = select(shift < 32U, low ^ swap, low);
    const Int new_high = select(shift < 32U, high, high ^ swap);
    constexpr std::uint32_t kBelowTop = (1U << kTopShift) - 1;
    low = select(mask, ((new_low >> kBits) & kBelowTop) | (new_high << kTopShift), low);
    high = select(mask, new_high >> kBits, high);
    return kind;
  }
};

}  // namespace nines::kernels
