// Picks the event walk and the sampler for one goal.
#pragma once

#include "host/methods/solver.hpp"
#include "host/pools/pool_layout.hpp"
#include "host/running/pilot.hpp"

namespace nines {

struct Candidate {
  Design design;
  Method method = Method::naive;
  std::string reason = {};
  Forecast needs = {};  ///< if a pilot has run
  /// The same sampler for kGuidedLifetimes, with a share of its branches. Not every one can.
  std::function<Design(double)> for_lifetimes = {};
};

/// `pool` is the same system, if it is one.
Candidate choose_design(const EventLayout& layout, const std::optional<PoolLayout>& pool, const EventGoal& goal,
                        Patience patience, Lab& lab);

}  // namespace nines
