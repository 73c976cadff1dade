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

struct PlantRecipe {
  double load = 0.1;  ///< about: failure rate × repair time
  bool fails_to_start = true;
  /// Weibull lives of nearly shape 1, which give the same values, but only to the samplers for general laws.
  bool hides_its_chain = false;
};

/// The text of a model with some of stocks, delays, planned outages, phases and grace, and with a reward "r". It is a
/// small Markov chain with a long run, apart from a timetable whose period is 24.
std::string random_plant(const PlantRecipe& recipe, std::uint64_t seed);

}  // namespace nines::test
