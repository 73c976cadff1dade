#include "host/model/logic.hpp"

#include <algorithm>
#include <unordered_set>

namespace nines {
namespace {

void sort_unique(std::vector<Index>& indices) {
  std::ranges::sort(indices);
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
}

}  // namespace

Index Logic::units(std::vector<Index> groups, int need, int total_units) {
  if (need <= 0) return kTrue;
  if (need > total_units) return kFalse;
  std::ranges::sort(groups);
  nodes_.push_back({need, std::move(groups), true});
  return nodes_.size() - 1;
}

Index Logic::at_least(int need, const std::vector<Index>& members) {
  Node gate{need - static_cast<int>(std::ranges::count(members, kTrue)), members, false};
  std::erase_if(gate.members, [](Index member) { return member == kTrue || member == kFalse; });
  if (gate.need <= 0) return kTrue;
  if (gate.need > static_cast<int>(gate.members.size())) return kFalse;
  if (gate.members.size() == 1) return gate.members.front();

  if (const bool all = gate.is_all(); all || gate.is_any()) {
    std::vector<Index> flat;
    sort_unique(gate.members);
    for (const Index member : gate.members) {
      const Node& inner = nodes_[member];
      if (all ? inner.is_all() : inner.is_any()) {
        flat.insert(flat.end(), inner.members.begin(), inner.members.end());
      } else {
        flat.push_back(member);
      }
    }
    sort_unique(flat);
    if (flat.size() == 1) return flat.front();
    gate = {all ? static_cast<int>(flat.size()) : 1, std::move(flat), false};
  }
  nodes_.push_back(std::move(gate));
  return nodes_.size() - 1;
}

std::vector<bool> Logic::evaluate(const std::vector<int>& working) const {
  std::vector<bool> truth(nodes_.size());
  for (Index n = 0; n < nodes_.size(); ++n) {
    int have = 0;
    for (const Index member : nodes_[n].members) have += nodes_[n].counts_units ? working[member] : int{truth[member]};
    truth[n] = have >= nodes_[n].need;
  }
  return truth;
}

std::vector<Index> Logic::support(Index node) const {
  if (nodes_[node].counts_units) return nodes_[node].members;
  std::vector<Index> groups;
  std::unordered_set<Index> seen;
  for (std::vector<Index> open{node}; !open.empty();) {
    const Node& next = nodes_[open.back()];
    open.pop_back();
    for (const Index member : next.members) {
      if (next.counts_units) groups.push_back(member);
      if (!next.counts_units && seen.insert(member).second) open.push_back(member);
    }
  }
  sort_unique(groups);
  return groups;
}

}  // namespace nines
