// The sets of failed units with which outages begin.
#pragma once

#include "host/model/system.hpp"
#include "host/running/lab.hpp"

namespace nines {

/// Of all outages for a long-run measure, and else of the first one. Throws InputError for a system too large to walk
/// whole.
std::vector<Cause> find_causes(const System& system, const Measure& measure, Lab& lab);

}  // namespace nines
