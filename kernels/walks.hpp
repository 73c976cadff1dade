// The one place that knows which walk serves a job. Launchers know none of them.
//
// A walk is plain data, zero before start(). With advance(steps) and finish(), a launcher can stop it between
// slices of steps and store it. When it has finished, each lane's sums are its first rows.
#pragma once

#include "kernels/crowd/crowd_walk.hpp"
#include "kernels/events/branch_walk.hpp"
#include "kernels/events/event_walk.hpp"
#include "kernels/events/restart_walk.hpp"
#include "kernels/markov/cycle_walk.hpp"
#include "kernels/markov/forced_walk.hpp"
#include "kernels/markov/packed_chain.hpp"
#include "kernels/markov/probe_walk.hpp"
#include "kernels/pool/pool_walk.hpp"
#include "kernels/table/table_walk.hpp"

namespace nines::kernels {

/// Whether a walk is best left few of a GPU's registers, so that more threads fit. The others would spill.
template <class Walk>
inline constexpr bool kIsLight = std::is_same_v<Walk, CycleWalk<PackedChain<typename Walk::L>, Scope::biased_passage>>;

template <class Moves, bool kIsTimed, bool kHasScores>
inline constexpr bool kIsLight<TableWalk<Moves, kIsTimed, kHasScores>> = true;

/// Whether its tables always fit a GPU's shared memory.
template <class Walk>
inline constexpr bool kHasSmallTables = false;

template <class L, Scope kScope>
inline constexpr bool kHasSmallTables<CycleWalk<PackedChain<L>, kScope>> = true;

template <class Moves, class Use>
auto with_table_walk(const Job& job, const Use& use) {
  using std::type_identity;
  if (job.slopes.count > 0)
    return job.table.is_timed ? use(type_identity<TableWalk<Moves, true, true>>{})
                              : use(type_identity<TableWalk<Moves, false, true>>{});
  return job.table.is_timed ? use(type_identity<TableWalk<Moves, true, false>>{})
                            : use(type_identity<TableWalk<Moves, false, false>>{});
}

/// Calls `use(std::type_identity<Walk>)` for a job that runs_on_vectors.
template <template <class> class Lanes, class Use>
auto with_markov_walk(const Job& job, const Use& use) {
  using std::type_identity;
  using Packed = PackedChain<Lanes<float>>;
  if (job.walk == WalkKind::table) return with_table_walk<CompiledMoves<Lanes<float>>>(job, use);
  if (job.walk == WalkKind::probes) return use(type_identity<ProbeWalk<Lanes<double>>>{});
  if (job.walk == WalkKind::forced_missions) return use(type_identity<ForcedWalk<Lanes<double>>>{});
  if (job.walk == WalkKind::cycles) return use(type_identity<CycleWalk<GeneralChain<Lanes<double>>, Scope::full>>{});
  if (job.cycle.moments || job.slopes.count > 0) return use(type_identity<CycleWalk<Packed, Scope::full>>{});
  if (job.cycle.whole || job.sampling.sampler == Sampler::plain)
    return use(type_identity<CycleWalk<Packed, Scope::lean>>{});
  return use(type_identity<CycleWalk<Packed, Scope::biased_passage>>{});
}

/// The same for any job, one lane at a time.
template <class Use>
auto with_walk(const Job& job, const Use& use) {
  if (runs_on_vectors(job)) return with_markov_walk<OneLane>(job, use);
  if (job.walk == WalkKind::pool) return use(std::type_identity<EventWalk<PoolWalker>>{});
  if (job.walk == WalkKind::crowd) return use(std::type_identity<EventWalk<CrowdWalker>>{});
  if (job.walk == WalkKind::branches) return use(std::type_identity<EventWalk<BranchWalker>>{});
  if (job.restart.states.size > 0) return use(std::type_identity<RestartWalk<ChainHistory>>{});
  return use(std::type_identity<RestartWalk<RetriedHistory>>{});
}

}  // namespace nines::kernels
