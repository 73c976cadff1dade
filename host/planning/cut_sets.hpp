// A system's likeliest minimal cut sets, and the number of all of them.
#pragma once

#include "host/planning/one_result.hpp"

namespace nines {

/// At a time, or in the long run. Throws InputError if outages depend on the order of events.
CutSets cut_sets_of(const System& whole, std::optional<double> time, std::size_t limit, const RunContext& context);

}  // namespace nines
