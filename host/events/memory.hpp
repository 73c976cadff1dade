// The time scales on which a system with general laws forgets how it started.
#pragma once

#include "host/tables/plant_layout.hpp"

namespace nines {

struct Memory {
  double failure_rate = 0;  ///< with every unit working
  double load = 0;          ///< the mean number of units under repair, if none had to wait
  double repairs = 0;       ///< until failures that have happened are found and repaired
  double queues = 0;        ///< until the queues have their usual lengths; a rare and slow mode may take longer
  double ages = 0;          ///< until units that started new have mixed ages
  double longest_life = 0;  ///< of those that are not exponential
  double episode = 0;       ///< how long after an outage a new one is still taken for its relapse
  /// A long history starts with every unit working, if it may at the ages of renewal theory, and then warms up.
  bool starts_in_equilibrium = false;
  double warm_up = 0;
  double start_up_error = 0;  ///< what may then be left of the start, relative to a result

  /// When a system that started new has forgotten that.
  double settled_at() const { return std::max(ages, repairs); }
};

/// When units that started new, all at once, fail at their long-run rate.
double time_to_settle(const Distribution& life);

/// The warm-up is long enough to bring the start-up error down to about `tolerance`, if that can be afforded.
Memory memory_of(const PlantLayout& layout, double tolerance);

}  // namespace nines
