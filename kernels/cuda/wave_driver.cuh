// What a kernel does on a GPU between the upload of its tables and the adding up of its sums.
#pragma once

#include "kernels/cuda/device.cuh"
#include "kernels/lanes/context.hpp"
#include "kernels/launch/launch.hpp"

namespace nines::kernels {

inline constexpr unsigned kBlockThreads = 128;
/// On a multiprocessor, of a kernel whose threads take their work from a list.
inline constexpr unsigned kResidentBlocks = 6;

inline unsigned blocks_for(std::size_t threads) {
  return static_cast<unsigned>((threads + kBlockThreads - 1) / kBlockThreads);
}

/// A warp has its lanes' rows to itself, one after the other. They then lie in few pages, and at a constant stride.
__host__ __device__ inline std::size_t first_cell(std::uint32_t lane, std::int32_t rows) {
  return std::size_t{lane / kWarp} * kWarp * static_cast<std::uint32_t>(rows) + lane % kWarp;
}
__host__ __device__ inline std::size_t cells_for(std::uint32_t lanes, std::int32_t rows) {
  return first_cell((lanes + kWarp - 1) / kWarp * kWarp, rows);
}

template <class Scalar>
__device__ __forceinline__ void zero_rows(Scalar* cell, const Shape& shape) {
  for (int row = 0; row < shape.rows - shape.unset_rows; ++row) cell[std::size_t{kWarp} * row] = 0;
}

/// The lanes that are on the device together. Its pointers are the device's.
struct Wave {
  const Program::Line* tables;
  std::uint32_t shared_lines;  ///< all of the tables if they fit shared memory, else 0
  void* scratch;               ///< see first_cell(); not zeroed
  std::byte* workspace;        ///< of WaveDriver::workspace_bytes(); not zeroed
  Round round;
  std::uint32_t first_lane, lanes;
  std::uint32_t most_threads;  ///< that are worth starting, for work that any thread can take
};

class JointDriver;

/// Serves one program on one device, for as long as that program lives. The device is current in every
/// call. A wave is begin(), then run_slice() until it has finished, when the lanes' sums must be their
/// first rows. The launcher may also drop it after any call.
class WaveDriver {
 public:
  WaveDriver() = default;
  WaveDriver(const WaveDriver&) = delete;
  WaveDriver& operator=(const WaveDriver&) = delete;
  virtual ~WaveDriver() = default;

  /// Of one cell of the rows: that of a float or of a double.
  virtual std::size_t bytes_per_cell() const = 0;
  virtual std::size_t workspace_bytes(std::uint32_t lanes, std::uint32_t most_threads) const = 0;
  virtual std::size_t most_workspace_bytes() const { return std::numeric_limits<std::size_t>::max(); }

  /// The host program's, if it wants the work there.
  virtual cudaStream_t callers_stream() const { return nullptr; }

  virtual void begin(const Wave& wave, const Stream& stream) = 0;
  /// Stays far below a desktop watchdog's two seconds. Returns whether the wave has finished.
  virtual bool run_slice(const Stream& stream) = 0;

  /// For the waves of all programs whose drivers are of this type; null if they share no launches.
  virtual std::shared_ptr<JointDriver> joint() const { return nullptr; }
};

/// Copies the tables to shared memory if they fit, and returns where they are. All threads of a block must call it.
template <bool kAlwaysFit = false>
__device__ __forceinline__ const std::byte* staged_tables(const Wave& wave) {
  extern __shared__ Program::Line shared_tables[];  // NOLINT(*-avoid-c-arrays)
  for (std::uint32_t i = threadIdx.x; i < wave.shared_lines * 16; i += kBlockThreads) {
    reinterpret_cast<unsigned*>(shared_tables)[i] = reinterpret_cast<const unsigned*>(wave.tables)[i];
  }
  __syncthreads();
  // Knowing that the tables fit lets the compiler address shared memory directly.
  return reinterpret_cast<const std::byte*>(kAlwaysFit || wave.shared_lines > 0 ? shared_tables : wave.tables);
}

}  // namespace nines::kernels
