// The sets of failed units with which outages begin.
#pragma once

#include "host/model/system.hpp"
#include "host/running/runner.hpp"

namespace nines {

/// `Cause::share` is of all outages for a long-run measure, and else of the first one. Throws InputError for a system
/// whose causes cannot be found.
std::vector<Cause> find_causes(const System& system, const Result& result, Runner& runner);

/// What it means that all units of a type are gone, if it is no equipment: "during storm". Empty if that says nothing.
std::string circumstance_of(const Type& type);

}  // namespace nines
