// What both kinds of a pool's guide share: their queue, the draws of the repairs, and the scale of the window.
#pragma once

#include <functional>

#include "host/pools/sketch.hpp"

namespace nines {

/// The times that repairs have left, from the shortest that is told apart to the longest that matters.
struct Grid {
  double shortest;
  Index bins;
  Index even_bins = 0;  ///< of those, so many go by the time itself, and the others by its logarithm
  kernels::Id slices_each = 1;
};

class GuideDraft {
 public:
  GuideDraft(const PoolLayout& pool, const EventGoal& goal, const Sketch& sketch)
      : pool_(pool), goal_(goal), sketch_(sketch) {}

  /// For these numbers of failed units.
  std::vector<Queue::Row> rows(Index first, Index end) const;
  /// Any longer one is far less likely than an outage, or than one that is ample for an outage, even allowing for the
  /// down time that it would bring.
  double longest_repair() const;
  /// With the rows from `first` to the sketch's top.
  Queue queue(Index first, const Grid& grid);
  /// For the repair that begins in the next row and cell.
  void add_slots(const std::function<double(Index)>& value_in_slice);
  /// Fills in the sizes, and returns the factor that puts the values on the window's scale.
  double describe(const Queue& queue, double first_value);

  /// A sweep looks one repair further ahead, so what is still to change is about the last change times the repairs on a
  /// path. Returns false if the run is stopped, or the values are of no use.
  template <class Values>
  bool settle(Values& values, double most_sweeps, Lab& lab) const {
    constexpr double kTolerance = 0.05;
    constexpr int kSweepsBetweenLooks = 64;
    const double repairs = std::min(sketch_.branch_steps / 2, 1 + goal_.horizon / sketch_.stages / sketch_.mean_repair *
                                                                      static_cast<double>(pool_.repairers));
    for (int sweep = 1; sweep < most_sweeps && values.sweep() * repairs > kTolerance; ++sweep) {
      if (sweep % kSweepsBetweenLooks == 1 && lab.check_stopped()) return false;
    }

    return std::isfinite(values.first_value()) && values.first_value() > 0;
  }

  /// From the value, and that after a failure.
  kernels::Advice advice(double failure_rate, double value, double after_failure) const;

  PoolPolicy policy;

 private:
  bool counts_time() const;
  double peak_reward() const;

  const PoolLayout& pool_;
  const EventGoal& goal_;
  const Sketch& sketch_;
  std::vector<Index> slice_of_;  ///< by stratum
};

}  // namespace nines
