// Conditions on the working units, as a graph of thresholds.
#pragma once

#include <functional>
#include <vector>

namespace nines {

using Index = std::size_t;

class Logic {
 public:
  /// True while at least `need` of its members hold: working units of groups, or earlier nodes.
  struct Node {
    int need = 0;
    std::vector<Index> members;
    bool counts_units = false;

    bool is_all() const { return !counts_units && need == static_cast<int>(members.size()); }
    bool is_any() const { return !counts_units && need == 1; }
  };
  static constexpr Index kTrue = 0, kFalse = 1;

  /// These fold constants and flatten, so they may return a node that exists already.
  Index units(std::vector<Index> groups, int need, int total_units);
  Index at_least(int need, const std::vector<Index>& members);
  Index all(const std::vector<Index>& members) { return at_least(static_cast<int>(members.size()), members); }

  const Node& operator[](Index node) const { return nodes_[node]; }
  Index size() const { return nodes_.size(); }

  /// Every node's truth, given the working units of each group.
  std::vector<bool> evaluate(const std::vector<int>& working) const;
  /// The groups that a node depends on, in order.
  std::vector<Index> support(Index node) const;

 private:
  std::vector<Node> nodes_{{0, {}, false}, {1, {}, false}};
};

}  // namespace nines
