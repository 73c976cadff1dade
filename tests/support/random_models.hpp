// Seeded random models that are small enough to solve.
#pragma once

#include "tests/support/exact_chain.hpp"

namespace nines::test {

struct Recipe {
  double least_load = 1e-3, most_load = 0.05;  ///< failure rate × repair time
  double repair_decades = 1;                   ///< how far the types' repair times spread
  int most_types = 3;
  bool features = true;  ///< modes, propagation, standby and dependencies
  bool phases = false;   ///< Erlang and hyperexponential laws
  bool unrepaired = false;
  bool classic = false;  ///< groups in series on one shared crew, with modes and single victims at most
  std::size_t most_states = 120;
  double least_unavailability = 0;  ///< for methods that cannot see much rarer events in a moment
  bool upkeep = false;  ///< inspections, common causes, stress, failures to start, instant repair and worn starts
};

struct RandomModel {
  std::string toml;
  Model model;
  Chain chain;
  double slowest_repair = 0;
};

/// It can fail, and unless `unrepaired` it has a long run. Its parameters are "lambda" and "mu", which
/// scale the first type's rates, and "p", which enters any modes, propagation and dormancy.
RandomModel random_model(const Recipe& recipe, std::uint64_t seed);

}  // namespace nines::test
