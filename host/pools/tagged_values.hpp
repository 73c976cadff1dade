// The reward to come in a queue, as a product over the repairs under way.
#pragma once

#include "host/pools/queue.hpp"

namespace nines {

/// v(n, r₁ … r_b) is taken to be V(n)·Π g(n, rᵢ). The equation of QueueValues is averaged over all repairs but one, the
/// tagged one, with the times left that they have in the long run. The others then end as a Poisson stream, whose rate
/// is that at which the tagged one does. In a long queue that gives the right rate of decay, for any law.
class TaggedValues {
 public:
  /// `below` are the rows from no failed unit up to the queue's first.
  TaggedValues(Queue queue, const std::vector<Queue::Row>& below);

  /// Returns the furthest that any log V moved, or NaN if they have run away.
  double sweep();

  /// From now on, the values are those with so much more time left in a mission; until the first call they have none.
  /// The first row must have no failed unit, and no longer ends a path. If the values grow steeply with the time, its
  /// differences too are taken of log v, which settles more slowly.
  void lengthen_mission(double time, bool earns_meanwhile, bool is_steep);

  /// Whether a long queue comes of a few long repairs, rather than of many failures. A product then is a rough guide.
  bool waits_on_few() const { return slowest_ < 0.9; }
  const Queue& queue() const { return queue_; }
  double value(Index row) const { return values_[row]; }
  double factor(Index row, Index bin) const { return factors_[bin][row]; }
  double before_repair(Index row) const { return values_[row] * fresh_factors_[row]; }
  /// The same two for the value of a failure, with its reward.
  double after_failure(Index row) const;
  double factor_after_failure(Index row, Index bin) const;
  /// In proportion to the value, for a repair that begins in this slice.
  double after_repair_begins(Index row, Index slice) const;
  double first_value() const { return after_failure(0) - queue_.rows[0].failure_reward; }

 private:
  using ByRow = std::vector<double>;

  /// Of a row's rates, for what its moves do to the factors of the repairs that are not tagged.
  struct Corrections {
    double fall = 1, stay = 1, rise = 1;
  };

  void correct(Index row);
  void take_in(Index row, double value);
  void fit_paces(Index row);
  void find_times_left(const std::vector<Queue::Row>& below);
  /// Of the factors in one row, over the times left in another.
  double mean_factor(Index row, Index over) const;
  /// The mean factor of the repair that a failure in this row begins, or 1 if it begins none.
  double rise_factor(Index row) const;

  Queue queue_;
  std::vector<double> rates_, fresh_;  ///< by bin: 1 / the time to the one below, and the chance of a new repair
  std::vector<ByRow> paces_;           ///< by bin: those rates, fitted to the growth of the values
  std::vector<std::pair<Index, double>> between_;  ///< by slice: Queue::between_bins()
  std::vector<ByRow> left_;                        ///< by bin: the chance that a repair under way has so much time left
  std::vector<ByRow> factors_;                     ///< by bin: g
  ByRow values_, fresh_factors_;
  std::vector<Corrections> corrections_;
  std::vector<ByRow> stage_paces_;  ///< by bin: per_stage_, fitted as the paces are
  std::vector<ByRow> later_;        ///< by bin, in a mission: V·g with less time left. Bin 0 has V
  double per_stage_ = 0;
  int sweeps_ = 0;
  bool earns_ = true, is_steep_ = false;
  double slowest_ = 1;  ///< the rate at which repairs end in a long queue, over their mean rate
};

}  // namespace nines
