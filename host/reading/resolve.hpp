// Model → System.
#pragma once

#include "host/model/system.hpp"

namespace nines {

class Arithmetic;

inline constexpr std::size_t kMostTreeElements = 20'000;
inline constexpr int kMostTreeDepth = 500;

/// Throws InputError for a bad model, or a bad name in `wrt`.
System resolve(const Model& model, const std::vector<std::string>& wrt = {});

// Its steps. These note the errors that they can go on from.
System resolve_components(const Model& model, Arithmetic& arithmetic, Complaints& complaints);
System resolve_tree(const Model& model, Arithmetic& arithmetic, Complaints& complaints);
/// A warning for each key that has no effect.
Words idle_keys(const Model& model, const System& system);

}  // namespace nines
