// How long the trunks are, and how many branches leave them.
#pragma once

#include "host/gsmp/gsmp_layout.hpp"
#include "host/running/pilot.hpp"

namespace nines {

/// What is known before any run. Its times are in the layout's unit.
struct HistoryPlan {
  const GsmpLayout& layout;
  const RelaxationTimes& relaxation;
  Query query;
  double event_rate;  ///< of a trunk
  double warm_up;
  double terms;               ///< of the sum that it is part of, which share the pilot's work
  double reward_rate = 0;     ///< by v
  double time_to_reward = 0;  ///< of a branch, if the mission is short enough for that to matter
};

/// What trunks and branches each cost, and add to the relative variance, for a unit of the trunks' time.
struct Pilot {
  double branch_rate;  ///< for each event of a trunk
  double trunk_work, branch_work;
  double trunk_variance, branch_variance;
  double estimate, beyond_border;
};

/// `tables` is a program with all but its history. It stops early once the border's share is far above `tolerance`.
/// Nothing if the runner has stopped.
std::optional<Pilot> run_pilot(const HistoryPlan& plan, const kernels::Program& tables, double tolerance,
                               Runner& runner);

/// The work goes to trunks and branches in proportion to the roots of their variance times their cost.
std::pair<Design, Forecast> tuned_design(const HistoryPlan& plan, const kernels::Program& tables, const Pilot& pilot,
                                         double rel_error);

}  // namespace nines
