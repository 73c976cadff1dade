// Short trial runs that compare designs. Their samples enter no estimate.
#pragma once

#include "host/methods/solver.hpp"

namespace nines {

struct Pilot {
  std::size_t sum = 0;  ///< the walk's sum that is to be estimated
  double offset = 0;    ///< a known amount that will be added to its mean
  std::uint64_t step_limit = std::uint64_t{1} << 22;

  /// The work that the design would need for the requested error; infinite if the pilot saw too little to say.
  double forecast(const Design& design, const Setting& setting) const;
};

/// Whether state 0 comes back so seldom that cycles are of no use.
bool is_seldom_whole(const Layout& layout, Lab& lab);

}  // namespace nines
