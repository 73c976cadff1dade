// Runs the small launches of many programs as one, so that together they fill a GPU. This header needs no toolkit.
#pragma once

#include <optional>

#include "kernels/launch/launch.hpp"

namespace nines::kernels {

/// One program's part. Its sums are those that it would get alone.
struct JointPart {
  const Launch* launch;
  std::span<double> sums;
  /// Nothing if it was left out: its kernel shares no launches, or it is too large.
  std::optional<Ending> ending = {};
};

class JointLauncher {
 public:
  JointLauncher() = default;
  JointLauncher(const JointLauncher&) = delete;
  JointLauncher& operator=(const JointLauncher&) = delete;
  virtual ~JointLauncher() = default;

  /// It makes its GPU the thread's current device. A failed CUDA call throws nines::DeviceError.
  virtual void run(std::span<JointPart* const> parts) = 0;
};

std::unique_ptr<JointLauncher> make_joint_launcher(int device);

}  // namespace nines::kernels
