// How many steps a launch takes, so that none comes near a desktop watchdog's two seconds.
#pragma once

#include <algorithm>
#include <bit>
#include <chrono>
#include <cstdint>

namespace nines::kernels {

/// A step's cost is not known beforehand, so a program begins with the fewest steps and earns more by being quick.
class SlicePace {
 public:
  static constexpr std::uint32_t kFewestSteps = 4;  ///< those that share a block of random words

  /// Lanes that have finished make a wave's later slices cheap, so the next wave goes by its first slice alone.
  void begin(std::uint32_t lanes) {
    constexpr std::uint32_t kLanesAtOnce = 4096;  // fewer take no less time
    lanes_ = std::max(lanes, kLanesAtOnce);
    steps_ = bounded(std::bit_floor(lane_steps_ / lanes_));
    is_first_ = true;
  }

  std::uint32_t steps() const { return steps_; }

  /// After a slice that left lanes unfinished.
  void took(std::chrono::nanoseconds time) {
    constexpr std::chrono::milliseconds kShort{5};  // a run that is over waits for the last slice
    if (time < kShort) steps_ = bounded(std::uint64_t{steps_} * 4);
    if (time > 8 * kShort) steps_ = bounded(steps_ / 2);
    if (is_first_) lane_steps_ = std::uint64_t{steps_} * lanes_;
    is_first_ = false;
  }

 private:
  static std::uint32_t bounded(std::uint64_t steps) {
    return static_cast<std::uint32_t>(std::clamp<std::uint64_t>(steps, kFewestSteps, 1U << 16));
  }

  std::uint64_t lane_steps_ = 0;
  std::uint32_t lanes_ = 1, steps_ = kFewestSteps;
  bool is_first_ = true;
};

}  // namespace nines::kernels
