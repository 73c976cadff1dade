// The waves of many programs in one grid. Each block looks up whose it is.
#pragma once

#include <optional>

#include "kernels/cuda/wave_driver.cuh"

namespace nines::kernels {

struct JointWave {
  const Launch* launch;
  Wave wave;
  std::optional<Ending> ending = {};  ///< nothing while it is under way

  /// Asks the host too.
  bool goes_on() {
    if (!ending && launch->should_stop && launch->should_stop()) ending = Ending::stopped;
    return !ending;
  }
};

/// As WaveDriver, but it takes all its waves to their ends.
class JointDriver {
 public:
  JointDriver() = default;
  JointDriver(const JointDriver&) = delete;
  JointDriver& operator=(const JointDriver&) = delete;
  virtual ~JointDriver() = default;

  virtual void run(std::span<JointWave> waves, const Stream& stream) = 0;
};

struct JointBlock {
  std::uint32_t call, first_thread;
};

template <class Call>
__global__ void __launch_bounds__(kBlockThreads, Call::kBlocksAtOnce)
    run_jointly(const Call* __restrict__ calls, const JointBlock* __restrict__ blocks) {
  const JointBlock block = blocks[blockIdx.x];
  calls[block.call](block.first_thread + threadIdx.x);
}

/// A `Call` is a kernel's arguments, with its body as `operator()(thread)`.
template <class Call>
class JointGrid {
 public:
  void add(const Call& call, std::uint32_t threads) {
    for (std::uint32_t first = 0; first < threads; first += kBlockThreads)
      blocks_.push_back({static_cast<std::uint32_t>(calls_.size()), first});
    calls_.push_back(call);
  }

  /// Those added since the last time. Returns whether there were any.
  bool launch(const Stream& stream, std::size_t shared_bytes = 0) {
    if (blocks_.empty()) return false;
    stream.upload(calls_there_, std::span<const Call>(calls_));
    stream.upload(blocks_there_, std::span<const JointBlock>(blocks_));
    stream.launch(run_jointly<Call>, static_cast<unsigned>(blocks_.size()), kBlockThreads, shared_bytes,
                  calls_there_.data(), blocks_there_.data());
    calls_.clear();
    blocks_.clear();
    return true;
  }

 private:
  std::vector<Call> calls_;
  std::vector<JointBlock> blocks_;
  DeviceArray<Call> calls_there_;
  DeviceArray<JointBlock> blocks_there_;
};

}  // namespace nines::kernels
