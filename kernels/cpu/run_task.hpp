// Runs a task's lanes, a vector at a time.
#pragma once

#include <cstring>

#include "kernels/context.hpp"
#include "kernels/cpu/task.hpp"
#include "kernels/launch.hpp"

namespace nines::kernels {

template <class Walk>
TaskEnd walk_to_end(const Task& task, const Context<typename Walk::L>& here) {
  const std::uint64_t slice = task.slice;
  Walk walk = Walk();
  walk.start(here);
  for (std::uint64_t left = task.step_limit; left > 0; left -= lesser(left, slice)) {
    if (task.should_stop(task.watcher)) return TaskEnd::stopped;
    if (walk.advance(here, static_cast<std::uint32_t>(lesser(left, slice)))) {
      walk.finish(here);
      return TaskEnd::finished;
    }
  }
  return TaskEnd::over_step_limit;
}

template <class Walk>
TaskEnd run_task(const Task& task) {
  using L = typename Walk::L;
  constexpr auto kWidth = static_cast<std::uint32_t>(L::kWidth);
  const Job job = *task.job;  // a local copy cannot alias the scratch memory, so its fields stay in registers
  const auto columns = static_cast<std::size_t>(job.columns);
  auto* const scratch = static_cast<typename L::Scalar*>(task.scratch);

  for (std::uint32_t first = 0; first < task.lanes; first += kWidth) {
    std::memset(scratch, 0, sizeof *scratch * kWidth * static_cast<std::size_t>(job.rows - job.unset_rows));
    const Context<L> here{job, task.tables, scratch, task.round, L::numbered_from(task.first_lane + first)};
    if (const TaskEnd end = walk_to_end<Walk>(task, here); end != TaskEnd::finished) return end;
    for (std::uint32_t lane = 0; lane < kWidth; ++lane) {
      const std::uint32_t place = (first + lane) & (task.lanes_per_batch - 1);
      double* const partial = task.partial_sums + place % kPartialSums * columns;
      for (std::size_t c = 0; c < columns; ++c)
        partial[c] = (place < kPartialSums ? 0 : partial[c]) + static_cast<double>(scratch[c * kWidth + lane]);
      if (place + kPartialSums < task.lanes_per_batch) continue;
      double* const batch = task.sums + (first + lane) / task.lanes_per_batch * columns;
      for (std::size_t c = 0; c < columns; ++c) batch[c] += partial[c];
    }
  }

  return TaskEnd::finished;
}

}  // namespace nines::kernels
