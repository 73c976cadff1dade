// The reward to come in a queue whose failures are a Poisson stream, given the time that each repair has left.
#pragma once

#include <cstdint>
#include <vector>

#include "host/pools/queue.hpp"

namespace nines {

/// The multisets of `repairers` bins; see kernels::PoolGuide. Lowering a bin leads to an earlier cell.
struct ClockCells {
  ClockCells(Index repairers, Index bins);
  static double count(Index repairers, Index bins);

  Index size() const { return members.size(); }
  Index busy(Index cell) const { return busy_[cell]; }
  Index of(const std::vector<Index>& clocks) const;

  Index bins;
  Index open = 0;                           ///< those with an idle repairer
  std::vector<std::vector<Index>> members;  ///< by cell, rising
  std::vector<std::int32_t> by_code;

 private:
  std::vector<Index> busy_;
};

/// With r the times left, λ the failure rate and ρ the reward rate, the value v of a row solves
///     Σ ∂v/∂r = λ·(v(one more failed) − v) + ρ.
/// In a long queue v grows exponentially in each r, so the differences are taken of log v, where a few bins do. That
/// needs v > 0, and so a path that ends is worth a small share of a new one.
class QueueValues {
 public:
  QueueValues(Queue queue, const ClockCells& cells);

  /// One Newton step for each value, from the last row down. Returns the furthest that any log v moved.
  double sweep();

  const Queue& queue() const { return queue_; }
  double value(Index row, Index cell) const { return values_[row * cells_.size() + cell]; }
  /// Of a failure, with its reward.
  double after_failure(Index row, Index cell) const;
  /// Where a repair is to begin: the mean, and for one slice.
  double before_repair(Index row, Index cell) const { return before_repairs_[row * cells_.open + cell]; }
  double after_repair_begins(Index row, Index cell, Index slice) const;
  /// On entering row 1, with the repairs under way in equilibrium.
  double first_value() const;
  /// The most that log v changes from one bin of a busy repairer to the next.
  double steepest_step() const;

 private:
  struct Step {
    Index to;
    double rate;  ///< 1 / the time between the two bins
  };
  /// Returns how far log v moved.
  double update(Index row, Index cell);
  void update_before_repair(Index row, Index cell);
  void set(Index at, double log_value);

  Queue queue_;
  const ClockCells& cells_;
  std::vector<std::vector<Step>> steps_;           ///< by cell
  std::vector<Index> filled_;                      ///< by open cell and bin: with an idle repairer put there
  std::vector<std::pair<Index, double>> between_;  ///< by slice: Queue::between_bins()
  std::vector<double> at_entry_;                   ///< by cell: its chance on entering row 1
  std::vector<double> logs_, values_, before_repairs_;
  std::vector<double> gains_;  ///< by cell of the row under way: (λ·v(one more failed) + ρ) / v
  double at_end_ = 0;
};

}  // namespace nines
