#include "host/solving/small_chain.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "host/solving/aggregation.hpp"

namespace nines {
namespace {

using Edges = std::vector<SmallChain::Edge>;

constexpr int kMostQuickSweeps = 48;
constexpr double kMostEliminationWork = 1e9;
constexpr std::size_t kMostFill = 3'000'000;
constexpr std::size_t kMostEliminated = 20'000;

double weighted(const Edges& edges, const std::vector<double>& values) {
  double sum = 0;
  for (const SmallChain::Edge& edge : edges) sum += edge.probability * values[edge.to];
  return sum;
}

/// Gauss-Seidel, to and fro. A slow mode can hide behind a small change, so it also waits until
/// the chance of still being in the chain has died out.
ChainSolution iterate(const SmallChain& chain) {
  const std::size_t size = chain.states.size();
  ChainSolution solution{std::vector<double>(size), std::vector<double>(size), false};
  std::vector<double> staying(size, 1);
  std::vector<double> arriving(size);
  arriving[0] = 1;
  for (int sweep = 0; sweep < kMostQuickSweeps && !solution.accurate; ++sweep) {
    solution.accurate = true;
    for (std::size_t step = 0; step < size; ++step) {
      const std::size_t i = sweep % 2 == 0 ? size - 1 - step : step;
      const double value = chain.states[i].gain + weighted(chain.states[i].edges, solution.value);
      staying[i] = weighted(chain.states[i].edges, staying);
      solution.accurate = solution.accurate && value - solution.value[i] <= 1e-6 * value && staying[i] < 1e-6;
      solution.value[i] = value;

      const std::size_t j = size - 1 - i;
      const double mass = arriving[j];
      arriving[j] = 0;
      solution.visits[j] += mass;
      for (const SmallChain::Edge& edge : chain.states[j].edges) arriving[edge.to] += mass * edge.probability;
    }
  }
  solution.is_exact = solution.accurate;
  return solution;
}

/// State reduction (Grassmann, Taksar and Heyman), last state first. It never subtracts, so it is
/// accurate however stiff the chain.
class Elimination {
 public:
  explicit Elimination(const SmallChain& chain)
      : chain_(chain), size_(chain.states.size()), rows_(size_), work_row_(size_) {}

  std::optional<ChainSolution> run() {
    for (std::size_t i = size_; i-- > 0;) {
      reduce(i);
      if (work_ > kMostEliminationWork || fill_ > kMostFill) return std::nullopt;
    }
    ChainSolution solution{std::vector<double>(size_), std::vector<double>(size_), true};
    solution.visits[0] = rows_[0].per_exit;
    for (std::size_t i = 0; i < size_; ++i) {
      solution.value[i] = (rows_[i].gain + weighted(rows_[i].kept, solution.value)) * rows_[i].per_exit;
      for (const SmallChain::Edge& edge : rows_[i].through)
        solution.visits[edge.to] += solution.visits[i] * edge.probability;
    }
    return solution;
  }

 private:
  struct Row {
    Edges kept;     ///< to earlier states, once the later ones are gone
    Edges through;  ///< mean visits to each later state on the way
    double leak = 0, gain = 0, per_exit = 0;
  };

  void reduce(std::size_t i) {
    Row& row = rows_[i];
    row.leak = chain_.states[i].leak;
    row.gain = chain_.states[i].gain;
    for (const SmallChain::Edge& edge : chain_.states[i].edges) work_row_[edge.to] += edge.probability;
    for (std::size_t j = size_ - 1; j > i; --j) {
      if (work_row_[j] == 0) continue;
      const double visits = work_row_[j] * rows_[j].per_exit;
      work_row_[j] = 0;
      row.through.push_back({j, visits});
      row.leak += visits * rows_[j].leak;
      row.gain += visits * rows_[j].gain;
      for (const SmallChain::Edge& edge : rows_[j].kept) work_row_[edge.to] += visits * edge.probability;
      work_ += static_cast<double>(rows_[j].kept.size());
    }
    double exit = row.leak;
    for (std::size_t j = 0; j <= i; ++j) {
      if (j < i && work_row_[j] > 0) row.kept.push_back({j, work_row_[j]});
      exit += j < i ? work_row_[j] : 0;
      work_row_[j] = 0;
    }
    row.per_exit = exit > 0 ? 1 / exit : 0;
    fill_ += row.kept.size() + row.through.size();
  }

  const SmallChain& chain_;
  std::size_t size_;
  std::vector<Row> rows_;
  std::vector<double> work_row_;
  double work_ = 0;
  std::size_t fill_ = 0;
};

}  // namespace

ChainSolution solve(const SmallChain& chain) {
  ChainSolution solution = iterate(chain);
  if (solution.accurate || chain.states.size() > kMostEliminated) return solution;
  return Elimination(chain).run().value_or(std::move(solution));
}

ChainSolution solve_quickly(const SmallChain& chain) {
  constexpr std::size_t kFewStates = 600;
  if (chain.states.size() <= kFewStates) return solve(chain);
  ChainSolution solution = iterate(chain);
  if (!solution.accurate) solution = solve_by_aggregation(chain);
  return solution.accurate ? std::move(solution) : solve(chain);
}

}  // namespace nines
