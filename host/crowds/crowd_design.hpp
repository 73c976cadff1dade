// The program for a system whose units have no effect on each other, as kernels/crowd/ sees it.
#pragma once

#include "host/events/event_layout.hpp"
#include "host/running/lab.hpp"

namespace nines {

/// Nothing for any other system, for whole lifetimes, or if the structure's diagram is too large.
std::optional<Design> crowd_design(const EventLayout& layout, const EventGoal& goal, Lab& lab);

}  // namespace nines
