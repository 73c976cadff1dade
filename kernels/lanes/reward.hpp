// What a walk adds up, and over what.
#pragma once

#include <cstdint>

namespace nines::kernels {

enum class Reward : std::int32_t {
  first_outage,  ///< 1 when the system first goes down; in the long run, at each outage that is no relapse of another
  outages,       ///< 1 at each passage from up to down
  down_time,
  time,
  down_at_end,  ///< 1 if it is down at the horizon
  earned,       ///< the system's own reward
};

enum class Horizon : std::int32_t {
  long_run,  ///< for each unit of time
  mission,   ///< from time 0 to a given time
  lifetime,  ///< from time 0 to the first outage
};

}  // namespace nines::kernels
