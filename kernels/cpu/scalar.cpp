#include "kernels/cpu/run_task.hpp"
#include "kernels/walks.hpp"

namespace nines::kernels {

TaskEnd run_one_lane_at_a_time(const Task& task) {
  return with_walk(*task.job, [&]<class Walk>(std::type_identity<Walk>) { return run_task<Walk>(task); });
}

}  // namespace nines::kernels
