// The default sampler for general laws: lists the states that matter, solves v on them, and compiles both.
#pragma once

#include "host/gsmp/history_plan.hpp"
#include "host/gsmp/value_solver.hpp"

namespace nines {

struct GsmpDesign {
  Design design;
  Forecast needs;
};

/// In the long run, Reward::first_outage counts the outages of a system that starts anew after each. So does
/// Reward::time, and its trunks are long enough for that to show in their ages.
class GsmpSampler {
 public:
  /// The layout and the runner must outlive it. Throws Declined for a system that the tables cannot hold.
  GsmpSampler(const EventLayout& events, const Query& query, Runner& runner);

  /// Nothing if the states that matter have more than so many moves. Throws Declined.
  std::optional<GsmpDesign> design(std::size_t most_moves);
  /// The mean, from leaving the base, for the long-run design that it has returned.
  double time_to_reward();

 private:
  bool is_mission() const { return query_.horizon == kernels::Horizon::mission; }
  double longest_excursion() const;
  double greatest_rate() const;
  GsmpRewards true_rewards() const;
  double mean_time(double more_discount);
  void solve(HistoryPlan& plan);
  std::optional<GsmpDesign> design_on_listed();

  const RelaxationTimes& relaxation_;
  Query query_;
  Runner& runner_;
  GsmpLayout layout_;
  StateSpace space_;
  std::optional<ValueSolver> values_;
  double horizon_ = 0;
  double border_share_ = kernels::kInfinity;  ///< against what is allowed, in the last design
};

}  // namespace nines
