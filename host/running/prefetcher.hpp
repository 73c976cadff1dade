// A round may have too few lanes for a GPU, or for many cores. Several rounds then run in one launch.
#pragma once

#include <map>

#include "kernels/launch/launch.hpp"

namespace nines {

template <class Value>
using ByProgram = std::map<std::weak_ptr<const kernels::Program>, Value, std::owner_less<>>;

inline std::uint64_t samples_in(const kernels::Launch& launch, std::uint32_t batches) {
  return std::uint64_t{batches} * launch.lanes_per_batch * launch.round.quota;
}

/// Runs one program's batches together with those that are to come, and keeps their sums until they are asked for.
class Prefetcher {
 public:
  kernels::Ending run(kernels::Launcher& launcher, const kernels::Launch& launch, std::span<double> sums);
  bool holds(const kernels::Launch& launch) const;
  /// At most, for so many batches of this shape, going by the last launch. Infinite before the first.
  double seconds_for(const kernels::Launch& launch, double batches) const;
  /// In the last launch; 0 before the first.
  double seconds_per_sample() const {
    return sums_.empty() ? 0 : seconds_ / static_cast<double>(samples_in(last_, last_.batches));
  }

 private:
  std::uint32_t batches_to_run(const kernels::Launch& launch, std::uint32_t lanes_to_fill) const;

  kernels::Launch last_;  ///< without its program, which it must not keep alive
  std::vector<double> sums_;
  double seconds_ = 0;
};

/// Whether all batches of `part` are among those of `whole`, which is of the same program.
bool covers(const kernels::Launch& whole, const kernels::Launch& part);

/// The launcher with a Prefetcher for each program.
std::unique_ptr<kernels::Launcher> with_prefetching(std::unique_ptr<kernels::Launcher> launcher);

}  // namespace nines
