// The order in which unlike units wait. The table only counts them, as their orders would be far too many to list.
#pragma once

#include "kernels/process/gsmp/tables.hpp"

namespace nines::kernels::gsmp {

/// Of one lane. Each is a ring of kinds, after the counts of those that have left and joined it.
struct Queues {
  const Tables& tables;
  float* block;

  NINES_TINY void join(Word q, Word kind) const { next(ring(q), kJoined) = to_real(kind); }
  NINES_TINY Word leave(Word q) const { return to_int(next(ring(q), kLeft)); }

 private:
  enum End : std::uint8_t { kLeft, kJoined };

  NINES_TINY float* ring(Word q) const { return block + q * (2 + tables.queue_room); }
  NINES_TINY float& next(float* ring, End end) const {
    const Word place = to_int(ring[end]);
    ring[end] = to_real((place + 1) & (tables.queue_room - 1));
    return ring[2 + place];
  }
};

}  // namespace nines::kernels::gsmp
