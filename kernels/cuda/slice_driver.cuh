// The usual way to run a walk on a GPU: a thread for each lane, and one slice of steps for each launch.
#pragma once

#include <chrono>
#include <utility>

#include "kernels/cuda/slice_pace.hpp"
#include "kernels/cuda/wave_driver.cuh"
#include "kernels/launch/walk.hpp"

namespace nines::kernels {

struct Slice {
  std::uint32_t steps;
  bool is_first;
  unsigned* any_unfinished;
};

/// The workspace is where each lane's registers rest between slices, and then whether each has finished.
template <Walk W>
__device__ __forceinline__ void advance_lane(const typename W::Params& params, const Wave& wave, const Slice& slice,
                                             std::uint32_t lane) {
  using L = typename W::L;
  const std::byte* const tables = staged_tables<HasSmallTables<W>>(wave);
  W* const resting = reinterpret_cast<W*>(wave.workspace);
  bool* const has_finished = reinterpret_cast<bool*>(resting + wave.lanes);

  if (lane >= wave.lanes || (!slice.is_first && has_finished[lane])) return;
  const ContextOf<W> here{params, tables,
                          static_cast<typename L::Scalar*>(wave.scratch) + first_cell(lane, params.rows), wave.round,
                          L::numbered_from(wave.first_lane + lane)};
  W walk = W();
  if (slice.is_first) {
    zero_rows(here.scratch, params);
    walk.start(here);
  } else {
    walk = resting[lane];
  }
  const bool finished = walk.advance(here, slice.steps);
  has_finished[lane] = finished;
  if (finished) {
    walk.finish(here);
  } else {
    resting[lane] = walk;
    *slice.any_unfinished = 1;
  }
}

template <Walk W>
__global__ void __launch_bounds__(kBlockThreads, IsLight<W> ? 0 : 1)
    walk_slice(const __grid_constant__ typename W::Params params, const Wave wave, const Slice slice) {
  advance_lane<W>(params, wave, slice, blockIdx.x * kBlockThreads + threadIdx.x);
}

/// It doubles the time that a kernel takes to compile. An entry that sets it includes joint_slices.cuh.
template <class Params>
inline constexpr bool kSharesLaunches = false;
template <Walk W>
class JointSlices;

template <Walk W>
class SliceDriver final : public WaveDriver {
 public:
  explicit SliceDriver(const typename W::Params& params, cudaStream_t stream = nullptr)
      : params_(params), stream_(stream) {}

  cudaStream_t callers_stream() const override { return stream_; }

  std::size_t bytes_per_cell() const override { return sizeof(typename W::L::Scalar); }
  std::size_t workspace_bytes(std::uint32_t lanes, std::uint32_t /*most_threads*/) const override {
    return lanes * (sizeof(W) + sizeof(bool));
  }
  std::shared_ptr<JointDriver> joint() const override {
    if constexpr (kSharesLaunches<typename W::Params>) return std::make_shared<JointSlices<W>>();
    return nullptr;
  }

  void begin(const Wave& wave, const Stream& /*stream*/) override {
    wave_ = wave;
    is_first_ = true;
    pace_.begin(wave.lanes);
  }

  bool run_slice(const Stream& stream) override {
    const Slice slice{pace_.steps(), std::exchange(is_first_, false), stream.zeroed(any_unfinished_, 1)};
    const auto began = std::chrono::steady_clock::now();
    stream.launch(walk_slice<W>, blocks_for(wave_.lanes), kBlockThreads, wave_.shared_lines * sizeof(Program::Line),
                  params_, wave_, slice);
    unsigned unfinished = 0;
    stream.download(std::span(&unfinished, 1), any_unfinished_);
    if (unfinished != 0) pace_.took(std::chrono::steady_clock::now() - began);
    return unfinished == 0;
  }

 private:
  typename W::Params params_;
  cudaStream_t stream_;
  Wave wave_{};
  SlicePace pace_;
  bool is_first_ = true;
  DeviceArray<unsigned> any_unfinished_;
};

}  // namespace nines::kernels
