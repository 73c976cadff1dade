// Compiles the listed states and v into the tables of kernels/process/gsmp/.
#pragma once

#include "host/gsmp/law_curves.hpp"
#include "host/gsmp/value_solver.hpp"
#include "kernels/walks/bank.hpp"

namespace nines {

using GsmpBuilder = ProgramBuilder<kernels::gsmp::TrunkBranchParams>;

/// Throws Declined if they would be too large, or a law cannot be tabulated.
void add_process(GsmpBuilder& builder, const ValueSolver& values, const GsmpRewards& rewards, LawCurves& laws,
                 int threads);

}  // namespace nines
