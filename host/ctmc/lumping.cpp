#include "host/ctmc/lumping.hpp"

#include <set>

#include "host/model/features.hpp"

namespace nines {
namespace {

using kernels::Id;

/// The nodes that are more than a member of plain gates.
std::vector<bool> named_nodes(const System& system) {
  std::vector<bool> is_named(system.logic.size());
  is_named[system.up] = true;
  for (const UnitGroup& group : system.groups) {
    is_named[group.runs_while] = is_named[group.repaired_while] = true;
    for (const Index condition : group.conditions) is_named[condition] = true;
  }
  for (const Check& inspection : system.inspections) is_named[inspection.when] = true;
  for (const Index constraint : system.constraints) is_named[constraint] = true;
  return is_named;
}

/// How the logic sees the group, in numbers that are equal for two groups that it cannot tell apart.
void add_role(const ComponentLayout& layout, Index g, const std::vector<bool>& is_named, std::vector<double>& key) {
  std::multiset<std::vector<double>> roles;
  for (const Id p : layout.groups[g].parents) {
    const kernels::components::Parent& parent = layout.parents[as_index(p)];
    const kernels::components::Node& node = layout.nodes[as_index(parent.node)];
    std::vector<double> role{parent.weight, node.need};
    bool is_anonymous = node.members.size == 1 && !is_named[as_index(parent.node)];
    for (const Id above : node.parents) {
      const Id gate = layout.parents[as_index(above)].node;
      is_anonymous = is_anonymous && layout.nodes[as_index(gate)].gate == Gate::at_least;
      role.push_back(static_cast<double>(gate));
    }
    role.push_back(is_anonymous ? -1 : -2 - static_cast<double>(parent.node.index));
    roles.insert(role);
  }
  for (const std::vector<double>& role : roles) key.insert(key.end(), role.begin(), role.end());
}

std::vector<std::vector<double>> likeness_of_groups(const ComponentLayout& layout, bool keeps_types) {
  const System& system = layout.system;
  const std::vector<bool> is_named = named_nodes(system);
  std::vector<std::vector<double>> keys(system.groups.size());
  std::set<std::pair<Index, Index>> victims_of_others;
  for (Index g = 0; g < keys.size(); ++g) {
    const UnitGroup& group = system.groups[g];
    const auto add = [&](const std::vector<Index>& numbers) {
      keys[g].insert(keys[g].end(), numbers.begin(), numbers.end());
      keys[g].push_back(-1);
    };
    keys[g] = system.type_of(g).behaviour();
    add({keeps_types ? group.type : 0, group.runs_while, group.repaired_while});
    add(group.conditions);
    add(system.type_of(g).renewed_by);
    for (const FailureMode& mode : system.type_of(g).modes) {
      add(mode.found_by);
      for (const PropagationRule& rule : mode.propagations) {
        const GroupRange range = rule.copy == PropagationRule::kOwnCopy ? GroupRange{} : system.targets(g, rule);
        add({range.first, range.count});
        victims_of_others.emplace(range.first, range.count);
      }
    }
    add_role(layout, g, is_named, keys[g]);
    const auto has_steps = [&](Id kind) {
      return layout.kinds[as_index(kind)].first_step != kernels::components::kNone;
    };
    bool is_unique = system.reward || system.type_of(g).role != Role::unit || !system.type_of(g).taken_out_by.empty();
    for (const Id kind : layout.groups[g].kinds) is_unique = is_unique || has_steps(kind);
    if (is_unique) add({g});
  }
  for (const auto& [first, count] : victims_of_others) {
    for (Index g = first; g < first + count; ++g)
      keys[g].insert(keys[g].end(), {static_cast<double>(first), static_cast<double>(count)});
  }
  return keys;
}

}  // namespace

Symmetry::Symmetry(const ComponentLayout& layout, bool keeps_types)
    : layout_(layout),
      is_in_class_(layout.groups.size()),
      signatures_(layout.groups.size()),
      new_group_(layout.groups.size()) {
  std::map<std::vector<double>, std::vector<Index>> alike;
  Index g = 0;
  for (const std::vector<double>& key : likeness_of_groups(layout, keeps_types)) alike[key].push_back(g++);
  for (const auto& [key, groups] : alike) {
    if (groups.size() == 1) continue;
    classes_.push_back(groups);
    for (const Index member : groups) is_in_class_[member] = true;
  }
}

void Symmetry::apply(ComponentState& state) {
  if (classes_.empty()) return;
  const auto group_of = [&](const FailedUnit& unit) { return as_index(layout_.kinds[as_index(unit.kind)].group); };
  const auto mode_of = [&](const FailedUnit& unit) { return unit.kind - layout_.groups[group_of(unit)].kinds.first; };
  for (const FailedUnit& unit : state.failed) {
    if (is_in_class_[group_of(unit)])
      signatures_[group_of(unit)].insert(signatures_[group_of(unit)].end(), {unit.queue, unit.ticket, mode_of(unit),
                                                                             static_cast<Id>(unit.status), unit.phase});
  }
  bool has_moved = false;
  for (const std::vector<Index>& groups : classes_) {
    const bool ages = layout_.groups[groups.front()].life != kernels::components::kNone;
    order_.clear();
    std::ranges::copy_if(groups, std::back_inserter(order_), [&](Index g) { return ages || !signatures_[g].empty(); });
    std::ranges::sort(order_, [&](Index a, Index b) {
      return std::tie(signatures_[a], state.lives[a], a) < std::tie(signatures_[b], state.lives[b], b);
    });
    lives_.resize(ages ? groups.size() : 0);
    for (Index i = 0; i < order_.size(); ++i) {
      new_group_[order_[i]] = groups[i];
      has_moved = has_moved || order_[i] != groups[i];
      signatures_[order_[i]].clear();
      if (ages) lives_[i].swap(state.lives[order_[i]]);
    }
    for (Index i = 0; i < lives_.size(); ++i) state.lives[groups[i]].swap(lives_[i]);
  }
  if (!has_moved) return;
  for (FailedUnit& unit : state.failed) {
    if (is_in_class_[group_of(unit)])
      unit.kind = layout_.groups[new_group_[group_of(unit)]].kinds.first + mode_of(unit);
  }
  std::ranges::sort(state.failed);
}

bool DontCares::suits(const System& system) {
  const Features features = features_of(system);
  return !system.any_type(std::not_fn(&Type::never_repaired)) && !features.within(kClassic) &&
         features.within(kTiedByLogic);
}

DontCares::DontCares(const ComponentLayout& layout)
    : layout_(layout),
      logic_(layout.system.logic),
      is_monotone_(logic_.size(), true),
      slot_support_(logic_.size()),
      is_safe_(logic_.size()) {
  const auto is_immortal = [&](const Logic::Node& node) {
    return std::ranges::all_of(node.members, [&](Index g) { return layout.groups[g].rate == 0; });
  };
  for (Index n = 0; n < logic_.size(); ++n) {
    const Logic::Node& node = logic_[n];
    if (node.gate == Gate::slot) slot_support_[n] = logic_.support(n);
    is_monotone_[n] = node.gate != Gate::negation && node.gate != Gate::uses &&
                      (node.counts_units() ||
                       std::ranges::all_of(node.members, [&](Index member) -> bool { return is_monotone_[member]; }));
    const auto is_listed = [&](Index member) { return std::ranges::binary_search(may_be_safe_, member); };
    const bool may_be_safe =
        node.counts_units() ? is_immortal(node)
        : node.gate == Gate::at_least
            ? std::ranges::count_if(node.members, is_listed) >= node.need
            : node.gate == Gate::priority_and || node.gate == Gate::priority_or || node.gate == Gate::dependency;
    if (is_monotone_[n] && may_be_safe) may_be_safe_.push_back(n);
  }
}

bool DontCares::is_safe(const PhaseTypeModel::ComponentModel& components, Index n) const {
  const Logic::Node& node = logic_[n];
  if (!components.holds(as_id(n))) return false;
  if (node.counts_units()) return true;
  const Id memory = components.get(components.tables.memory, as_id(n));
  const auto has_failed = [&](Index member) { return !components.holds(as_id(member)); };
  if (node.gate == Gate::priority_and)
    return std::any_of(node.members.begin() + memory, node.members.end(), has_failed);
  if (node.gate == Gate::priority_or) return std::ranges::any_of(node.members, has_failed);
  if (node.gate == Gate::dependency) return memory == kernels::components::kFailedHarmlessly;
  return std::ranges::count_if(node.members, [&](Index member) { return is_safe_[member] != 0; }) >= node.need;
}

void DontCares::reach(const PhaseTypeModel::ComponentModel& components, Index n) {
  if (std::exchange(is_reached_[n], 1) != 0 || (is_monotone_[n] && !components.holds(as_id(n)))) return;
  const Logic::Node& node = logic_[n];
  for (const Index member : node.members) {
    if (!node.counts_units()) {
      if (is_safe_[n] == 0 || (node.gate == Gate::at_least && is_safe_[member] != 0)) reach(components, member);
    } else if (std::exchange(is_relevant_[member], 1) == 0) {
      reach(components, layout_.system.groups[member].runs_while);
    }
  }
}

/// A spare gate matters for as long as it could hold a slot that does.
void DontCares::reach_rivals(const PhaseTypeModel::ComponentModel& components) {
  const auto is_contested = [&](Index slot) {
    return layout_.nodes[slot].parents.size > 1 && components.holds(as_id(slot)) &&
           std::ranges::any_of(slot_support_[slot], [&](Index g) { return is_relevant_[g] != 0; });
  };
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (const Index gate : layout_.system.spare_gates) {
      if (is_reached_[gate] != 0 || !components.holds(as_id(gate)) ||
          std::ranges::none_of(logic_[gate].members, is_contested))
        continue;
      reach(components, gate);
      has_grown = true;
    }
  }
}

void DontCares::apply(const PhaseTypeModel::ComponentModel& components, ComponentState& state) {
  is_reached_.assign(logic_.size(), 0);
  is_relevant_.assign(layout_.groups.size(), 0);
  for (const Index n : may_be_safe_) is_safe_[n] = is_safe(components, n) ? 1 : 0;
  reach(components, layout_.system.up);
  for (const Index constraint : components.is_down() ? std::vector<Index>{} : layout_.system.constraints) {
    for (const Index n : logic_.below(constraint)) reach(components, n);
  }
  reach_rivals(components);
  for (Index g = 0; g < layout_.groups.size(); ++g) {
    if (is_relevant_[g] != 0) continue;
    state.lives[g].clear();
    state.failed.insert(state.failed.end(), as_index(components.working(as_id(g))),
                        {0, 0, layout_.groups[g].kinds.first, kernels::components::Status::lost, 0});
  }
  for (Index n = 0; n < state.memory.size(); ++n) {
    if (is_reached_[n] != 0 || !has_memory(logic_[n].gate)) continue;
    const Gate gate = logic_[n].gate;
    state.memory[n] = gate == Gate::priority_and ? as_id(logic_[n].members.size())
                      : gate == Gate::dependency ? Id{kernels::components::kTripped}
                                                 : Id{gate == Gate::priority_or};
  }
}

}  // namespace nines
