// Where a reward is lost, by component, and its rate over time.
#pragma once

#include "host/model/system.hpp"
#include "host/running/runner.hpp"

namespace nines {

/// For a result of a reward. If the time runs out midway, the report keeps what is done. Throws InputError for a
/// reward whose losses cannot be found.
void add_loss(Report& report, const System& system, const Result& result, Runner& runner);

}  // namespace nines
