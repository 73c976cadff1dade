// What lets one source compile as a CUDA device function and as host code.
#pragma once

// NINES_TINY is always inlined. Whatever is not a template over the lane type must be: a copy
// compiled for AVX-512 could otherwise be the one that the linker keeps. On a GPU so is NINES_FN, as a
// single call would move a walk's state from registers to memory. NINES_CALL is for large functions
// with many callers. Only the event-driven walks give it a reference to their state: inlined, they run no faster,
// and take five times as long to compile.
#ifdef __CUDACC__
#define NINES_FN __host__ __device__ __forceinline__
#define NINES_TINY __host__ __device__ __forceinline__
#define NINES_CALL __host__ __device__ __noinline__ inline
#define NINES_UNROLL _Pragma("unroll")
#define NINES_UNROLL_ON_GPU _Pragma("unroll")
#else
#define NINES_FN inline
#define NINES_TINY __attribute__((always_inline)) inline
#define NINES_CALL inline
#define NINES_UNROLL _Pragma("GCC unroll 16")
#define NINES_UNROLL_ON_GPU  // a CPU would run out of room for decoded instructions
#endif

// For a short loop whose length differs from lane to lane: unrolled, a warp would run both its body and its remainder.
#ifdef __CUDA_ARCH__
#define NINES_KEEP_LOOP _Pragma("unroll 1")
#else
#define NINES_KEEP_LOOP
#endif

// A precondition. It is checked where NINES_CHECKS is defined, on a GPU too.
#if !defined(NINES_CHECKS)
#define NINES_EXPECT(condition) static_cast<void>(0)
#elif defined(__CUDA_ARCH__)
#define NINES_EXPECT(condition) ((condition) ? static_cast<void>(0) : __trap())
#else
#define NINES_EXPECT(condition) ((condition) ? static_cast<void>(0) : __builtin_trap())
#endif

namespace nines::kernels {

inline constexpr double kInfinity = __builtin_huge_val();

/// std::array for device code.
template <class T, int kSize>
struct Array {
  T items[static_cast<unsigned>(kSize)];  // NOLINT(*-avoid-c-arrays)
  NINES_TINY T& operator[](int i) { return items[i]; }
  NINES_TINY const T& operator[](int i) const { return items[i]; }
};

}  // namespace nines::kernels
