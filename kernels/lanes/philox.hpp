// Philox4x32-10 (Salmon et al., 2011), laid out as cuRAND lays it out.
#pragma once

#include <cstdint>

#include "kernels/lanes/portable.hpp"

namespace nines::kernels {

/// Four 32-bit words, each in the low half of a 64-bit lane. High halves hold rubbish.
template <class Wide>
NINES_TINY Array<Wide, 4> philox_rounds(Array<Wide, 4> x, std::uint64_t seed) {
  auto key0 = static_cast<std::uint32_t>(seed);
  auto key1 = static_cast<std::uint32_t>(seed >> 32);
  NINES_UNROLL
  for (int round = 0; round < 10; ++round) {
    const Wide first = x[0].times(0xD2511F53U);
    const Wide second = x[2].times(0xCD9E8D57U);
    x = {{second.high().mixed(x[1], key0), second, first.high().mixed(x[3], key1), first}};
    key0 += 0x9E3779B9U;
    key1 += 0xBB67AE85U;
  }
  return x;
}

/// The three operations of a Philox round, on one word.
struct PhiloxWord {
  std::uint64_t bits;
  NINES_TINY PhiloxWord times(std::uint32_t factor) const { return {(bits & 0xFFFFFFFFU) * factor}; }
  NINES_TINY PhiloxWord high() const { return {bits >> 32}; }
  NINES_TINY PhiloxWord mixed(PhiloxWord other, std::uint32_t key) const { return {bits ^ other.bits ^ key}; }
};

/// Names one block of four random words in every lane. cuRAND would call (step, slot) the offset
/// and (lane, stream) the subsequence. Draws are addressed, not consumed, so what one lane of a
/// vector needs never shifts the numbers that its neighbours get.
struct Counter {
  std::uint64_t seed;
  std::uint32_t step;
  std::uint32_t slot;
  std::uint32_t stream;
};

}  // namespace nines::kernels
