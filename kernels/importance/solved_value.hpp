// The importance function that sees the clocks. With u the work that they have left,
//     v(s, u) = V(s) · Π φᵢ(s, uᵢ)
// is the reward to come after the present sojourn. For one clock that is exact; host/gsmp/value_solver.hpp solves it.
#pragma once

#include "kernels/process/gsmp/process.hpp"

namespace nines::kernels::gsmp {

template <class Real>
using ClockGrid = Grid<Real, 3>;
/// So many cells of the earliest clock share a row of choices.
inline constexpr int kCellsToRowShift = 2;

struct ValueTables {
  Table<float> curves;
  Table<Word> packed;      ///< a PackedFactor for each cell of those
  Table<Word> clock_rows;  ///< by clock: the first of the rows for when it is the earliest
  Word cell_stride = 0;    ///< the first step of a binary search in the longest curve
  /// A reward at time t counts e^(−discount·t) in v, which so aims at rewards within a mission.
  float discount = 0;
};

/// log φ of one clock, which is linear in each cell, never falls, and is level in the last.
template <class L>
struct Factor {
  using Real = typename L::Real;
  using Int = typename L::Int;

  struct Point {
    Int cell;
    Real log_value, slope;
  };

  const float* curves;
  Clock<Int, Real> clock;

  NINES_TINY ClockGrid<Real> grid() const { return {clock.origin}; }
  NINES_TINY Real at_edge(Int cell) const { return L::gather(curves, clock.curve + cell); }
  NINES_TINY Point at(Real left) const {
    const Int cell = lesser(grid().cell(left), clock.last_cell);
    const Real low = at_edge(cell);
    const Real slope = (at_edge(cell + 1U) - low) * grid().per_width(cell);
    return {cell, low + slope * (left - grid().edge(cell)), slope};
  }
};

/// A cell's two logarithms in one word, which is precise enough for all clocks but the earliest: that of φ, and that
/// of its factor in the rate at which the sources should fire.
struct PackedFactor {
  static constexpr float kSteps = 512, kLargest = 63;
  static constexpr Word kZero = 1 << 15;

  NINES_TINY static Word of(float log_value, float log_gain) { return half(log_value) << 16 | half(log_gain); }
  NINES_TINY static Word half(float x) {
    return to_int(lesser(greater(x, -kLargest), kLargest) * kSteps + (kZero + 0.5F));
  }
  template <class Int>
  NINES_TINY static auto sum_of(Int halves, Int count) {
    return (to_real(halves) - to_real(count) * float{kZero}) * (1 / kSteps);
  }
};

/// v at the start of a sojourn, and how it falls as the clocks run down.
template <class L>
struct SolvedValue {
  using Real = typename L::Real;
  using Int = typename L::Int;
  using Mask = typename L::Mask;

  Real log_value;
  /// −∂ log v / ∂t from the discount and all clocks but the earliest. By the equation for v, that is what the sources
  /// add to it, less the earliest clock's slope.
  Real other_decay;
  Earliest<L> earliest;
  Factor<L> factor;  ///< of that clock
  typename Factor<L>::Point point;

  /// It is right in the lanes of the mask.
  template <class Here>
  NINES_TINY static SolvedValue of(const Here& here, Mask mask, const StateRates<Int, Real>& rates,
                                   const StateValue<Int, Real>& own, const Earliest<L>& earliest) {
    const ValueTables& tables = here.params().value;
    const Mask runs = earliest.time < kNever;
    const Factor<L> factor{
        here.items(tables.curves),
        read<Clock>(here, here.params().process.clocks, select(runs, rates.first_clock + earliest.position, 0U))};
    SolvedValue v{own.log_value, tables.discount, earliest, factor, factor.at(earliest.left)};
    v.log_value = v.log_value + v.point.log_value;
    const Int others = rates.clocks - select(runs, 1U, 0U);
    const Mask has_others = mask && !(others == 0U);
    if (!any(has_others)) return v;

    Int values = 0U;
    Int gains = 0U;
    Process<Here>::for_each_clock(
        here, rates, select(has_others, rates.clocks, 0U),
        [&](Word /*position*/, const Clock<Int, Real>& clock, Real left, Mask exists) __attribute__((always_inline)) {
          const Int cell = lesser(ClockGrid<Real>{clock.origin}.cell(left), clock.last_cell);
          const Int word = select(exists, L::gather(here.items(tables.packed), clock.curve + cell), 0U);
          values = values + (word >> 16);
          gains = gains + (word & 0xFFFFU);
        });
    const Int of_earliest = L::gather(here.items(tables.packed), factor.clock.curve + v.point.cell) >> 16;
    v.log_value = select(has_others, v.log_value + PackedFactor::sum_of(values - select(runs, of_earliest, 0U), others),
                         v.log_value);
    const Real gain = exponential(own.log_gain + PackedFactor::sum_of(gains, rates.clocks));
    const Real decay = greater(gain - own.failure_rate - v.point.slope * factor.clock.speed, v.other_decay);
    v.other_decay = select(has_others, decay, v.other_decay);
    return v;
  }
};

}  // namespace nines::kernels::gsmp
