// Twins are members of one gate that are built alike, and that share whatever is not their own: the four triads of a
// computer on one network. They could swap places without any effect, so they are sorted by their states.
#pragma once

#include "host/chains/phased_plant.hpp"

namespace nines {

class Twins {
 public:
  /// Finds none in a system that it does not support.
  explicit Twins(const PlantLayout& layout);
  /// The failed units must be in order, and are so again after it.
  void apply(PlantState& state);

  /// What a twin has of its own. Equal places in the twins of a family correspond.
  struct Twin {
    std::vector<Index> groups, nodes_with_memory;
  };
  using Family = std::vector<Twin>;
  /// The innermost first.
  const std::vector<Family>& families() const { return families_; }

 private:
  std::uint64_t digest(const Twin& twin, const PlantState& state) const;
  /// Returns whether any has moved.
  bool sort(const Family& family, PlantState& state);

  const PlantLayout& layout_;
  std::vector<Family> families_;
  std::vector<std::uint64_t> failures_, digests_;  ///< by the group's first place; by twin
  std::vector<Index> first_place_, new_place_;     ///< of the group that is now in a place; the inverse
};

}  // namespace nines
