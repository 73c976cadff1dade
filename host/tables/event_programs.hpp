// Programs for the event-driven walks.
#pragma once

#include "host/tables/markov_programs.hpp"
#include "host/tables/memory.hpp"

namespace nines {

struct EventGoal {
  kernels::Goal goal = kernels::Goal::steady;
  Mission mission = {};
  Memory memory = {};  ///< for Goal::steady
};

/// For the guide: lives keep their laws, but get the mean hazard over a mission as their rate.
System with_mission_rates(const System& system, double horizon);

/// A pilot run only compares designs, so it need not wait for the ages to settle.
SharedProgram for_pilot(const SharedProgram& program);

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
