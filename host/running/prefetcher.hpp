// A round is sized for a CPU, and one lane of a GPU is far slower than a core. So a GPU runs several rounds at once.
#pragma once

#include <map>

#include "kernels/launch/launch.hpp"

namespace nines {

template <class Value>
using ByProgram = std::map<std::weak_ptr<const kernels::Program>, Value, std::owner_less<>>;

/// Runs one program's batches together with those that are to come, and keeps their sums until they are asked for.
class Prefetcher {
 public:
  kernels::Ending run(kernels::Launcher& gpu, const kernels::Launch& launch, std::span<double> sums);
  bool holds(const kernels::Launch& launch) const;
  /// At most, for so many batches of this shape, going by the last launch. Infinite before the first.
  double seconds_for(const kernels::Launch& launch, double batches) const;

 private:
  std::uint32_t batches_to_run(const kernels::Launch& launch) const;

  kernels::Launch last_;  ///< without its program, which it must not keep alive
  std::vector<double> sums_;
  double seconds_ = kernels::kInfinity;
};

/// Whether all batches of `part` are among those of `whole`, which is of the same program.
bool covers(const kernels::Launch& whole, const kernels::Launch& part);

/// The launcher with a Prefetcher for each program.
std::unique_ptr<kernels::Launcher> with_prefetching(std::unique_ptr<kernels::Launcher> gpu);

}  // namespace nines
