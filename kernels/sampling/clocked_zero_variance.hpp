// The two changes of measure of a GSMP: none, and the one that would have no variance if v were exact.
#pragma once

#include "kernels/importance/solved_value.hpp"

namespace nines::kernels::gsmp {

template <class L>
struct Plain {
  using Real = typename L::Real;
  using Int = typename L::Int;
  using Mask = typename L::Mask;

  static constexpr bool kIsBiased = false;

  Int row;

  template <class Here>
  NINES_TINY static Int row_of(const Here& here, const StateHead<Int, Real>& /*head*/, Int state) {
    return L::gather(here.items(here.params().process.plain_rows), state);
  }
  template <class Here>
  NINES_TINY static Real draw_hazard(const Here& /*here*/, Mask /*mask*/, Int /*tilt*/, Int word) {
    return exponential_of(word);
  }
  NINES_TINY static void weigh_source(Mask /*fires*/, Mask /*ages*/, Real /*rate*/, Real /*drawn*/) {}
  NINES_TINY static void weigh_choice(Real /*chance*/, Real /*drawn*/) {}
};

/// A tilt maps a plain exponential E to the cumulative hazard H of a duration, linearly in each cell of this grid.
template <class Real>
using TiltGrid = Grid<Real, 2>;
inline constexpr float kTiltOrigin = 0x1p-6F;
inline constexpr Word kTiltCells = 44;  ///< up to E = 32

/// Every choice is made in proportion to its true chance times the v that it leads to.
///
/// Failures are forced at the rate b = −∂ log v / ∂t, on top of the exponential sources' rate Λ, and a sojourn weighs
/// e^(∫b). A source with the rate λ that gets the share q of both weighs λ / (q·(Λ + b)). Units that age also fail when
/// their lives run out, so theirs is λ / (λ + q·(Λ + b)), and no hazard needs a bound.
/// A duration weighs e^(E − H)·dH/dE. The weights use the true laws, so an error in v costs time only.
template <class L>
struct ZeroVariance {
  using Real = typename L::Real;
  using Int = typename L::Int;
  using Mask = typename L::Mask;

  static constexpr bool kIsBiased = true;

  Int row = 0U;
  Real firing_rate = 1.0F;  ///< Λ + b, as the sojourn ends
  Mask is_first;            ///< the move that leaves the trunk, which takes no time and has no rival
  // The step's likelihood ratio is ratio · e^log_ratio.
  Real ratio = 1.0F, log_ratio = 0.0F;

  /// The time at which ∫(Λ + b) reaches `hazard`. It lies past the earliest clock's end if that comes first.
  template <class Here>
  NINES_TINY static Real draw_wait(const Here& here, const SolvedValue<L>& v, Real rate, Real hazard) {
    const Mask runs = v.earliest.time < kNever;
    const Real speed = select(runs, v.factor.clock.speed, 1.0F);
    const Real per_work = (rate + v.other_decay) / speed;
    const auto grid = v.factor.grid();
    const auto hazard_until = [&](Int cell, Real log_value) __attribute__((always_inline)) {
      return (v.point.log_value - log_value) + per_work * (v.earliest.left - grid.edge(cell));
    };
    Int cell = 0U;
    for (Word stride = here.params().value.cell_stride; stride > 0; stride >>= 1) {
      const Int other = lesser(cell + stride, v.point.cell);
      cell = select(hazard_until(other, v.factor.at_edge(other)) >= hazard, other, cell);
    }
    const Real high = v.factor.at_edge(cell + 1U);
    const Real slope = (high - v.factor.at_edge(cell)) * grid.per_width(cell);
    const Mask is_present = cell == v.point.cell;
    const Real rest = greater(hazard - select(is_present, 0.0F, hazard_until(cell + 1U, high)), Real(0.0F));
    const Real work = rest / greater(per_work + slope, Real(1e-30F));
    return (work + select(is_present, 0.0F, v.earliest.left - grid.edge(cell + 1U))) / speed;
  }

  /// Also picks the row for the event that ends it.
  template <class Here>
  NINES_TINY void weigh_wait(const Here& here, const SolvedValue<L>& v, const StateHead<Int, Real>& head,
                             const StateRates<Int, Real>& rates, Int row_words, Real time) {
    const auto end = v.factor.at(greater(v.earliest.left - v.factor.clock.speed * time, Real(0.0F)));
    log_ratio = v.other_decay * time + (v.point.log_value - end.log_value);
    firing_rate = select(is_first, 1.0F, rates.rate + v.other_decay + end.slope * v.factor.clock.speed);
    const Mask runs = v.earliest.time < kNever;
    const Int clock = select(runs, rates.first_clock + v.earliest.position, 0U);
    const Int first_row = L::gather(here.items(here.params().value.clock_rows), clock);
    row = select(runs, first_row + (end.cell >> kCellsToRowShift) * row_words, head.row);
  }

  template <class Here>
  NINES_TINY static Int row_of(const Here& /*here*/, const StateHead<Int, Real>& head, Int /*state*/) {
    return head.row;
  }
  NINES_TINY void weigh_source(Mask fires, Mask ages, Real rate, Real drawn) {
    const Real sampled = firing_rate * drawn + select(ages && !is_first, rate, 0.0F);
    ratio = select(fires, ratio * (rate / greater(sampled, Real(1e-37F))), ratio);
  }
  NINES_TINY void weigh_choice(Real chance, Real drawn) { ratio = ratio * (chance / drawn); }

  template <class Here>
  NINES_TINY Real draw_hazard(const Here& here, Mask mask, Int tilt, Int word) {
    const TiltGrid<Real> grid{kTiltOrigin};
    const Real plain = exponential_of(word);
    const Int cell = grid.cell(plain);
    const float* const edges = here.items(here.params().tilts);
    const Real low = L::gather(edges, tilt + cell);
    const Real slope = (L::gather(edges + 1, tilt + cell) - low) * grid.per_width(cell);
    const Real hazard = low + slope * (plain - grid.edge(cell));
    ratio = select(mask, ratio * slope, ratio);
    log_ratio = select(mask, log_ratio + (plain - hazard), log_ratio);
    return hazard;
  }
};

}  // namespace nines::kernels::gsmp
