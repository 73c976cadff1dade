// Makes states equal whose futures are.
#pragma once

#include "host/ctmc/phase_type_model.hpp"

namespace nines {

/// Groups that could swap places without any effect are sorted by their states.
class Symmetry {
 public:
  /// With `keeps_types`, only copies of one type count as alike.
  Symmetry(const ComponentLayout& layout, bool keeps_types);
  /// The failed units must be in order, and are so again after it.
  void apply(ComponentState& state);

 private:
  const ComponentLayout& layout_;
  std::vector<std::vector<Index>> classes_;
  std::vector<bool> is_in_class_;
  std::vector<std::vector<kernels::Id>> signatures_, lives_;
  std::vector<Index> order_, new_group_;
};

}  // namespace nines
