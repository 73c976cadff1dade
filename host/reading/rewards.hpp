// Reads a model's rewards.
#pragma once

#include "host/reading/arithmetic.hpp"
#include "host/reading/conditions.hpp"

namespace nines {

inline constexpr std::size_t kMostOperations = 2000;  ///< in one rate

/// Once `system` is complete, and `reader` knows its name.
std::vector<RewardRule> resolve_rewards(const Model& model, Arithmetic& arithmetic, ConditionReader& reader,
                                        const System& system, Complaints& complaints);

}  // namespace nines
