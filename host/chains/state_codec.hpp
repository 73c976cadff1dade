// A plant's states as keys, and back.
#pragma once

#include "host/chains/phased_plant.hpp"

namespace nines {

class StateCodec {
 public:
  explicit StateCodec(const PlantLayout& layout);

  /// Of the right sizes, to be filled.
  PlantState blank() const;
  void encode(const PlantState& state, StateKey& key) const;
  void decode(const StateKey& key, PlantState& state) const;

 private:
  const PlantLayout& layout_;
  std::vector<Index> ageing_groups_, nodes_with_memory_;
};

}  // namespace nines
