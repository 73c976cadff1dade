// What the host tells the walk of trunks and branches.
#pragma once

#include "kernels/importance/subsystem_tables.hpp"

namespace nines::kernels {

/// The sampler, which host/events/cross_entropy.hpp fits.
struct PolicyTables {
  Table<double> values;   ///< by cell: reward to come / the Chernoff estimate, on the window's scale; may be empty
  Table<double> paces;    ///< by cell: forced failures for each that the estimate needs
  Table<double> shares;   ///< by level, type, and whether it is critical: of those, for each unit
  Table<double> chances;  ///< by level: what stands in for components::Tables::chances
  std::int32_t types = 0;
  double spawn_rate = 0;  ///< for all subsystems; 0 for plain simulation
  /// Where the values are rough, no roulette may leave a branch much heavier than a plain history.
  double least_value = 0;
  bool any_event_may_harm = false;  ///< and not only the failure of a source
  bool start_may_harm = false;
  RealRows forced;  ///< by group
};

struct EventBranchParams : SubsystemParams {
  using Base = SubsystemParams;
  PolicyTables policy;
};

}  // namespace nines::kernels
