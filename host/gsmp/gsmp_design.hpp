// One table of the branching sampler: lists the states that matter, solves v on them, and compiles both.
#pragma once

#include "host/gsmp/history_plan.hpp"
#include "host/gsmp/law_curves.hpp"
#include "host/gsmp/value_solver.hpp"

namespace nines {

struct GsmpDesign {
  Design design;
  Forecast needs;
  double beyond_border;  ///< what that could add to the estimate at most
};

/// In the long run, Reward::first_outage counts the outages of a system that starts anew after each. So does
/// Reward::time, and its trunks are long enough for that to show in their ages.
class GsmpSampler {
 public:
  /// The layout and the runner must outlive it. Throws Declined for a system that the tables cannot hold.
  /// It is one of so many, whose estimates add up.
  GsmpSampler(const EventLayout& events, const TaggedSystem& tagged, const Query& query, Runner& runner,
              Index terms = 1);

  /// Lists states up to so many moves, which ends its design. Throws Declined.
  void grow(std::size_t moves);
  /// Designs it on the states that are listed, unless they are too few to say anything. Returns false if it has tried
  /// those before. Throws Declined.
  bool solve(LawCurves& laws);
  const std::optional<GsmpDesign>& design() const { return design_; }
  const StateSpace& space() const { return space_; }
  /// What a path beyond the border counts for, against an outage as long as the shortest mean.
  double border_weight() const { return true_rewards().beyond_border; }
  /// Of the estimate. It is in the interval, so a larger one takes more samples, which pays where tables are many.
  double border_allowance() const { return (terms_ > 1 ? 0.2 : 0.05) * runner_.options().rel_error; }
  /// With its copies.
  StateSpace::Chances chances() const { return chances_; }
  /// The mean, from leaving the base, for the long-run design.
  double time_to_reward();

 private:
  bool is_mission() const { return query_.horizon == kernels::Horizon::mission; }
  double longest_excursion() const;
  double greatest_rate() const;
  GsmpRewards true_rewards() const;
  double mean_time(double more_discount);
  void solve_values(HistoryPlan& plan);
  std::optional<GsmpDesign> design_on_listed(LawCurves& laws);

  const RelaxationTimes& relaxation_;
  Query query_;
  Runner& runner_;
  GsmpLayout layout_;
  StateSpace space_;
  std::optional<ValueSolver> values_;
  std::optional<GsmpDesign> design_;
  StateSpace::Chances chances_{1, 0};
  bool is_tried_ = false;
  double copies_, terms_;
  double horizon_ = 0;
};

}  // namespace nines
