// A pool's guide, from the values of the same queue with Poisson failures. Only the variance rests on it.
#include <bit>

#include "host/pools/guide_draft.hpp"
#include "host/pools/queue_values.hpp"
#include "host/pools/tagged_values.hpp"

namespace nines {
namespace {

/// Takes the values as a product over the repairs under way. For one repairer that is exact, and is tabulated.
class ProductGuide {
 public:
  ProductGuide(const PoolLayout& pool, const EventGoal& goal, const Sketch& sketch)
      : pool_(pool), goal_(goal), sketch_(sketch), is_alone_(pool.repairers == 1), draft_(pool, goal, sketch) {}

  std::optional<PoolPolicy> make(Lab& lab) && {
    constexpr double kMostValues = 2e5, kMostSlots = 5e6, kMostUpdates = 3e7;  // about half a second
    // With hardly any time left, the values rise as a power of it. Steep differences would make them too low there, and
    // so give the weights a tail.
    constexpr double kSmoothShare = 1.0 / 6;
    const Grid times = grid();
    const Index bins = times.bins;
    const Index first = sketch_.is_whole_mission() ? 0 : sketch_.base;
    const double slots = sketch_.stages * static_cast<double>(sketch_.top * std::bit_ceil(pool_.modes.size() * bins));
    if (static_cast<double>(sketch_.top * bins) > kMostValues || slots > kMostSlots) return std::nullopt;
    TaggedValues values(draft_.queue(first, times), draft_.rows(0, first));
    const Index rows = values.queue().rows.size();
    for (int stage = 0; stage < sketch_.stages; ++stage) {
      if (sketch_.is_whole_mission())
        values.lengthen_mission(goal_.horizon / sketch_.stages,
                                stage == 0 || goal_.tally != kernels::Tally::down_at_end,
                                sketch_.is_hurried && stage >= kSmoothShare * sketch_.stages);
      if (!draft_.settle(values, kMostUpdates / sketch_.stages / static_cast<double>(rows * bins), lab))
        return std::nullopt;
      if (sketch_.is_whole_mission()) add_row(values, 0);  // for −1 failed units, where no path ever is
      for (Index row = 0; row < rows; ++row) add_row(values, row);
    }
    return finish(values);
  }

 private:
  /// Far out in a repair's tail, its danger rises about as fast as its chance falls. So the bins must keep pace with
  /// that.
  Grid grid() const {
    constexpr double kBinsEachOctave = 6, kBinsEachHazard = 2, kMostBins = 150;
    const double shortest = std::min(sketch_.mean_repair / 16, 0.25 / sketch_.failure_rates[sketch_.base]);
    const double longest = draft_.longest_repair();
    double hazard = kernels::kInfinity;
    for (const kernels::RepairShare& mode : pool_.modes)
      hazard = std::min(hazard, pool_.law(mode.law).hazard(longest).cumulative);
    const double octaves = kernels::logarithm(longest / shortest) / kernels::kLn2High;
    const double share = sketch_.is_whole_mission() ? 0.5 : 1;
    const auto even =
        static_cast<Index>(share * std::min(kBinsEachHazard * std::min(hazard, sketch_.depth), kMostBins));
    return {shortest, even + static_cast<Index>(std::clamp(kBinsEachOctave * octaves, 16.0, kMostBins)), even};
  }

  void add_row(const TaggedValues& values, Index row) {
    const auto add = [&](double value, double after) {
      if (is_alone_)
        return draft_.policy.advice.push_back(draft_.advice(values.queue().rows[row].failure_rate, value, after));
      draft_.policy.factors.push_back(
          {static_cast<float>(kernels::logarithm(value)), static_cast<float>(kernels::logarithm(after / value))});
    };
    const double value = is_alone_ ? values.value(row) : 1;
    const double after = is_alone_ ? values.after_failure(row) : 1;
    add(is_alone_ ? values.before_repair(row) : 1, after);
    for (Index bin = 1; bin < values.queue().times.size(); ++bin)
      add(value * values.factor(row, bin), after * values.factor_after_failure(row, bin));
    if (!is_alone_) add(values.value(row), values.after_failure(row));
    draft_.add_slots([&](Index slice) { return values.after_repair_begins(row, slice); });
  }

  PoolPolicy finish(const TaggedValues& values) {
    const double scale = draft_.describe(values.queue(), values.first_value());
    PoolPolicy& policy = draft_.policy;
    const Index bins = values.queue().times.size();
    for (Index bin = 0; bin < bins && is_alone_; ++bin) policy.cell_of.push_back(as_int(bin));
    policy.sizes.cells = as_id(policy.cell_of.size());
    policy.sizes.open_cells = 1;
    policy.is_rough = sketch_.is_hurried || (!is_alone_ && values.waits_on_few());
    return policy.scaled(scale);
  }

  const PoolLayout& pool_;
  const EventGoal& goal_;
  const Sketch& sketch_;
  bool is_alone_;
  GuideDraft draft_;
};

/// Has a value for every set of the repairers' clocks, and so knows that two long repairs are worse than twice one.
class TableGuide {
 public:
  TableGuide(const PoolLayout& pool, const EventGoal& goal, const Sketch& sketch)
      : pool_(pool), sketch_(sketch), rows_(sketch.top + 1 - sketch.base), draft_(pool, goal, sketch) {}

  std::optional<PoolPolicy> make(Lab& lab) && {
    Index bins = kMostBins;
    while (bins >= kFewestBins && !fits(bins)) --bins;
    if (bins < kFewestBins) return std::nullopt;
    const ClockCells cells(pool_.repairers, bins);
    const double shortest = 3 * sketch_.mean_repair / static_cast<double>(bins + 2);
    QueueValues values(draft_.queue(sketch_.base, {shortest, bins, 0, slices_each(bins)}), cells);
    if (!draft_.settle(values, kMostUpdates / static_cast<double>(rows_ * cells.size()), lab)) return std::nullopt;

    const double scale = draft_.describe(values.queue(), values.first_value());
    PoolPolicy& policy = draft_.policy;
    for (Index row = 0; row < rows_; ++row) {
      const Queue::Row& own = values.queue().rows[row];
      for (Index cell = 0; cell < cells.size(); ++cell) {
        const double value = cells.busy(cell) < own.busy ? values.before_repair(row, cell) : values.value(row, cell);
        const double after = cells.busy(cell) == own.busy ? values.after_failure(row, cell) : 0;
        policy.advice.push_back(draft_.advice(own.failure_rate, value, after));
      }
      for (Index cell = 0; cell < cells.open; ++cell)
        draft_.add_slots([&](Index slice) { return values.after_repair_begins(row, cell, slice); });
    }
    policy.sizes.cells = as_id(cells.size());
    policy.sizes.open_cells = as_id(cells.open);
    policy.cell_of = cells.by_code;
    policy.is_rough = values.steepest_step() > kSteepestSmoothStep;
    return policy.scaled(scale);
  }

 private:
  /// With fewer bins it is worse than a product.
  static constexpr Index kFewestBins = 7, kMostBins = 24;
  static constexpr double kMostValues = 15'000, kMostSlots = 2e6, kMostUpdates = 1e7;  // about a second
  /// Where log v changes by more between two bins, the window misjudges branches, and their weights grow a tail.
  static constexpr double kSteepestSmoothStep = 4;

  bool fits(Index bins) const {
    const double values = static_cast<double>(rows_) * ClockCells::count(pool_.repairers, bins);
    const double slots =
        static_cast<double>(rows_ * std::bit_ceil(pool_.modes.size() * (bins - 1) * as_index(slices_each(bins)))) *
        ClockCells::count(pool_.repairers - 1, bins);
    return values <= kMostValues && slots <= kMostSlots && values * sketch_.branch_steps <= kMostUpdates;
  }

  /// For each bin. What varies within a slice adds to the variance at every repair, so a long path needs fine ones.
  kernels::Id slices_each(Index bins) const {
    return static_cast<kernels::Id>(std::clamp(std::sqrt(sketch_.branch_steps) / 6, bins < 10 ? 2.0 : 1.0, 6.0));
  }

  const PoolLayout& pool_;
  const Sketch& sketch_;
  Index rows_;
  GuideDraft draft_;
};

}  // namespace

std::vector<PoolPolicy> solved_policies(const PoolLayout& pool, const EventGoal& goal, Lab& lab) {
  constexpr double kLeastLogChance = -500;
  constexpr double kLeastLoad = 1e-4;  // of a repairer; below it the values change too steeply from bin to bin
  constexpr double kDepthToSpare = 1;
  Sketch sketch(pool, goal);
  if (sketch.peak <= sketch.base + 1 || sketch.log_chances[sketch.peak] < kLeastLogChance) return {};
  const auto repairers = static_cast<double>(std::min(pool.repairers, sketch.peak));
  if (sketch.failure_rates[sketch.base] * sketch.mean_repair < kLeastLoad * repairers) return {};
  std::optional<PoolPolicy> product = ProductGuide(pool, goal, sketch).make(lab);
  // Outages are rarer than the sketch had them, so repairs that the guide left out as too rare may be their cause.
  if (product && product->depth > sketch.depth + kDepthToSpare) {
    const double longest = GuideDraft(pool, goal, sketch).longest_repair();
    sketch.depth = product->depth;
    if (GuideDraft(pool, goal, sketch).longest_repair() > longest) product = ProductGuide(pool, goal, sketch).make(lab);
  }
  const bool needs_table =
      (!product || product->is_rough) && pool.repairers <= kMostTabledRepairers && !sketch.is_whole_mission();
  std::optional<PoolPolicy> table = needs_table ? TableGuide(pool, goal, sketch).make(lab) : std::nullopt;
  std::vector<PoolPolicy> policies;
  if (product && (!table || table->is_rough)) policies.push_back(std::move(*product));
  if (table) policies.push_back(std::move(*table));
  return policies;
}

}  // namespace nines
