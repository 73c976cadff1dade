// Finds where the first measure crosses its target.
#pragma once

#include "host/studies/case_runner.hpp"

namespace nines {

struct SearchTarget {
  double value = 0;
  bool is_floor = false;  ///< see Study::target_is_floor
};

struct Crossing {
  Solution solution;
  Report report;  ///< at the solution
};

/// `can_refine` says whether a smaller Effort::rel_error narrows an interval. Throws InputError if the measure is on
/// one side of the target at both ends.
Crossing find_crossing(const Model& model, const SearchRange& range, const SearchTarget& target,
                       const Evaluate& evaluate, const Options& options, bool can_refine);

}  // namespace nines
