// The time scales on which a system with general laws forgets how it started.
#pragma once

#include <algorithm>

#include "host/tables/layout.hpp"

namespace nines {

struct Memory {
  double repairs = 0;       ///< until repairs under way are done
  double ages = 0;          ///< until units that started new have mixed ages
  double longest_life = 0;  ///< of those that are not exponential
  double episode = 0;       ///< how long after an outage a new one is still taken for its relapse

  // A long history starts with every unit working. It rehearses their ages, and then warms up.
  std::vector<kernels::Role> roles;
  double rehearsed_events = 0;
  double warm_up = 0;
  double start_up_error = 0;  ///< what may then be left of the start, relative to a result

  /// When a system that started new has forgotten that.
  double settled_at() const { return std::max(ages, repairs); }
};

/// The warm-up is long enough to bring the start-up error down to about `tolerance`, if that can be afforded.
Memory memory_of(const Layout& layout, double tolerance);

}  // namespace nines
