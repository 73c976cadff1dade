// The formulas of a guide, over a small chain for each leaf of the structure.
#include <cmath>

#include "host/classic/leaf_chain.hpp"
#include "host/classic/partners.hpp"

namespace nines {
namespace {

/// Copies of a type share a table.
std::vector<Index> likeness_of(const Layout& layout, const CutTree::Node& leaf, double partners) {
  std::vector<Index> likeness{as_index(leaf.fails), static_cast<Index>(std::lround(16 * partners))};
  for (const Index group : leaf.members) likeness.push_back(layout.system.groups[group].type);
  return likeness;
}

/// A node for each of the cut tree's, and how long each stays failed.
std::vector<double> add_nodes(const Layout& layout, kernels::Reward reward, const std::vector<double>& partners,
                              const std::function<std::vector<double>(const LeafChain&)>& table_of, Guide& guide) {
  const Index first = guide.nodes.size();
  std::map<std::vector<Index>, Index> solved;
  std::vector<double> down_times;
  for (const CutTree::Node& node : layout.cuts.nodes) {
    if (!node.is_leaf) {
      double recovery_rate = 0;
      for (const Index member : node.members) recovery_rate += 1 / down_times[member];
      down_times.push_back(static_cast<double>(node.members.size()) / (node.fails * recovery_rate));
      guide.nodes.push_back({0, 0, 0, 0, 1, 1, 0});
      continue;
    }
    const auto [entry, is_new] =
        solved.try_emplace(likeness_of(layout, node, partners[down_times.size()]), down_times.size());
    if (!is_new) {
      guide.nodes.push_back(guide.nodes[first + entry->second]);
      down_times.push_back(down_times[entry->second]);
      continue;
    }
    const LeafChain chain(layout, node, reward, partners[down_times.size()]);
    const std::vector<double> cells = table_of(chain);
    const auto columns = static_cast<double>(chain.columns());
    guide.nodes.push_back({as_id(guide.cells.size()), as_id(cells.size()),
                           static_cast<double>(cells.size()) / columns - 1, columns, 1, 1, 0});
    down_times.push_back(chain.down_time(guide.goal.tilt));
    std::ranges::copy(cells, std::back_inserter(guide.cells));
  }
  guide.nodes.back().ceiling = kernels::kInfinity;
  return down_times;
}

/// While a slow repair lasts, quicker units fail again and again, and earn the reward at its long-run rate. A guide
/// blind to that hurries each path to an outage, and all but never draws the long ones that carry the mean.
void allow_for_slow_repairs(const Layout& layout, Guide& guide) {
  constexpr double kMargin = 1.5;  // too much costs a little variance, and too little a heavy tail
  const double failure_rate = layout.system.initial_rate().value;
  const double reward_rate = initial_value(layout, guide) * failure_rate;
  double longest = 0;
  for (const kernels::Kind& kind : layout.kinds) {
    const double time = kind.repair_rate > 0 ? 1 / (kind.repair_rate + guide.goal.tilt) : 0;
    guide.prolongs.push_back(kMargin * reward_rate * time);
    longest = std::max(longest, time);
  }
  guide.caution /= 1 + failure_rate * longest;  // it is spent on every step
}

}  // namespace

Guide formula_guide(const Layout& layout, const GuideGoal& goal) {
  Guide guide{goal, suits_formula(layout) ? 1e-4 : 0.01};
  if (goal.reward == kernels::Reward::time) return guide;
  // In series the leaves' down times simply add, so their chains can follow those to the end of the cycle.
  guide.outlasts_reward = layout.series && goal.reward == kernels::Reward::down_time;
  const std::vector<double> down_times = add_nodes(
      layout, guide.outlasts_reward ? goal.reward : kernels::Reward::hit, std::vector<double>(layout.cuts.nodes.size()),
      [&](const LeafChain& chain) { return chain.values(goal.tilt); }, guide);
  // A series system also has leaves for the groups that it can do without.
  for (Index g = 0; layout.series && g < layout.groups.size(); ++g) guide.nodes[g].scale = 0;
  for (const Index way : layout.cuts.root().members)
    guide.nodes[way].scale = goal.reward == kernels::Reward::down_time && !guide.outlasts_reward ? down_times[way] : 1;
  if (!has_even_tempo(layout)) allow_for_slow_repairs(layout, guide);
  return guide;
}

/// The down time to come is ∫ (P(down at t) − the same from state 0) dt, besides what allow_for_slow_repairs adds.
/// Each time scale gives one term of that integral.
Guide timed_guide(const Layout& layout, const GuideGoal& goal) {
  constexpr double kStep = 8;
  Guide guide{goal, 0.01, goal.reward == kernels::Reward::down_time};
  const auto [slowest, fastest] = std::ranges::minmax(layout.kinds, {}, &kernels::Kind::repair_rate);
  const double least_rate = (slowest.repair_rate + goal.tilt) / 6;
  const double most_rate = 4 * (fastest.repair_rate * layout.cuts.root().smallest + goal.tilt);
  const std::vector<double> partners = partners_of_leaves(layout);
  for (int scale = 0; least_rate * std::pow(kStep, scale) < most_rate; ++scale) {
    const double rate = least_rate * std::pow(kStep, scale);
    const Index first = guide.nodes.size();
    const std::vector<double> down_times = add_nodes(
        layout, kernels::Reward::down_time, partners,
        [&](const LeafChain& chain) { return chain.chances_after(rate + goal.tilt); }, guide);
    for (const Index way : layout.cuts.root().members)
      guide.nodes[first + way].scale = guide.outlasts_reward ? 1 : 1 / down_times[way];
    const double span = std::log(kStep) * rate / std::pow(rate + goal.tilt, 2);
    guide.nodes.back().scale = span;
    guide.nodes.back().baseline = value_in_state_zero(layout, guide) / span;
  }
  allow_for_slow_repairs(layout, guide);
  return guide;
}

}  // namespace nines
