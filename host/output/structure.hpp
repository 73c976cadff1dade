// The system's structure, as blocks and as a drawing.
#pragma once

#include "host/model/system.hpp"
#include "nines/report.hpp"

namespace nines {

/// Blocks that are alike stand once. A grace is left out, and each phase that has its own `up` gets a block.
std::vector<Block> structure_of(const Model& model, const System& system);
/// Nested boxes in HTML, with each component shaded by the share of the causes that it takes part in.
std::string draw_structure(const Report& report);

}  // namespace nines
