// Trunks and branches for one query: on one table of the whole part, or else on one for each tagged subsystem.
#pragma once

#include <deque>

#include "host/gsmp/gsmp_design.hpp"

namespace nines {

struct BranchingDesign {
  std::vector<Design> designs;  ///< whose estimates add up
  Forecast needs;
  std::size_t states = 0;  ///< in all tables
};

class Branching {
 public:
  /// The layout and the runner must outlive it. Throws Declined for a system that the tables cannot hold.
  Branching(const EventLayout& events, const Query& query, Runner& runner);

  /// Nothing if the states that matter are too many for the budget. Throws Declined.
  std::optional<BranchingDesign> design(Budget budget);
  /// The mean, from leaving the base, for the long-run design that it has returned.
  double time_to_reward();

 private:
  using Tables = std::deque<GsmpSampler>;

  /// Grows them until their borders are negligible, and returns whether they are.
  bool grow(Tables& tables, std::size_t most_moves);
  bool grow_tagged(std::size_t most_moves);

  const EventLayout& events_;
  Query query_;
  Runner& runner_;
  LawCurves laws_;
  Tables whole_, tagged_;
  Tables* chosen_ = nullptr;
};

}  // namespace nines
