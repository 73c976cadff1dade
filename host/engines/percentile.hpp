// A percentile of what missions earn, read off a histogram of plain ones.
#pragma once

#include "host/engines/engine.hpp"
#include "host/events/event_layout.hpp"

namespace nines {

/// Throws Declined.
Offer percentile_of(const EventLayout& layout, const Query& query, Runner& runner);

}  // namespace nines
