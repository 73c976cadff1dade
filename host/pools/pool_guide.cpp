// A pool's guide, from the values of the same queue with Poisson failures. Only the variance rests on it.
#include <bit>
#include <numeric>

#include "host/pools/sketch.hpp"
#include "host/tables/alias.hpp"

namespace nines {
namespace {

using kernels::as_bits;
using kernels::from_bits;
using kernels::Id;
using kernels::logarithm;
using kernels::Tally;

/// With fewer bins the guide is worse than a trained one.
constexpr Index kFewestBins = 7, kMostBins = 16;
constexpr double kMostValues = 15'000, kMostValuesInAllStages = 60'000, kMostSlots = 2e6;
constexpr double kMostUpdates = 1e7;  // about a second
constexpr double kMostMissionStages = 32;
/// Of a repairer. Below it the values change by orders of magnitude from one bin to the next.
constexpr double kLeastLoad = 0.01;
/// Where log v changes by more between two bins, the window misjudges branches, and their weights grow a tail.
constexpr double kSteepestSmoothStep = 4;
/// So many branches leave the trunk for each that passes the gate.
constexpr double kScouts = 8;
/// The steps of the branches that pass it, over those of the trunk.
constexpr double kBranchWorkShare = 2;

/// Of the line through the hazards at an early and a late death.
double head_start(const kernels::LawView& life) {
  constexpr double kLeast = 0.05, kEven = 1e6;
  const double early = life.age_at(0.15);
  const double late = life.age_at(2);
  const double rise = life.hazard(late).rate / life.hazard(early).rate - 1;
  return life.law.mean *
         (rise > 0 ? std::clamp(((late - early) / rise - early) / life.law.mean, kLeast, kEven) : kEven);
}

class GuideMaker {
 public:
  GuideMaker(const PoolLayout& pool, const EventGoal& goal) : pool_(pool), goal_(goal), sketch_(pool, goal) {}

  std::optional<PoolPolicy> make(Lab& lab) && {
    constexpr double kLeastLogChance = -500;
    if (sketch_.peak <= sketch_.base + 1 || sketch_.log_chances[sketch_.peak] < kLeastLogChance) return std::nullopt;
    if (sketch_.failure_rates[sketch_.base] * sketch_.mean_repair < kLeastLoad * static_cast<double>(pool_.repairers))
      return std::nullopt;
    const double branch_time = sketch_.branch_steps / (2 * sketch_.failure_rates[sketch_.base]);
    if (goal_.horizon < 4 * branch_time)
      stages_ = std::clamp(std::floor(goal_.horizon / sketch_.mean_repair), 4.0, kMostMissionStages);
    Queue queue{rows(), {}, {}};
    Index bins = kMostBins;
    while (bins >= kFewestBins && !fits(queue, bins)) --bins;
    if (bins < kFewestBins) return std::nullopt;
    add_times(bins, queue);

    const ClockCells cells(pool_.repairers, bins);
    QueueValues values(std::move(queue), cells);
    for (int stage = 0; stage < stages_; ++stage) {
      if (is_whole_mission())
        values.lengthen_mission(goal_.horizon / stages_, stage == 0 || goal_.tally != Tally::down_at_end);
      if (!settle(values, cells, lab)) return std::nullopt;
      add_advice(values, cells);
      add_slots(values, cells);
    }
    describe(values, cells);
    return std::move(policy_);
  }

 private:
  /// A mission with time for few branches is guided as a whole, knowing the time that it has left.
  bool is_whole_mission() const { return stages_ > 1; }

  std::vector<Queue::Row> rows() const {
    constexpr double kLogShareWithNoTime = -2;  // which is nearer to the truth than 0, once a stage has passed
    const bool counts_time = goal_.tally == Tally::down_time || goal_.tally == Tally::down_at_end;
    const double log_reward = logarithm(pool_.down_chances[sketch_.peak] * (counts_time ? sketch_.mean_repair : 1)) +
                              (is_whole_mission() ? kLogShareWithNoTime : 0);
    std::vector<Queue::Row> rows(is_whole_mission() ? 1 : 0);
    for (Index failed = is_whole_mission() ? 0 : sketch_.base; failed <= sketch_.top; ++failed) {
      const bool is_wall = failed == sketch_.top && goal_.tally != Tally::first_outage;
      const double down = pool_.down_chances[failed];
      const double log_chance_from_here =
          sketch_.log_chances[sketch_.peak] - sketch_.log_chances[std::max(failed, sketch_.base)];
      rows.push_back({std::min(failed, pool_.repairers), is_wall ? 0 : sketch_.failure_rates[failed],
                      counts_time ? down : 0, counts_time || is_wall ? 0 : pool_.down_chances[failed + 1] - down,
                      log_reward + std::min(log_chance_from_here, 0.0)});
    }
    return rows;
  }

  bool fits(const Queue& queue, Index bins) const {
    const double values = static_cast<double>(queue.rows.size()) * ClockCells::count(pool_.repairers, bins);
    const double slots = static_cast<double>(queue.rows.size() * std::bit_ceil(pool_.modes.size() * (bins - 1) *
                                                                               as_index(slices_each(bins)))) *
                         ClockCells::count(pool_.repairers - 1, bins);
    return values <= kMostValues && values * stages_ <= kMostValuesInAllStages && slots * stages_ <= kMostSlots &&
           values * sketch_.branch_steps <= kMostUpdates;
  }

  /// For each bin. What varies within a slice adds to the variance at every repair, so a long path needs fine ones.
  Id slices_each(Index bins) const {
    return static_cast<Id>(std::clamp(std::sqrt(sketch_.branch_steps) / 6, bins < 10 ? 2.0 : 1.0, 6.0));
  }

  /// Any longer one is far less likely than an outage, or than one that is ample for an outage, even allowing for the
  /// down time that it would bring.
  double longest_repair() const {
    constexpr double kLogMargin = 3;
    const double ample = sketch_.time_to_peak * static_cast<double>(pool_.repairers * pool_.repairers);
    double longest = 0;
    for (const kernels::RepairShare& mode : pool_.modes) {
      const kernels::LawView law = pool_.law(mode.law);
      const double cumulative = kLogMargin + std::min(logarithm(mode.chance) - sketch_.log_chances[sketch_.peak],
                                                      law.hazard(ample).cumulative);
      const double allowance =
          std::max(logarithm(law.age_at(std::max(cumulative, 1.0)) / sketch_.mean_repair) - kLogMargin, 0.0);
      if (cumulative + allowance > 0) longest = std::max(longest, law.age_at(cumulative + allowance));
    }
    return longest;
  }

  void add_times(Index bins, Queue& queue) {
    const double shortest = 3 * sketch_.mean_repair / static_cast<double>(bins + 2);
    const Id step = (as_bits(std::max(longest_repair(), 2 * shortest)) - as_bits(shortest)) / as_id(bins - 2);
    policy_.sizes.first_bits = as_bits(shortest) - 3 * step / 2;
    policy_.sizes.bins_per_bit = 1 / static_cast<double>(step);
    queue.times = {0};
    for (Id bin = 1; bin < as_id(bins); ++bin) queue.times.push_back(from_bits(as_bits(shortest) + (bin - 1) * step));

    const Id each = slices_each(bins);
    const auto edge = [&](Id s) {
      return s == each                 ? 0
             : s == as_id(bins) * each ? kernels::kInfinity
                                       : from_bits(policy_.sizes.first_bits + s * (step / each));
    };
    for (Id s = each; s < as_id(bins) * each; ++s) {
      const Queue::Slice slice = add_slice(pool_, edge(s), edge(s + 1), policy_.strata);
      slice_of_.resize(policy_.strata.size(), queue.slices.size());
      if (slice.chance > 0) queue.slices.push_back(slice);
    }
  }

  /// A sweep looks one repair further ahead, so what is still to change is about the last change times the repairs on a
  /// path. Returns false if the run is stopped.
  bool settle(QueueValues& values, const ClockCells& cells, Lab& lab) const {
    constexpr double kTolerance = 0.05;
    constexpr int kSweepsBetweenLooks = 64;
    const double repairs = std::min(sketch_.branch_steps / 2, 1 + goal_.horizon / stages_ / sketch_.mean_repair *
                                                                      static_cast<double>(pool_.repairers));
    const double most = kMostUpdates / stages_ / static_cast<double>(values.queue().rows.size() * cells.size());
    for (int sweep = 1; sweep < most && values.sweep() * repairs > kTolerance; ++sweep) {
      if (sweep % kSweepsBetweenLooks == 1 && lab.check_stopped()) return false;
    }
    return std::isfinite(values.first_value()) && values.first_value() > 0;
  }

  void add_advice(const QueueValues& values, const ClockCells& cells) {
    for (Index row = 0; row < values.queue().rows.size(); ++row) {
      const Queue::Row& own = values.queue().rows[row];
      for (Index cell = 0; cell < cells.size(); ++cell) {
        const double value = cells.busy(cell) < own.busy ? values.before_repair(row, cell) : values.value(row, cell);
        const double gain = cells.busy(cell) == own.busy ? values.after_failure(row, cell) / value : 0;
        const double forced = own.failure_rate * std::max(gain - 1, 0.0);
        policy_.advice.push_back({value, forced, 1 / (forced + (pool_.ages() ? 0 : own.failure_rate))});
      }
    }
  }

  void add_slots(const QueueValues& values, const ClockCells& cells) {
    constexpr double kEvenShare = 1e-4;
    std::vector<double> shares(slice_of_.size());
    for (Index at = 0; at < values.queue().rows.size() * cells.open; ++at) {
      for (Index s = 0; s < shares.size(); ++s)
        shares[s] =
            policy_.strata[s].chance * values.after_repair_begins(at / cells.open, at % cells.open, slice_of_[s]);
      const double total = std::reduce(shares.begin(), shares.end());
      for (double& share : shares) share = share / total + kEvenShare / static_cast<double>(shares.size());
      const std::vector<std::int64_t> quanta = quantise(shares);
      for (const Alias& alias : alias_table(quanta)) {
        kernels::StratumSlot slot{static_cast<std::uint32_t>(alias.threshold), {}, {}};
        for (int side = 0; const Index stratum : alias.options) {
          slot.strata[side] = static_cast<std::uint16_t>(stratum);
          slot.odds[side++] =
              static_cast<float>(std::ldexp(1.0, kernels::kDrawBits) / static_cast<double>(quanta[stratum]));
        }
        policy_.slots.push_back(slot);
      }
    }
  }

  void describe(const QueueValues& values, const ClockCells& cells) {
    kernels::PoolGuide& sizes = policy_.sizes;
    const double branches_each_rise =
        std::min(kScouts * kBranchWorkShare * sketch_.cycle_steps / sketch_.branch_steps, 1.0);
    const double scale = kernels::kFirstWorth * (is_whole_mission() ? 1 : branches_each_rise) / values.first_value();
    for (kernels::Advice& advice : policy_.advice) advice.value *= scale;
    sizes.base = is_whole_mission() ? -1 : as_id(sketch_.base);
    sizes.gate = as_id(is_whole_mission() ? pool_.exposures.size() : sketch_.gate);
    sizes.share_past_gate = 1 / kScouts;
    sizes.head_start = pool_.ages() ? head_start(pool_.law(pool_.group().life)) : 0;
    sizes.rows = as_id(values.queue().rows.size());
    sizes.bins = as_id(cells.bins);
    sizes.cells = as_id(cells.size());
    sizes.open_cells = as_id(cells.open);
    sizes.stages = static_cast<Id>(stages_);
    sizes.stages_per_time = stages_ / goal_.horizon;
    sizes.slot_bits = as_id(std::bit_width(policy_.strata.size() - 1));
    policy_.is_rough = values.steepest_step() > kSteepestSmoothStep;
    policy_.branch_work = kGuidedPoolWork * sketch_.branch_steps;
    policy_.cell_of = cells.by_code;
  }

  const PoolLayout& pool_;
  EventGoal goal_;
  Sketch sketch_;
  double stages_ = 1;
  PoolPolicy policy_;
  std::vector<Index> slice_of_;  ///< by stratum
};

}  // namespace

std::optional<PoolPolicy> solved_policy(const PoolLayout& pool, const EventGoal& goal, Lab& lab) {
  return pool.repairers <= kMostGuidedRepairers ? GuideMaker(pool, goal).make(lab) : std::nullopt;
}

}  // namespace nines
