#include "host/pools/queue_values.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>

#include "kernels/lanes/math.hpp"

namespace nines {
namespace {

constexpr double kShareAtEnd = 0.1;
/// A gain is taken to change at most by the square of this from one bin to the next.
constexpr double kMostBend = 2;
/// In a long queue, news travels only as fast as the queue drifts. Small changes are overdone to hurry it.
constexpr double kOverRelaxation = 0.6, kMostOverdone = 0.01;

}  // namespace

double ClockCells::count(Index repairers, Index bins) {
  double count = 1;
  for (Index i = 1; i <= repairers; ++i) count = count * static_cast<double>(bins - 1 + i) / static_cast<double>(i);
  return count;
}

ClockCells::ClockCells(Index repairers, Index bins_each) : bins(bins_each) {
  std::vector<Index> clocks(repairers);
  do {
    std::vector<Index> rising = clocks;
    std::ranges::sort(rising);
    // Of all the orders of a multiset, the rising one has the lowest code.
    by_code.push_back(static_cast<std::int32_t>(rising == clocks ? size() : of(rising)));
    if (rising == clocks) {
      members.push_back(clocks);
      busy_.push_back(repairers - static_cast<Index>(std::ranges::count(clocks, 0)));
    }
    if (clocks.front() == 0) open = size();
    for (Index& bin : std::views::reverse(clocks)) {
      bin = (bin + 1) % bins;
      if (bin > 0) break;
    }
  } while (std::ranges::max(clocks) > 0);
}

Index ClockCells::of(const std::vector<Index>& clocks) const {
  Index code = 0;
  for (const Index bin : clocks) code = code * bins + bin;
  return static_cast<Index>(by_code[code]);
}

QueueValues::QueueValues(Queue queue, const ClockCells& cells)
    : queue_(std::move(queue)),
      cells_(cells),
      logs_(queue_.rows.size() * cells.size()),
      values_(logs_.size()),
      before_repairs_(queue_.rows.size() * cells.open),
      gains_(cells.size()) {
  const std::vector<double>& times = queue_.times;
  std::vector<double> in_equilibrium(cells.bins);
  for (const Queue::Slice& slice : queue_.slices) {
    between_.push_back(queue_.between_bins(slice.mean));
    for (Index b = 1; b < cells.bins; ++b)
      in_equilibrium[b] += slice.chance * (std::min(slice.mean, times[b]) - std::min(slice.mean, times[b - 1]));
  }
  for (const std::vector<Index>& clocks : cells.members) {
    steps_.emplace_back();
    double chance = 1;
    for (Index i = 0; i < clocks.size(); ++i) {
      if (clocks[i] == 0) continue;
      std::vector<Index> later = clocks;
      --later[i];
      steps_.back().push_back({cells.of(later), 1 / (times[clocks[i]] - times[later[i]])});
      chance *= in_equilibrium[clocks[i]] /
                static_cast<double>(
                    std::count(clocks.begin(), clocks.begin() + static_cast<std::ptrdiff_t>(i) + 1, clocks[i]));
    }

    at_entry_.push_back(steps_.back().size() == queue_.rows[0].busy ? chance : 0);
    for (std::vector<Index> filled = clocks; clocks[0] == 0 && filled[0] < cells.bins; ++filled[0])
      filled_.push_back(cells.of(filled));
  }
  const double total = std::reduce(at_entry_.begin(), at_entry_.end());
  for (double& chance : at_entry_) chance /= total;
  for (Index at = 0; at < logs_.size(); ++at) set(at, queue_.rows[at / cells.size()].guess);
  for (Index at = 0; at < before_repairs_.size(); ++at) before_repairs_[at] = value(at / cells.open, 0);
}

void QueueValues::set(Index at, double log_value) {
  logs_[at] = log_value;
  values_[at] = kernels::exponential(log_value);
}

double QueueValues::after_failure(Index row, Index cell) const {
  const double then = row + 1 == queue_.rows.size()                       ? at_end_
                      : queue_.rows[row + 1].busy > queue_.rows[row].busy ? before_repair(row + 1, cell)
                                                                          : value(row + 1, cell);
  return queue_.rows[row].failure_reward + then;
}

double QueueValues::after_repair_begins(Index row, Index cell, Index slice) const {
  const auto [bin, share] = between_[slice];
  const auto log_at = [&](Index b) { return logs_[row * cells_.size() + filled_[cell * cells_.bins + b]]; };
  return kernels::exponential((1 - share) * log_at(bin) + share * log_at(bin + 1));
}

double QueueValues::first_value() const {
  double mean = 0;
  for (Index cell = 0; cell < cells_.size(); ++cell) {
    if (at_entry_[cell] > 0) mean += at_entry_[cell] * (after_failure(0, cell) - queue_.rows[0].failure_reward);
  }
  return mean;
}

double QueueValues::steepest_step() const {
  double steepest = 0;
  for (Index at = cells_.size(); at < logs_.size(); ++at) {
    const Index cell = at % cells_.size();
    for (const Step& step : steps_[cell]) {
      if (cells_.busy(step.to) == queue_.rows[at / cells_.size()].busy && cells_.busy(cell) == cells_.busy(step.to))
        steepest = std::max(steepest, logs_[at] - logs_[at - cell + step.to]);
    }
  }
  return steepest;
}

double QueueValues::update(Index row, Index cell) {
  const Queue::Row& own = queue_.rows[row];
  const Index first = row * cells_.size();
  const Index at = first + cell;
  const double before = logs_[at];
  const double income = own.failure_rate * after_failure(row, cell) + own.reward_rate;
  if (cells_.busy(cell) < own.busy) {  // a repair ends just now
    const bool has_next = queue_.rows[row - 1].busy == own.busy;
    values_[at] = row == 1 ? at_end_ : has_next ? before_repair(row - 1, cell) : value(row - 1, cell);
    logs_[at] = kernels::logarithm(values_[at]);
  } else {
    double rise = 0;
    double rate = 0;
    double gain_later = 0;
    for (const Step& step : steps_[cell]) {
      rise += step.rate * (before - logs_[first + step.to]);
      rate += step.rate;
      gain_later += step.rate * gains_[step.to];
    }
    // The geometric mean over the step makes it one of second order.
    const double now = income / values_[at];
    const double gain =
        rate > 0 ? std::clamp(std::sqrt(now * gain_later / rate), now / kMostBend, now * kMostBend) : now;
    set(at, before + (gain - own.failure_rate - rise) / (gain + rate));
  }
  gains_[cell] = income / values_[at];
  return std::abs(logs_[at] - before);
}

void QueueValues::update_before_repair(Index row, Index cell) {
  double mean = 0;
  for (Index s = 0; s < queue_.slices.size(); ++s) mean += queue_.slices[s].chance * after_repair_begins(row, cell, s);
  double& kept = before_repairs_[row * cells_.open + cell];
  kept = mean * (1 + std::clamp(kOverRelaxation * (mean / kept - 1), -kMostOverdone, kMostOverdone));
}

double QueueValues::sweep() {
  at_end_ = kShareAtEnd * first_value();
  double furthest = 0;
  for (Index row = queue_.rows.size() - 1; row > 0; --row) {
    for (Index cell = 0; cell < cells_.size(); ++cell) {
      if (cells_.busy(cell) <= queue_.rows[row].busy) furthest = std::max(furthest, update(row, cell));
    }
    for (Index cell = 0; cell < cells_.open; ++cell) {
      if (cells_.busy(cell) < queue_.rows[row].busy) update_before_repair(row, cell);
    }
  }
  return furthest;
}

}  // namespace nines
