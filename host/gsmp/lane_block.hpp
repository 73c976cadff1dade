// Lays out a lane's block: what it knows beyond the table's state.
#pragma once

#include "host/gsmp/process_tables.hpp"

namespace nines {

inline kernels::gsmp::Word in_quads(Index words) { return static_cast<kernels::gsmp::Word>((words + 3) / 4 * 4); }

/// Adds the tables that describe its queues, ages and background. Returns the groups, as it has installed them.
std::vector<kernels::gsmp::AgeingGroup> add_block(GsmpBuilder& builder, const StateSpace& space, LawCurves& laws);

}  // namespace nines
