// Checks a law's keys and evaluates them.
#pragma once

#include "host/model/system.hpp"
#include "host/reading/arithmetic.hpp"

namespace nines {

enum class LawUse : std::uint8_t { life, repair };

Distribution resolve_law(const Law& law, LawUse use, Arithmetic& arithmetic, const Place& place);

/// A number from 0 to 1.
Number resolve_share(const Value& value, Arithmetic& arithmetic, const Place& place);
/// Scales probabilities that sum to 1 but for rounding, so that they do exactly.
void normalise(std::vector<Number>& probabilities, const Place& place);

}  // namespace nines
