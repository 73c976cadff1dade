// Two ways to make states equal whose futures are.
#pragma once

#include "host/chains/phased_plant.hpp"

namespace nines {

/// Groups that could swap places without any effect are sorted by their states.
class Symmetry {
 public:
  /// With `keeps_types`, only copies of one type count as alike.
  Symmetry(const PlantLayout& layout, bool keeps_types);
  /// The failed units must be in order, and are so again after it.
  void apply(PlantState& state);

 private:
  const PlantLayout& layout_;
  std::vector<std::vector<Index>> classes_;
  std::vector<bool> is_in_class_;
  std::vector<std::vector<kernels::Id>> signatures_, lives_;
  std::vector<Index> order_, new_group_;
};

/// Without repair, a gate that has failed or is safe for good makes all below it irrelevant, unless something else
/// rests on that. What is irrelevant is taken to have failed.
class Forgetting {
 public:
  static bool suits(const System& system);
  explicit Forgetting(const PlantLayout& layout);
  void apply(const PhasedPlant::Plant& plant, PlantState& state);

 private:
  bool is_safe(const PhasedPlant::Plant& plant, Index node) const;
  void reach(const PhasedPlant::Plant& plant, Index node);
  void reach_rivals(const PhasedPlant::Plant& plant);

  const PlantLayout& layout_;
  const Logic& logic_;
  std::vector<bool> is_monotone_;
  std::vector<Index> may_be_safe_;  ///< the nodes that is_safe() is for
  std::vector<std::vector<Index>> slot_support_;
  std::vector<char> is_safe_, is_reached_, is_relevant_;
};

}  // namespace nines
