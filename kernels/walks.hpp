// The one place that knows which walk serves a job. Launchers know none of them.
//
// A walk is plain data, zero before start(). With advance(steps) and finish(), a launcher can stop it between
// slices of steps and store it. When it has finished, each lane's sums are its first rows.
#pragma once

#include "kernels/events/branch_walk.hpp"
#include "kernels/events/restart_walk.hpp"
#include "kernels/markov/cycle_walk.hpp"
#include "kernels/markov/forced_walk.hpp"
#include "kernels/markov/packed_chain.hpp"
#include "kernels/markov/probe_walk.hpp"

namespace nines::kernels {

/// Whether a walk is best left few of a GPU's registers, so that more threads fit. The others would spill.
template <class Walk>
inline constexpr bool kIsLight = std::is_same_v<Walk, CycleWalk<PackedChain<typename Walk::L>, Scope::biased_passage>>;

/// Calls `use(std::type_identity<Walk>)` for a job that runs_on_vectors.
template <template <class> class Lanes, class Use>
auto with_markov_walk(const Job& job, const Use& use) {
  using std::type_identity;
  using Packed = PackedChain<Lanes<float>>;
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
  if (job.walk == WalkKind::branches) return use(std::type_identity<BranchWalk>{});
  return use(std::type_identity<RestartWalk>{});
}

}  // namespace nines::kernels
