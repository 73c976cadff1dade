#include "host/pools/tagged_values.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/events/laws.hpp"

namespace nines {
namespace {

/// The share of each change that is made, as with heavy tails the whole would overshoot.
constexpr double kDamping = 0.3;

/// own(n)·x(n) − lower(n)·x(n − 1) − higher(n)·x(n + 1) = right(n) for n ≥ 1, with x = 0 outside.
struct Tridiagonal {
  explicit Tridiagonal(Index size) : lower(size), own(size), higher(size), pivots_(size) {}

  /// With `shift` added to own. The solution takes the place of `right`.
  void solve(double shift, std::vector<double>& right) {
    for (Index n = 1; n < own.size(); ++n) {
      const double share = lower[n] * pivots_[n - 1];
      pivots_[n] = 1 / std::max(own[n] + shift - share * higher[n - 1], shift / 2);
      right[n] += share * right[n - 1];
    }
    for (Index n = own.size(); n-- > 1;)
      right[n] = (right[n] + (n + 1 < own.size() ? higher[n] * right[n + 1] : 0)) * pivots_[n];
  }

  std::vector<double> lower, own, higher;

 private:
  std::vector<double> pivots_;
};

double others_of(const Queue::Row& row) { return static_cast<double>(row.busy) - 1; }

/// By bin. Passing through the bins at exponential times adds to a repair's variance, which a long queue would feel. So
/// the repairs begin so much nearer to their mean.
std::vector<double> fresh_chances(const Queue& queue) {
  const double mean = queue.mean_repair();
  double variance = 0;
  double added = 0;
  for (const Queue::Slice& slice : queue.slices) {
    variance += slice.chance * (slice.mean - mean) * (slice.mean - mean);
    for (Index bin = 1; bin < queue.times.size() && queue.times[bin - 1] < slice.mean; ++bin)
      added += slice.chance * std::pow(queue.times[bin] - queue.times[bin - 1], 2);
  }
  const double spread = variance > added ? std::sqrt(1 - added / variance) : 0;
  std::vector<double> chances(queue.times.size());
  for (const Queue::Slice& slice : queue.slices) {
    const auto [bin, share] = queue.between_bins(mean + spread * (slice.mean - mean));
    chances[std::max<Index>(bin, 1)] += slice.chance * (1 - share);
    chances[bin + 1] += slice.chance * share;
  }
  return chances;
}

}  // namespace

TaggedValues::TaggedValues(Queue queue, const std::vector<Queue::Row>& below)
    : queue_(std::move(queue)),
      rates_(queue_.times.size()),
      fresh_(fresh_chances(queue_)),
      factors_(rates_.size(), ByRow(queue_.rows.size(), 1)),
      fresh_factors_(queue_.rows.size(), 1),
      corrections_(queue_.rows.size()),
      later_(rates_.size(), ByRow(queue_.rows.size())) {
  for (Index bin = 1; bin < rates_.size(); ++bin) rates_[bin] = 1 / (queue_.times[bin] - queue_.times[bin - 1]);
  for (const Queue::Row& row : queue_.rows) values_.push_back(kernels::exponential(row.guess));
  find_times_left(below);
}

/// The long-run numbers of repairs by row and bin, over the row's chance. They fix the rates at which repairs end, and
/// those fix the rows' chances.
void TaggedValues::find_times_left(const std::vector<Queue::Row>& below) {
  constexpr int kMostSweeps = 400;
  constexpr double kTolerance = 5e-4;
  std::vector<Queue::Row> rows = below;
  rows.insert(rows.end(), queue_.rows.begin(), queue_.rows.end());
  rows.back().failure_rate = 0;
  const Index size = rows.size();
  const double mean = queue_.mean_repair();
  ByRow ends(size, 1 / mean);
  left_.assign(rates_.size() + 1, ByRow(size));
  Tridiagonal balance(size);
  double furthest = 1;
  for (int sweep = 0; sweep < kMostSweeps && furthest > kTolerance; ++sweep) {
    ByRow starts(size);
    for (Index n = 1; n < size; ++n) {
      const double all_end = static_cast<double>(rows[n].busy) * ends[n];
      const Queue::Row& next = rows[std::min(n + 1, size - 1)];
      balance.lower[n] = all_end;
      balance.own[n] = rows[n].failure_rate + others_of(rows[n]) * ends[n];
      balance.higher[n] = rows[n].failure_rate * others_of(next) / static_cast<double>(next.busy);
      starts[n] =
          (rows[n - 1].busy < rows[n].busy ? all_end : 0) + (next.busy == rows[n].busy ? rows[n].failure_rate : 0);
    }
    ByRow totals(size);
    for (Index bin = rates_.size(); bin-- > 1;) {
      const double inflow = bin + 1 < rates_.size() ? rates_[bin + 1] : 0;
      for (Index n = 1; n < size; ++n) left_[bin][n] = inflow * left_[bin + 1][n] + starts[n] * fresh_[bin];
      balance.solve(rates_[bin], left_[bin]);
      for (Index n = 1; n < size; ++n) totals[n] += left_[bin][n];
    }
    furthest = 0;
    for (Index n = 1; n < size; ++n) {
      for (ByRow& row : left_) row[n] /= totals[n];
      const double change = rates_[1] * left_[1][n] / ends[n];
      furthest = std::max(furthest, std::abs(change - 1));
      ends[n] *= kernels::power(change, kDamping);
    }
  }
  for (ByRow& row : left_) row.erase(row.begin(), row.begin() + std::ssize(below));
  slowest_ = ends[(std::min(rows.back().busy, size - 1) + size - 1) / 2] * mean;
}

double TaggedValues::mean_factor(Index row, Index over) const {
  double mean = 0;
  for (Index bin = 1; bin < rates_.size(); ++bin) mean += left_[bin][over] * factors_[bin][row];
  return mean;
}

double TaggedValues::rise_factor(Index row) const {
  return queue_.rows[row + 1].busy > queue_.rows[row].busy ? fresh_factors_[row + 1] : 1;
}

double TaggedValues::after_failure(Index row) const {
  return queue_.rows[row].failure_reward + (row + 1 < values_.size() ? values_[row + 1] * rise_factor(row) : 0);
}

double TaggedValues::factor_after_failure(Index row, Index bin) const {
  if (row + 1 == values_.size()) return 1;
  const double share = queue_.rows[row].failure_reward / after_failure(row);
  return share + (1 - share) * factors_[bin][row + 1];
}

double TaggedValues::after_repair_begins(Index row, Index slice) const {
  const auto [bin, share] = queue_.between_bins(queue_.slices[slice].mean);
  return (1 - share) * factors_[std::max<Index>(bin, 1)][row] + share * factors_[bin + 1][row];
}

void TaggedValues::lengthen_mission(double time, bool earns_meanwhile) {
  for (Index bin = 0; bin < later_.size() && per_stage_ > 0; ++bin)
    std::ranges::transform(values_, factors_[bin], later_[bin].begin(), std::multiplies());
  per_stage_ = 1 / time;
  earns_ = earns_meanwhile;
}

/// They are powers of the number of repairs, so with many they must move the more slowly.
void TaggedValues::correct(Index row) {
  constexpr double kFewRepairs = 60;
  const double others = others_of(queue_.rows[row]);
  const auto move = [&](double& kept, double now) {
    kept += kDamping * (now - kept) / std::max(others / kFewRepairs, 1.0);
  };
  const double next_begins = queue_.rows[row - 1].busy == queue_.rows[row].busy ? fresh_factors_[row - 1] : 1;
  Corrections& own = corrections_[row];
  if (queue_.rows.back().busy == 1) {  // it has no others
    own.fall = next_begins;
    return;
  }
  double decline = 0;
  for (Index bin = 1; bin < rates_.size(); ++bin)
    decline += left_[bin][row] * rates_[bin] * (factors_[bin][row] - (bin > 1 ? factors_[bin - 1][row] : 0));
  move(own.fall, next_begins * kernels::power(mean_factor(row - 1, row), others));
  move(own.stay, decline / (rates_[1] * left_[1][row]));
  if (row + 1 < values_.size()) move(own.rise, rise_factor(row) * kernels::power(mean_factor(row + 1, row), others));
}

double TaggedValues::sweep() {
  constexpr double kShareAtEnd = 0.05;
  const std::vector<Queue::Row>& rows = queue_.rows;
  const Index size = rows.size();
  values_[0] = per_stage_ > 0 ? (rows[0].failure_rate * after_failure(0) + per_stage_ * later_[0][0]) /
                                    (rows[0].failure_rate + per_stage_)
                              : kShareAtEnd * first_value();
  Tridiagonal motion(size);
  ByRow income(size);
  ByRow tagged(size);
  for (Index n = 1; n < size; ++n) {
    correct(n);
    const double others_end = others_of(rows[n]) * rates_[1] * left_[1][n];
    motion.lower[n] = others_end > 0 ? others_end * corrections_[n].fall / mean_factor(n - 1, n) : 0;
    motion.own[n] = rows[n].failure_rate + others_end * corrections_[n].stay + per_stage_;
    motion.higher[n] = rows[n].failure_rate * corrections_[n].rise;
    income[n] = (earns_ ? rows[n].reward_rate : 0) + rows[n].failure_rate * rows[n].failure_reward;
    tagged[n] = values_[n - 1] * corrections_[n].fall;
  }
  income[1] += motion.lower[1] * values_[0];
  ByRow values(size);
  for (Index bin = 1; bin < rates_.size(); ++bin) {
    for (Index n = 1; n < size; ++n) tagged[n] = rates_[bin] * tagged[n] + income[n] + per_stage_ * later_[bin][n];
    motion.solve(rates_[bin], tagged);
    for (Index n = 1; n < size; ++n) {
      factors_[bin][n] = tagged[n];
      values[n] += left_[bin][n] * tagged[n];
    }
  }
  double furthest = 0;
  for (Index n = 1; n < size; ++n) {
    fresh_factors_[n] = 0;
    for (Index bin = 1; bin < rates_.size(); ++bin) fresh_factors_[n] += fresh_[bin] * (factors_[bin][n] /= values[n]);
    furthest = std::max(furthest, std::abs(kernels::logarithm(values[n] / values_[n])));
    values_[n] = values[n];
  }
  return furthest;
}

}  // namespace nines
