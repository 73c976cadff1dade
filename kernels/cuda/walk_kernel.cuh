// The kernel: a thread for each lane, one slice of steps for each launch.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/walks.hpp"

namespace nines::kernels {

inline constexpr unsigned kBlockThreads = 128;

/// The lanes that are on the device together.
struct Wave {
  const Program::Line* tables;
  std::uint32_t shared_lines;  ///< all of the tables if they fit shared memory, else 0
  void* scratch;               ///< row by row
  void* walks;                 ///< where each lane's registers rest between slices
  bool* finished;              ///< by lane
  unsigned* any_unfinished;
  Round round;
  std::uint32_t first_lane, lanes;
  std::uint32_t steps;
  bool first_slice;
};

template <class Walk>
__global__ void __launch_bounds__(kBlockThreads, kIsLight<Walk> ? 0 : 1)
    walk_slice(const __grid_constant__ Job job, const Wave wave) {
  using L = typename Walk::L;
  extern __shared__ Program::Line shared_tables[];  // NOLINT(*-avoid-c-arrays)
  for (std::uint32_t i = threadIdx.x; i < wave.shared_lines * 16; i += kBlockThreads) {
    reinterpret_cast<unsigned*>(shared_tables)[i] = reinterpret_cast<const unsigned*>(wave.tables)[i];
  }
  __syncthreads();

  const std::uint32_t lane = blockIdx.x * kBlockThreads + threadIdx.x;
  if (lane >= wave.lanes || (!wave.first_slice && wave.finished[lane])) return;
  // Knowing that the tables fit lets the compiler address shared memory directly.
  const bool shared = kHasSmallTables<Walk> || wave.shared_lines > 0;
  const Context<L> here{job,
                        reinterpret_cast<const std::byte*>(shared ? shared_tables : wave.tables),
                        static_cast<typename L::Scalar*>(wave.scratch) + lane,
                        wave.round,
                        L::numbered_from(wave.first_lane + lane),
                        wave.lanes};
  Walk* const resting = static_cast<Walk*>(wave.walks) + lane;
  Walk walk = Walk();
  if (wave.first_slice) {
    walk.start(here);
  } else {
    walk = *resting;
  }
  const bool finished = walk.advance(here, wave.steps);
  wave.finished[lane] = finished;
  if (finished) {
    walk.finish(here);
  } else {
    *resting = walk;
    *wave.any_unfinished = 1;
  }
}

}  // namespace nines::kernels
