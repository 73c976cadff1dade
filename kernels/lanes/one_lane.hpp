// The lane type of a CUDA thread and of the scalar back end: plain numbers.
//
// Walks are written over a lane type `L` with `L::Real`, `L::Int` and `L::Mask`, using only the
// operators and the functions of this file. cpu/vector_lanes.hpp gives the same on Highway vectors.
#pragma once

#include <concepts>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "kernels/lanes/memory.hpp"
#include "kernels/lanes/philox.hpp"

#ifdef __CUDACC__
#include <curand_kernel.h>
#endif

namespace nines::kernels {

template <class T>
concept Plain = std::is_arithmetic_v<T>;

/// The integer as wide as a real, so that vectors of both have equally many lanes.
template <class Real>
using IntLike = std::conditional_t<sizeof(Real) == 8, std::int64_t, std::uint32_t>;

template <class To, class From>
NINES_TINY To same_bits(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

template <Plain A, Plain B>
NINES_TINY std::common_type_t<A, B> select(bool mask, A yes, B no) {
  return mask ? std::common_type_t<A, B>(yes) : std::common_type_t<A, B>(no);
}
template <Plain A, Plain B>
NINES_TINY auto lesser(A a, B b) {
  return select(a < b, a, b);
}
template <Plain A, Plain B>
NINES_TINY auto greater(A a, B b) {
  return select(a > b, a, b);
}

#ifdef __CUDA_ARCH__
// One instruction each. They differ from the above in NaNs, which no walk in single precision keeps.
NINES_TINY float lesser(float a, float b) { return fminf(a, b); }
NINES_TINY float greater(float a, float b) { return fmaxf(a, b); }
#endif

NINES_TINY bool any(bool mask) { return mask; }
/// As any(), around work that is masked anyway and that some lane of a vector nearly always needs. A vector does
/// not even ask; a thread branches, which saves it the masking.
NINES_TINY bool perhaps(bool mask) { return mask; }
/// The largest value in any lane: the trip count of a loop that serves them all.
NINES_TINY std::int64_t highest(std::int64_t value) { return value; }
NINES_TINY std::uint32_t highest(std::uint32_t value) { return value; }

// Conversions are for values in [0, 2^31), and [0, 2^52) in 64-bit lanes.
NINES_TINY double to_real(std::int64_t value) { return static_cast<double>(value); }
NINES_TINY float to_real(std::uint32_t value) { return static_cast<float>(value); }
NINES_TINY std::int64_t to_int(double value) { return static_cast<std::int64_t>(value); }
NINES_TINY std::uint32_t to_int(float value) { return static_cast<std::uint32_t>(value); }
NINES_TINY std::int64_t as_bits(double value) { return same_bits<std::int64_t>(value); }
NINES_TINY std::uint32_t as_bits(float value) { return same_bits<std::uint32_t>(value); }
NINES_TINY double from_bits(std::int64_t bits) { return same_bits<double>(bits); }
NINES_TINY float from_bits(std::uint32_t bits) { return same_bits<float>(bits); }
/// The product of two values below 2^31.
NINES_TINY std::int64_t small_product(std::int64_t a, std::int64_t b) { return a * b; }

/// The index within whose share `point` falls. Whatever the rounding, it is one with a positive share, if there is any.
template <class ShareOf>
NINES_TINY Id draw_index(Id count, double point, const ShareOf& share_of) {
  Id chosen = 0;
  for (Id i = 0; i < count && point >= 0; ++i) {
    const double share = share_of(i);
    if (share > 0) chosen = i;
    point -= share;
  }
  return chosen;
}

template <std::floating_point T>
struct OneLane {
  using Scalar = T;
  using Real = T;
  using Int = IntLike<T>;
  using Mask = bool;
  static constexpr int kWidth = 1;

  NINES_TINY static Mask all() { return true; }
  NINES_TINY static Int numbered_from(std::uint32_t first) { return first; }
  NINES_TINY static Real load(const T* cell) { return *cell; }
  NINES_TINY static Int load_int(const T* cell) { return same_bits<Int>(*cell); }
  NINES_TINY static void store(T* cell, Real value) { *cell = value; }
  NINES_TINY static void store(T* cell, Int value) { *cell = same_bits<T>(value); }
  NINES_TINY static void scatter(T* cells, Int index, Real value) { cells[index] = value; }
  NINES_TINY static void scatter(T* cells, Int index, Int value) { store(cells + index, value); }
  NINES_TINY static Int gather_int(const T* cells, Int index) { return load_int(cells + index); }

  template <class Item>
  NINES_TINY static Item gather(const Item* items, Int index) {
    return items[index];
  }
  /// As gather, from `size` items with room for kSmallTable, which vectors can hold in registers.
  template <class Item>
  NINES_TINY static Item lookup(const Item* items, Int index, int /*size*/ = kSmallTable) {
    return items[index];
  }

  NINES_TINY static SmallRecords::Record lookup(const SmallRecords& table, Int index) {
    return table.records.items[index];
  }

  NINES_TINY static SmallRecords::Record load_record(const SmallRecords::Record* records, Int index) {
    return records[index];
  }
  /// For values below 2^31.
  NINES_TINY static Mask is_below(Int a, Int b) { return a < b; }

  // For work that each lane does in its own way: `visit(lane)` reads and writes unpacked values.
  template <class Visit>
  NINES_TINY static void for_each(Mask mask, const Visit& visit) {
    if (mask) visit(0);
  }
  template <class Value>
  NINES_TINY static Array<Value, 1> unpack(Value value) {
    return {{value}};
  }
  template <class Value>
  NINES_TINY static Value pack(const Array<Value, 1>& values) {
    return values[0];
  }
  /// For a loop that each lane of the mask has: `visit(from, to, amount, first, stride)` does every `stride`-th of its
  /// `turns`. Where few threads of a warp have one, all that are here take part in each, with adjoining addresses.
  template <class Visit>
  NINES_TINY static void share_loops(Mask mask, [[maybe_unused]] std::uint32_t turns, Int from, Int to, Real amount,
                                     const Visit& visit) {
#ifdef __CUDA_ARCH__
    const unsigned present = __activemask();
    unsigned owners = __ballot_sync(present, mask);
    if (owners == 0) return;
    if (2 * __popc(owners) < turns) {
      const unsigned rank = __popc(present & ((1U << threadIdx.x % 32) - 1));
      __syncwarp(present);
      for (; owners != 0; owners &= owners - 1) {
        const auto of_owner = [&](auto value) {
          return __shfl_sync(present, value, __ffs(static_cast<int>(owners)) - 1);
        };
        visit(of_owner(from), of_owner(to), of_owner(amount), rank, static_cast<unsigned>(__popc(present)));
      }
      return __syncwarp(present);
    }
#endif
    if (mask) visit(from, to, amount, 0U, 1U);
  }
  /// Gives each lane of the mask the next number of a counter that all threads share.
  NINES_TINY static Int count_off(Mask mask, std::uint32_t* counter) {
#ifdef __CUDA_ARCH__
    return mask ? atomicAdd(counter, 1U) : 0U;
#else
    return mask ? (*counter)++ : 0U;
#endif
  }

  /// For lanes that are at different steps. The slot is below 2^30.
  NINES_TINY static Array<Int, 4> random_words(std::uint64_t seed, Int step, Int slot, Int lane, std::uint32_t stream) {
    return random_words({seed, step, slot & 0x3FFFFFFFU, stream}, lane);
  }
  NINES_TINY static Array<Int, 4> random_words(const Counter& at, Int lane) {
#ifdef __CUDA_ARCH__
    curandStatePhilox4_32_10_t generator;
    curand_init(at.seed, std::uint64_t{at.stream} << 32 | static_cast<unsigned>(lane),
                (std::uint64_t{at.slot} << 32 | at.step) << 2, &generator);
    // The offset counts words, so it has no room for the slot's two highest bits.
    for (std::uint32_t skips = 2 * (at.slot >> 30); skips > 0; --skips) skipahead(1ULL << 63, &generator);
    const uint4 x = curand4(&generator);
    return {{x.x, x.y, x.z, x.w}};
#else
    const auto x =
        philox_rounds<PhiloxWord>({{{at.step}, {at.slot}, {static_cast<std::uint64_t>(lane)}, {at.stream}}}, at.seed);
    const auto low = [](PhiloxWord word) { return static_cast<Int>(word.bits & 0xFFFFFFFFU); };
    return {{low(x[0]), low(x[1]), low(x[2]), low(x[3])}};
#endif
  }
};

}  // namespace nines::kernels
