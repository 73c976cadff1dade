// Programs for the event-driven walks.
#pragma once

#include "host/tables/markov_programs.hpp"

namespace nines {

struct EventGoal {
  kernels::Goal goal = kernels::Goal::steady;
  Mission mission = {};
};

/// The time scales on which a system forgets how it started.
struct Memory {
  double repairs = 0;       ///< until repairs under way are done
  double ages = 0;          ///< until units that started new have mixed ages
  double longest_life = 0;  ///< of those that are not exponential
  double episode = 0;       ///< how long after an outage a new one is still taken for its relapse
  double warm_up = 0;       ///< from equilibrium ages with every unit working
  bool warm_up_is_cut_short = false;
};
Memory memory_of(const Layout& layout);

/// For the guide: lives keep their laws, but get the mean hazard over a mission as their rate.
System with_mission_rates(const System& system, double horizon);

SharedProgram plain_event_program(const Layout& layout, const EventGoal& goal);
/// `pace` is the number of forced failures for each repair time.
SharedProgram uniformization_program(const Layout& layout, const EventGoal& goal, double pace, int branches);
SharedProgram guided_event_program(const Layout& layout, const EventGoal& goal, const Guide& guide, double pace);

struct Ladder {
  kernels::ImportanceKind importance = kernels::ImportanceKind::distance;
  std::vector<double> thresholds;
  std::vector<int> factors;
};
/// `guide` is needed for ImportanceKind::guide.
SharedProgram restart_program(const Layout& layout, const EventGoal& goal, const Ladder& ladder, const Guide* guide);

}  // namespace nines
