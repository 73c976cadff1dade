// A pool as its guides see it: a queue whose failures are a Poisson stream.
#pragma once

#include <algorithm>
#include <vector>

#include "host/model/logic.hpp"

namespace nines {

struct Queue {
  /// A number of failed units.
  struct Row {
    Index busy;
    double failure_rate;
    double reward_rate, failure_reward;
    double guess;  ///< of log v
  };
  /// A range of repair times.
  struct Slice {
    double chance, mean;
  };

  double mean_repair() const {
    double mean = 0;
    for (const Slice& slice : slices) mean += slice.chance * slice.mean;
    return mean;
  }
  /// The bin below a time, and how far on to the next that is.
  std::pair<Index, double> between_bins(double time) const {
    const auto bin = static_cast<Index>(std::upper_bound(times.begin(), times.end() - 1, time) - times.begin()) - 1;
    return {bin, std::min((time - times[bin]) / (times[bin + 1] - times[bin]), 1.0)};
  }

  std::vector<Row> rows;      ///< row 0 ends a path, and so does a failure in the last
  std::vector<double> times;  ///< by bin, from 0
  std::vector<Slice> slices;
};

}  // namespace nines
