// What a pool's birth-death chain says of the numbers of failed units that matter. Only the variance rests on it.
#pragma once

#include "host/pools/pool_layout.hpp"
#include "host/pools/queue.hpp"

namespace nines {

/// The repairs that last from one time to another. Appends them to `strata`, mode by mode.
Queue::Slice add_slice(const PoolLayout& pool, double from, double to, std::vector<kernels::RepairShare>& strata);

struct Sketch {
  Sketch(const PoolLayout& pool, const EventGoal& goal);

  /// A mission with time for few branches is guided as a whole, knowing the time that it has left.
  bool is_whole_mission() const { return stages > 1; }

  double stages = 1;        ///< of that time
  bool is_hurried = false;  ///< it is far shorter than `time_to_peak`
  double mean_repair = 0;
  std::vector<double> failure_rates;  ///< by failed units
  std::vector<double> log_chances;    ///< likewise, in the long run, over the likeliest

  // Numbers of failed units.
  Index base = 0;  ///< that the pool often comes back to
  Index gate = 0;  ///< a branch that has come so far has most of its luck behind it, and most of its work ahead
  Index peak = 0;  ///< where most of the reward is
  Index top = 0;   ///< beyond which hardly any is

  double time_to_peak = 0;  ///< if no repair ended
  double cycle_steps = 0;   ///< of the trunk, from one rise above the base to the next
  double branch_steps = 0;  ///< of a branch that earns
  double repairs = 0;       ///< in one such cycle, or in a whole mission
  double depth = 0;         ///< −log of the outages for each repair. A guide need not know repairs that are far rarer
};

}  // namespace nines
