// Failures that spread.
#pragma once

#include "kernels/system/population.hpp"

namespace nines::kernels {

/// Fails the victims of an outcome. The `Witness` gives the random numbers and hears what happened:
///   draw(slot)             a UniformPair; a slot is never asked for twice
///   chose(mask, choice)    a chance was taken; `choice` indexes SlopeTables::choices
///   struck(mask, kind)     a victim is about to fail
template <class L>
struct Propagation {
  using Here = Context<L>;
  using Real = typename L::Real;
  using Int = typename L::Int;
  using Mask = typename L::Mask;

  static constexpr int kVictimBits = 16;

  template <class Witness>
  NINES_FN static void spread(const Here& here, Population<L>& population, Mask mask, Int outcome, Witness& witness) {
    const SystemTables& system = here.job.system;
    if (system.strikes.size == 0) return;
    const Int first = here.gather(system.outcomes, outcome, &Outcome::first_strike);
    const Int strikes = select(mask, here.gather(system.outcomes, outcome, &Outcome::strikes), 0);
    for (Id s = 0; any(s < strikes); ++s) {
      const Int strike = select(s < strikes, first + s, 0);
      const auto slot = static_cast<std::uint32_t>((s + 1) << kVictimBits);
      Mask happens = s < strikes;
      if (system.has_drawn_strikes) {
        const Mask lands = witness.draw(slot).first < here.gather(system.strikes, strike, &Strike::probability);
        witness.chose(happens, system.outcomes.size + 2 * system.kinds.size + strike + strike + select(lands, 1, 0));
        happens = happens && lands;
      }
      const Int count = here.gather(system.strikes, strike, &Strike::count);
      for (Id n = 0; any(happens && n < count); ++n) {
        happens = fail_victim(here, population, happens && n < count, strike, slot + 1 + static_cast<std::uint32_t>(n),
                              witness);
      }
    }
  }

 private:
  /// Returns the lanes that had a victim left.
  template <class Witness>
  NINES_FN static Mask fail_victim(const Here& here, Population<L>& population, Mask mask, Int strike,
                                   std::uint32_t slot, Witness& witness) {
    const SystemTables& system = here.job.system;
    Int group = here.gather(system.strikes, strike, &Strike::first_group);
    Int mode = here.gather(system.strikes, strike, &Strike::mode);
    const Mask drawn = mode == kDrawn;
    if (system.has_drawn_strikes) {
      const auto u = witness.draw(slot);
      group = draw_copy(here, group, here.gather(system.strikes, strike, &Strike::groups), u.first);
      mode = select(drawn, draw_mode(here, group, u.second), mode);
    }
    const Int kind = here.gather(system.groups, group, &Group::first_kind) + mode;
    const Mask fails = mask && Population<L>::working(here, group) > 0.0;
    if (system.has_drawn_strikes) witness.chose(fails && drawn, system.outcomes.size + system.kinds.size + kind);
    witness.struck(fails, kind);
    population.fail(here, fails, kind);
    return fails;
  }

  /// A group among `groups` in a row, in proportion to their working units.
  NINES_FN static Int draw_copy(const Here& here, Int first, Int groups, Real u) {
    const auto working = [&](Id i) {
      return select(i < groups, Population<L>::working(here, first + select(i < groups, i, 0)), 0.0);
    };
    const Id most = highest(groups);
    Real total = 0.0;
    for (Id i = 0; i < most; ++i) total = total + working(i);
    Real left = u * total;
    Int chosen = first;
    for (Id i = 0; i < most; ++i) {
      const Real units = working(i);
      chosen = select(left >= 0.0 && units > 0.0, first + i, chosen);
      left = left - units;
    }
    return chosen;
  }

  NINES_FN static Int draw_mode(const Here& here, Int group, Real u) {
    const SystemTables& system = here.job.system;
    const Int first = here.gather(system.groups, group, &Group::first_kind);
    const Int modes = here.gather(system.groups, group, &Group::kinds);
    Int chosen = 0;
    for (Id m = 0; any(m < modes); ++m) {
      chosen = select(m < modes && u >= 0.0, m, chosen);
      u = u - here.gather(system.kinds, first + select(m < modes, m, 0), &Kind::probability);
    }
    return chosen;
  }
};

}  // namespace nines::kernels
