// The oracle: a model's whole Markov chain, with Erlang and hyperexponential laws expanded into
// phases. It shares the model reader with the product, and nothing else.
#pragma once

#include <optional>

#include "nines/nines.hpp"

namespace nines::test {

struct Chain {
  using Matrix = std::vector<std::vector<double>>;
  Matrix rates;  ///< with a zero diagonal
  std::vector<double> start;
  std::vector<bool> down;
  std::vector<std::vector<int>> failed;  ///< by state and group
  double period = 0;                     ///< that all periodic inspections share, if there are any
  Matrix inspected;                      ///< the chances of each state after them
};

/// Nothing if it has more than `most_states`. Moves to states with more than `most_failed` units are left out.
std::optional<Chain> chain_of(const Model& model, std::size_t most_states = 3000, std::size_t most_failed = SIZE_MAX);

/// NaN if the measure does not exist.
double exact(const Chain& chain, const Measure& measure);
double exact(const Model& model, const Measure& measure);
/// By state: the share of the long run's outages that begin in it.
std::vector<double> exact_beginnings(const Chain& chain);
/// By central differences.
double exact_derivative(const Model& model, const Measure& measure, const std::string& parameter);

}  // namespace nines::test
