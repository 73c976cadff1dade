// Everything that a model counts or times is a group of units, so that one state and one kind of clock serve it all.
#pragma once

#include "kernels/lanes/memory.hpp"

namespace nines::kernels {

/// The groups that are no equipment never fail by themselves. Most are timers: one is started by taking a unit out of
/// its group, and runs as that unit's repair.
enum class Role : Id {
  unit,
  shelf,           ///< its working units are a stock's parts
  order,           ///< a timer for each part that is on its way
  phase,           ///< the timer runs during the phase
  planned_outage,  ///< the timer runs while an inspection has units out
  grace,           ///< its units but one are timers that run in turn, and all are gone once those have run out
};

/// Whether its timer runs whatever fails.
NINES_TINY bool keeps_calendar(Role role) { return role == Role::phase || role == Role::planned_outage; }

}  // namespace nines::kernels
