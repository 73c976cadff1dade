// Stocks, phases, planned outages and grace become groups, each with its Role, after those of the equipment.
#pragma once

#include "host/reading/arithmetic.hpp"
#include "host/reading/conditions.hpp"

namespace nines {

inline constexpr int kMostParts = 100'000;  ///< in one stock
inline constexpr Index kMostHolders = 16;   ///< inspections that take out one type

/// Once the equipment's types and the schedules are complete. Those that conditions may name come first.
void add_plant_groups(const Model& model, Arithmetic& arithmetic, Complaints& complaints, Catalogue& catalogue,
                      std::vector<UnitGroup>& groups);

/// Turns the model's own `up` into the one that outages are counted by.
void add_phases_and_grace(const Model& model, ConditionReader& reader, System& system);

}  // namespace nines
