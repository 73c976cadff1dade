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
  std::uint64_t drawn;
  Array<std::uint32_t, 4> words;
  double next_exponential;  ///< drawn ahead, so that no event waits for its logarithm
};

struct RandomSequence {
  RandomCursor& cursor;

  NINES_FN void begin(const Round& round, Id lane) const {
    cursor = {round, lane, 0, {}, 0};
    exponential();
  }

  /// Strictly between 0 and 1. One word will do, except near either end.
  NINES_TINY double uniform() const {
    constexpr std::uint32_t kEnd = 1 << 16;
    const std::uint32_t high = word();
    const double low = high + kEnd < 2 * kEnd ? finer_fraction() : 0.5;
    return (to_real(Id{high}) + low) * 0x1p-32;
  }

  /// With mean 1.
  NINES_CALL double exponential() const {
    const double drawn = cursor.next_exponential;
    cursor.next_exponential = -logarithm(uniform());
    return drawn;
  }

 private:
  NINES_TINY std::uint32_t word() const {
    if (cursor.drawn % 4 == 0) draw_block();
    return cursor.words[static_cast<int>(cursor.drawn++ % 4)];
  }
  NINES_CALL double finer_fraction() const { return (to_real(Id{word() >> 12}) + 0.5) * 0x1p-20; }
  NINES_CALL void draw_block() const {
    const std::uint64_t block = cursor.drawn / 4;
    cursor.words = OneLane<float>::random_words({cursor.round.seed, static_cast<std::uint32_t>(block),
                                                 static_cast<std::uint32_t>(block >> 32), cursor.round.stream},
                                                static_cast<std::uint32_t>(cursor.lane));
  }
};

}  // namespace nines::kernels
