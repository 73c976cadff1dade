// The formula guide: for each leaf, the chain on (its failed units, all other failed units).
#include <cmath>
#include <map>

#include "host/guides/guide.hpp"
#include "host/guides/small_chain.hpp"

namespace nines {
namespace {

using kernels::Id;

constexpr int kMostLeafCells = 16384;

/// Units lumped together.
struct Pool {
  double units = 0;
  double repaired_rate = 0, lasting_rate = 0;  ///< of failures with and without a repair
  double load = 0;                             ///< Σ failure rate × mean repair time

  void add(double rate, double repair_rate) {
    (repair_rate > 0 ? repaired_rate : lasting_rate) += rate;
    load += repair_rate > 0 ? rate / repair_rate : 0;
  }
  double repair_rate() const { return repaired_rate > lasting_rate ? repaired_rate / load : 0; }
};

class LeafChain {
 public:
  /// With Reward::hit its table is the chance that the leaf fails before the cycle ends.
  LeafChain(const Layout& layout, const CutTree::Node& leaf, kernels::Reward reward)
      : layout_(layout), leaf_(leaf), first_(layout.groups[leaf.members.front()]), reward_(reward) {
    const Id crew = layout.kinds[as_index(first_.first_kind)].crew;
    if (crew != kernels::kNobody) crew_size_ = layout.crews[as_index(crew)].size;
    for (Index g = 0; g < layout.groups.size(); ++g) (owns(as_id(g)) ? own_ : others_).units += layout.groups[g].count;
    double rival_load = 0;
    for (const kernels::Outcome& outcome : layout.outcomes) {
      const kernels::Kind& kind = layout.kinds[as_index(outcome.kind)];
      const double rate = layout.full_rate(outcome);
      // A unit that fails only as a victim still has a repair time.
      (owns(outcome.group) ? own_ : others_).add(std::max(rate, 1e-200), kind.repair_rate);
      if (!owns(outcome.group) && kind.crew == crew && kind.repair_rate > 0) rival_load += rate / kind.repair_rate;
      add_jumps(outcome, rate);
    }
    rivals_ = others_.load > 0 ? rival_load / others_.load : 0;
    rows_ = reward == kernels::Reward::hit
                ? leaf.fails
                : 1 + static_cast<int>(std::min<double>(own_.units, leaf.fails + 1 + 4 * own_.load));
    const double wanted =
        std::min(3.0 + 2 * leaf.fails + 16 * others_.load, static_cast<double>(kMostLeafCells) / rows_);
    columns_ = 1 + static_cast<int>(std::min({others_.units, std::max(wanted, 1.0), 96.0}));
  }

  int columns() const { return columns_; }

  /// How long the leaf stays failed, roughly.
  double down_time(double tilt) const {
    const double rate = std::min<double>(leaf_.fails, crew_size_) * own_.repair_rate() + tilt;
    return rate > 0 ? 1 / rate : 1;
  }

  /// Row by row.
  std::vector<double> values(double tilt) const {
    SmallChain chain;
    for (int own = 0; own < rows_; ++own) {
      for (int others = 0; others < columns_; ++others) {
        chain.states.push_back(own + others > 0 ? state(own, others, tilt) : SmallChain::State{{}, 1, 0});
      }
    }
    std::vector<double> cells = solve(chain).value;
    if (reward_ == kernels::Reward::hit) cells.resize(cells.size() + as_index(columns_), 1);
    return cells;
  }

 private:
  struct Jump {
    int own, others;
    bool from_own;
    auto operator<=>(const Jump&) const = default;
  };

  bool owns(Id group) const { return std::ranges::binary_search(leaf_.members, as_index(group)); }

  void add_jumps(const kernels::Outcome& outcome, double rate) {
    const bool from_own = owns(outcome.group);
    const Jump alone{int{from_own}, int{!from_own}, from_own};
    Jump whole = alone;
    for (const kernels::Strike& strike : layout_.strikes_of(outcome)) {
      const auto owned = std::ranges::lower_bound(leaf_.members, as_index(strike.first_group + strike.groups)) -
                         std::ranges::lower_bound(leaf_.members, as_index(strike.first_group));
      const double hits_own = strike.probability * static_cast<double>(owned) / static_cast<double>(strike.groups);
      if (hits_own == 1) {
        whole.own += as_int(strike.count);
        continue;
      }
      if (hits_own > 0) jumps_[{alone.own + as_int(strike.count), alone.others, from_own}] += rate * hits_own;
      if (strike.probability >= 0.5) whole.others += as_int(strike.count);
    }
    jumps_[whole] += rate;
  }

  double own_exposure(int failed) const {
    if (leaf_.members.size() > 1) return own_.units - failed;
    const double working = first_.count - failed;
    return std::min(working, first_.active) + first_.dormancy * std::max(working - first_.active, 0.0);
  }

  SmallChain::State state(int own, int others, double tilt) const {
    SmallChain::State result{{}, tilt, reward_ == kernels::Reward::down_time && own >= leaf_.fails ? 1.0 : 0.0};
    double total = tilt;
    const auto move = [&](int to_own, int to_others, double rate) {
      const bool goes_down = own < leaf_.fails && to_own >= leaf_.fails;
      const bool ends = goes_down && reward_ == kernels::Reward::hit;
      const int to = std::min(to_own, rows_ - 1) * columns_ + std::min(to_others, columns_ - 1);
      if (!(rate > 0) || (to == own * columns_ + others && !ends)) return;
      total += rate;
      result.gain += goes_down && reward_ != kernels::Reward::down_time ? rate : 0;
      result.leak += ends ? rate : 0;
      if (!ends) result.edges.push_back({as_index(to), rate});
    };
    for (const auto& [jump, rate] : jumps_) {
      move(own + jump.own, others + jump.others,
           rate * (jump.from_own ? own_exposure(own) / own_exposure(0) : 1 - others / others_.units));
    }
    const double speed = std::min(1.0, crew_size_ / (own + rivals_ * others));
    move(own - 1, others, own * speed * own_.repair_rate());
    move(own, others - 1, others * (rivals_ * speed + 1 - rivals_) * others_.repair_rate());
    if (total == 0) return {{}, 1, 0};
    for (SmallChain::Edge& edge : result.edges) edge.probability /= total;
    result.leak /= total;
    result.gain /= total;
    return result;
  }

  const Layout& layout_;
  const CutTree::Node& leaf_;
  const kernels::Group& first_;
  kernels::Reward reward_;
  Pool own_, others_;
  double crew_size_ = kernels::kInfinity;
  double rivals_ = 0;  ///< the share of the other failed units that wait for the leaf's crew
  std::map<Jump, double> jumps_;
  int rows_ = 1, columns_ = 1;
};

/// Copies of a type share a table.
std::vector<Index> likeness_of(const Layout& layout, const CutTree::Node& leaf) {
  std::vector<Index> likeness{as_index(leaf.fails)};
  for (const Index group : leaf.members) likeness.push_back(layout.system.groups[group].type);
  return likeness;
}

}  // namespace

Guide formula_guide(const Layout& layout, const GuideGoal& goal) {
  Guide guide{goal, suits_formula(layout) ? 1e-4 : 0.01};
  if (goal.reward == kernels::Reward::time) return guide;
  // In series the leaves' down times simply add, so their chains can follow those to the end of the cycle.
  guide.outlasts_reward = layout.series && goal.reward == kernels::Reward::down_time;
  std::map<std::vector<Index>, Index> solved;
  std::vector<double> down_times;
  for (const CutTree::Node& node : layout.cuts.nodes) {
    if (!node.is_leaf) {
      double recovery_rate = 0;
      for (const Index member : node.members) recovery_rate += 1 / down_times[member];
      down_times.push_back(static_cast<double>(node.members.size()) / (node.fails * recovery_rate));
      guide.nodes.push_back({0, 0, 0, 0, 1, 1});
      continue;
    }
    const auto [entry, is_new] = solved.try_emplace(likeness_of(layout, node), guide.nodes.size());
    if (!is_new) {
      guide.nodes.push_back(guide.nodes[entry->second]);
      down_times.push_back(down_times[entry->second]);
      continue;
    }
    const LeafChain chain(layout, node, guide.outlasts_reward ? goal.reward : kernels::Reward::hit);
    const std::vector<double> cells = chain.values(goal.tilt);
    const auto columns = static_cast<double>(chain.columns());
    guide.nodes.push_back({as_id(guide.cells.size()), as_id(cells.size()),
                           static_cast<double>(cells.size()) / columns - 1, columns, 1, 1});
    down_times.push_back(chain.down_time(goal.tilt));
    std::ranges::copy(cells, std::back_inserter(guide.cells));
  }
  // A series system also has leaves for the groups that it can do without.
  for (Index g = 0; layout.series && g < layout.groups.size(); ++g) guide.nodes[g].scale = 0;
  for (const Index way : layout.cuts.root().members)
    guide.nodes[way].scale = goal.reward == kernels::Reward::down_time && !guide.outlasts_reward ? down_times[way] : 1;
  guide.nodes.back().ceiling = kernels::kInfinity;
  return guide;
}

}  // namespace nines
