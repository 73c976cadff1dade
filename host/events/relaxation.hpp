// The time scales on which a system with general laws forgets how it started.
#pragma once

#include "host/tables/component_layout.hpp"

namespace nines {

struct RelaxationTimes {
  double failure_rate = 0;  ///< with every unit working
  double load = 0;          ///< the mean number of units under repair, if none had to wait
  double repairs = 0;       ///< until failures that have happened are found and repaired
  double queues = 0;        ///< until the queues have their usual lengths; a rare and slow mode may take longer
  double ages = 0;          ///< until units that started new have mixed ages
  double longest_life = 0;  ///< of those that are not exponential
  double episode = 0;       ///< how long after an outage a new one is still taken for its relapse
  /// A long history starts with every unit working, at the ages of renewal theory, and then warms up. This is by group:
  /// the share of the time that a unit is down, or 1 if it keeps its own start.
  std::vector<double> down_shares = {};
  double period = 0, starts = 1;  ///< see kernels::EventTables
  double warm_up = 0;
  double start_up_error = 0;  ///< what may then be left of the start, relative to a result
  double cycle_rate = 0;      ///< of the phases

  /// Of what a history must step through.
  double event_rate() const { return failure_rate + cycle_rate; }
  /// When a system that started new has forgotten that.
  double settled_at() const { return std::max(ages, repairs); }
};

/// When units that started new, all at once, fail at their long-run rate.
double time_to_settle(const Distribution& life);

/// Whether the group's units age at a speed that depends on the system's state.
bool ages_unevenly(const kernels::components::Group& group);

/// The warm-up is long enough to bring the start-up error down to about `tolerance`, if that can be afforded.
/// `speeds` are the groups' means, if any ages unevenly.
RelaxationTimes relaxation_times_of(const ComponentLayout& layout, double tolerance,
                                    const std::vector<double>& speeds = {});

}  // namespace nines
