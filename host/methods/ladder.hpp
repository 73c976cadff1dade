// RESTART's thresholds and splitting factors.
#pragma once

#include "host/methods/solver.hpp"
#include "host/tables/event_programs.hpp"

namespace nines {

/// What the options leave open comes from pilot runs. Nothing if those need more than `most_work`.
std::optional<Ladder> find_ladder(const Layout& layout, const EventGoal& goal, const Guide& formula,
                                  const Setting& setting, double most_work);

}  // namespace nines
