// The rates at which a biased branch adds failures to those that come by themselves.
#pragma once

#include "kernels/events/tally.hpp"
#include "kernels/markov/transitions.hpp"
#include "kernels/system/guide.hpp"

namespace nines::kernels {

struct ForcedRates {
  double total = 0;
  Id failures_needed = 1;
};

/// Each function writes a rate for every outcome into SamplerTables::weight.
struct Forcer {
  using Here = EventContext;
  using L = EventLanes;

  /// Nicola et al.: candidates at rate β = 5/r, a fifth of them failures of a unit chosen evenly.
  /// The other candidates change nothing, so they are integrated out.
  NINES_FN static ForcedRates evenly(const Here& here, const ClockedSystem& system) {
    const SystemTables& tables = here.job.system;
    double longest_mean = 0;
    double longest_drawn = 0;
    for (Id slot = 0; slot < system.population.failed; ++slot) {
      longest_mean = greater(longest_mean, here.item(here.job.events.repairs, here.get(tables.kind, slot)).mean);
      longest_drawn = greater(longest_drawn, here.get(here.job.events.work, slot));
    }
    const double span =
        lesser(longest_drawn > 5 * longest_mean ? longest_drawn : longest_mean, time_left(here, system));
    double units = 0;
    for (Id k = 0; k < tables.outcomes.size; ++k) {
      const Outcome& outcome = here.item(tables.outcomes, k);
      here.set(here.job.sampling.weight, k, outcome.share * Population<L>::exposure(here, outcome.group));
      units += here.get(here.job.sampling.weight, k);
    }
    const double per_unit = units > 0 && span > 0 ? here.job.branching.pace / (span * units) : 0;
    for (Id k = 0; k < tables.outcomes.size; ++k) {
      here.set(here.job.sampling.weight, k, here.get(here.job.sampling.weight, k) * per_unit);
    }
    return {per_unit * units, 1};
  }

  /// The guide says which failures help, and which repairs would spoil the attempt. The failures
  /// still needed are paced to fit before the most pressing of those repairs ends.
  NINES_FN static ForcedRates guided(const Here& here, const ClockedSystem& system) {
    const SamplerTables& rows = here.job.sampling;
    const Id outcomes = here.job.system.outcomes.size;
    const double value = appraise(here, system);
    ForcedRates forced{0, failures_needed(here, system)};
    if (!(value > 0)) return evenly(here, system);
    const double wanted = here.job.branching.pace * to_real(forced.failures_needed) *
                          urgency(here, system, value, forced.failures_needed);
    double gains = 0;
    for (Id k = 0; k < outcomes; ++k) {
      here.set(rows.weight, k, here.get(rows.rate, k) * greater(here.get(rows.weight, k) - value, 0.0));
      gains += here.get(rows.weight, k);
    }
    for (Id k = 0; k < outcomes; ++k) {
      const double rate = here.get(rows.rate, k);
      const double share = (gains > 0 ? here.get(rows.weight, k) / gains : 0) + kCaution / to_real(outcomes);
      here.set(rows.weight, k, rate > 0 ? greater(wanted * share - rate, 0.0) : 0);
      forced.total += here.get(rows.weight, k);
    }
    return forced;
  }

  /// Lists the stand-in chain's rates and v after each transition, and returns v of this state.
  NINES_FN static double appraise(const Here& here, const ClockedSystem& system) {
    const SamplerTables& rows = here.job.sampling;
    const double total = Transitions<L>::list_failures(here) + Transitions<L>::list_repairs(here, system.population);
    const Id found = Guide<L>::find(here, system.population);
    if (found >= 0) {
      Guide<L>::appraise_by_atlas(here, system.population, found);
    } else {
      Guide<L>::appraise_by_formula(here, system.population);
    }
    double sum = 0;
    for (Id k = 0; k < Transitions<L>::count(here, system.population); ++k) {
      sum += here.get(rows.rate, k) * here.get(rows.weight, k);
    }
    return sum / (total + here.job.branching.tilt);
  }

 private:
  static constexpr double kCaution = 0.02;
  static constexpr Id kMostNeeded = 64;

  NINES_FN static double time_left(const Here& here, const ClockedSystem& system) {
    return here.job.events.goal == Goal::mission ? EventTally::closes(here) - system.now : kInfinity;
  }

  /// Along the likeliest way to fail, which need not be the shortest.
  NINES_FN static Id failures_needed(const Here& here, const ClockedSystem& system) {
    const CutTables& cuts = here.job.cuts;
    const CutNode& root = here.item(cuts.nodes, cuts.nodes.size - 1);
    Guide<L>::weigh_nodes(here, to_real(system.population.failed));
    Id likeliest = here.item(cuts.members, root.first_member);
    for (Id m = 1; m < root.members; ++m) {
      const Id way = here.item(cuts.members, root.first_member + m);
      if (here.get(cuts.value, way) > here.get(cuts.value, likeliest)) likeliest = way;
    }
    Cuts<L>::distance(here);
    return greater(to_int(lesser(here.get(cuts.value, likeliest), kMostNeeded)), 1);
  }

  /// The largest of (share of v at stake) / (time until it is lost). A repair that is nearly done
  /// leaves little at stake, as d failures within a time τ have a chance ∝ τ^d.
  NINES_FN static double urgency(const Here& here, const ClockedSystem& system, double value, Id needed) {
    const SamplerTables& rows = here.job.sampling;
    const Id outcomes = here.job.system.outcomes.size;
    const double mission_left = time_left(here, system);
    double most = mission_left > 0 ? 1 / mission_left : 0;
    for (Id slot = 0; slot < system.population.failed; ++slot) {
      const double delay = ClockedSystem::repair_delay(here, slot);
      if (!(delay > 0 && delay < mission_left)) continue;
      const double kept = lesser(here.get(rows.weight, outcomes + slot) / value, 1.0);
      const double room = lesser(delay * here.get(rows.rate, outcomes + slot) * 2, 1.0);
      double stake = 1 - kept;
      for (Id d = 0; d < needed; ++d) stake *= room;
      if (stake > 0) most = greater(most, stake / (stake + kept) / delay);
    }
    return most;
  }
};

}  // namespace nines::kernels
