// A job is all that a walk needs to know. Lanes turn it into sums.
#pragma once

#include <cstddef>

#include "kernels/crowd/jobs.hpp"
#include "kernels/events/jobs.hpp"
#include "kernels/markov/jobs.hpp"
#include "kernels/pool/jobs.hpp"
#include "kernels/system/tables.hpp"
#include "kernels/table/jobs.hpp"

namespace nines::kernels {

enum class WalkKind : std::int32_t {
  cycles,
  packed_cycles,
  probes,
  forced_missions,
  branches,
  restart,
  table,
  pool,
  crowd
};

/// Every walk's first sums. Its own follow: `Job::sums_each` values, then as many for each parameter.
enum class Column : std::int32_t {
  transitions,
  hits,       ///< samples or trials that saw a down state
  overflows,  ///< the state outgrew its encoding, or the split tree its limit
  dead_ends,  ///< states that nothing leaves
  count,
};

struct Job {
  WalkKind walk = WalkKind::cycles;
  std::int32_t sums_each = 0;
  std::int32_t columns = 0;  ///< of sums, which are the first rows of a lane's scratch memory
  std::int32_t rows = 0;
  std::int32_t unset_rows = 0;     ///< the last ones, which need not start as zeros
  bool overflow_is_fatal = false;  ///< so the lanes after one need not run

  SystemTables system;
  CutTables cuts;
  SamplerTables sampling;
  GuideTables guide;
  SlopeTables slopes;
  CycleOptions cycle;
  MissionOptions mission;
  PackedOptions packed;
  GuideTable table;
  plant::Tables plant;
  EventTables events;
  WayTables ways;
  PolicyTables policy;
  RestartOptions restart;
  PoolTables pool;
  CrowdTables crowd;
};

NINES_TINY bool runs_on_vectors(const Job& job) {
  return job.walk != WalkKind::branches && job.walk != WalkKind::restart && job.walk != WalkKind::pool &&
         job.walk != WalkKind::crowd;
}

/// One round of a job: each lane takes `quota` samples from its own random stream.
struct Round {
  std::uint64_t seed = 0;
  std::uint32_t stream = 0;
  std::uint32_t quota = 0;
};

}  // namespace nines::kernels
