// The lane type and the random numbers of the event-driven walks, which run one lane at a time.
#pragma once

#include "kernels/context.hpp"

namespace nines::kernels {

using EventLanes = OneLane<double>;
using EventContext = Context<EventLanes>;

/// The lane's random numbers, in order.
struct RandomCursor {
  Round round;
  Id lane;
  std::uint64_t blocks;
  double spare;  ///< 0 when used up
};

struct RandomSequence {
  RandomCursor& cursor;

  NINES_CALL double uniform() const {
    double u = cursor.spare;
    cursor.spare = 0;
    if (u > 0) return u;
    const std::uint64_t block = cursor.blocks++;
    const Counter at{cursor.round.seed, static_cast<std::uint32_t>(block), static_cast<std::uint32_t>(block >> 32),
                     cursor.round.stream};
    const auto pair = uniforms(EventLanes::random_words(at, cursor.lane));
    cursor.spare = pair.second;
    return pair.first;
  }
};

}  // namespace nines::kernels
