// A CPU thread's piece of a launch.
#pragma once

#include "kernels/job.hpp"
#include "kernels/lanes/philox.hpp"

namespace nines::kernels {

inline constexpr std::uint32_t kWidestVector = 32;  ///< in lanes
inline constexpr std::size_t kWidestVectorBytes = 128;
inline constexpr std::uint32_t kPartialSums = 32;

/// Plain data only, since it crosses into code that is compiled for other instruction sets.
struct Task {
  const Job* job;
  const std::byte* tables;
  Round round;
  std::uint32_t first_lane, lanes, lanes_per_batch;
  std::uint64_t step_limit;
  void* scratch;  ///< Job::rows of the widest vector
  double* sums;   ///< of this task's first batch, zeroed
  bool (*should_stop)(void*);
  void* watcher;
  double* partial_sums;  ///< room for one batch's
  std::uint32_t slice;   ///< the steps between two looks at should_stop
};

enum class TaskEnd : std::uint8_t { finished, over_step_limit, stopped };

using TaskRunner = TaskEnd (*)(const Task&);

TaskEnd run_one_lane_at_a_time(const Task& task);

/// The Markov walks on one of Highway's targets.
struct VectorTarget {
  std::int64_t highway_target;
  TaskRunner run;
  /// The four words of one block for `kWidestVector` lanes from `first_lane`, as 32-bit and as 64-bit lanes draw them.
  void (*random_words)(const Counter& at, std::uint32_t first_lane, bool wide, std::uint32_t* words);
};

}  // namespace nines::kernels
