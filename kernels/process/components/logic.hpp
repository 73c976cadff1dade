// Keeps every node's truth up to date. Only the nodes above a change are visited, the lowest first.
#pragma once

#include "kernels/process/components/store.hpp"

namespace nines::kernels::components {

/// What a dependency remembers of its trigger.
enum Trigger : std::uint8_t { kIntact, kFailedHarmlessly, kTripped };

/// A priority AND remembers how many members have failed in order, a priority OR whether it has failed, and a spare
/// gate 1 + the slot that it uses, or 0.
struct Logic : Lists {
  NINES_TINY const Node& node(Id n) const { return here.item(tables.nodes, n); }
  NINES_TINY Id member(const Node& gate, Id m) const { return here.item(tables.members, gate.members[m]).index; }
  NINES_TINY bool holds(Id n) const { return get(tables.truth, n) != 0; }
  NINES_TINY bool is_down() const { return !holds(tables.up); }

  // For evaluate().
  NINES_TINY double count(Id n) const { return get(tables.have, n); }
  NINES_TINY double operand(Id place) const { return get(tables.operands, place); }
  NINES_TINY void set_operand(Id place, double value) const { here.set(tables.operands, place, value); }
  NINES_CALL double reward_rate() const {
    return evaluate(here.items(tables.reward_rate), tables.reward_rate.size, *this);
  }

  /// With every unit working.
  NINES_CALL void reset_logic() const {
    for (Id n = 0; n < tables.nodes.size; ++n) {
      const Node& gate = node(n);
      double have = 0;
      for (Id m = 0; m < gate.members.size && (gate.gate == Gate::units || gate.gate == Gate::at_least); ++m) {
        const Member& one = here.item(tables.members, gate.members[m]);
        have += one.weight * to_real(gate.gate == Gate::units ? here.item(tables.groups, one.index).count
                                                              : get(tables.truth, one.index));
      }
      set(tables.have, n, have);
      set(tables.memory, n, gate.gate == Gate::spare ? 1 : 0);
      set(tables.truth, n, truth_of(n, gate) ? 1 : 0);
    }
  }

  /// Tells the parents of a group or a node that it has changed by so much.
  NINES_TINY void tell(Run<Parent> parents, double change) const {
    for (const Ref<Parent> p : parents) {
      const Parent& parent = here.item(tables.parents, p);
      const double have = add(tables.have, parent.node, change * parent.weight);
      const Node& gate = node(parent.node);
      const bool counts = gate.gate == Gate::units || gate.gate == Gate::at_least;
      const bool is_unmoved = gate.gate == Gate::connected && (change > 0) == holds(parent.node);
      if (counts ? (have >= gate.need) != holds(parent.node) : !is_unmoved) mark(parent.node);
    }
  }

  NINES_TINY void update_logic() const {
    if (registers.nodes_listed > 0) update_marked();
  }

  /// Lists a node for update_logic(). The list is in falling order, and short.
  NINES_CALL void mark(Id n) const {
    if (get(tables.is_listed, n) != 0) return;
    here.set(tables.is_listed, n, 1);
    Id at = registers.nodes_listed++;
    for (; at > 0 && get(tables.node_list, at - 1) < n; --at)
      here.set(tables.node_list, at, get(tables.node_list, at - 1));
    here.set(tables.node_list, at, n);
  }

  /// Whether a spare gate other than `n` uses the slot.
  NINES_CALL bool is_taken(Id slot, Id n) const {
    for (const Ref<Parent> p : node(slot).parents) {
      const Id rival = here.item(tables.parents, p).node;
      const Id used = get(tables.memory, rival);
      if (rival != n && used > 0 && member(node(rival), used - 1) == slot) return true;
    }
    return false;
  }

  NINES_TINY bool lags_its_trigger(Id n) const {
    return holds(member(node(n), 0)) != (get(tables.memory, n) == kIntact);
  }

 private:
  NINES_CALL void update_marked() const {
    ++registers.step;
    while (registers.nodes_listed > 0) {
      const Id n = get(tables.node_list, --registers.nodes_listed);
      here.set(tables.is_listed, n, 0);
      const Node& gate = node(n);
      if (has_memory(gate.gate) && !registers.is_loading) remember(n, gate);
      const bool truth = truth_of(n, gate);
      if (truth == holds(n)) continue;
      set(tables.truth, n, truth ? 1 : 0);
      here.set(tables.changed_in, n, registers.step);
      if (gate.is_constraint != 0 && !truth) add(tables.counters, kViolations, 1);
      tell(gate.parents, truth ? 1 : -1);
      for (const Ref<Watcher> w : gate.watchers) {
        const Watcher& watcher = here.item(tables.watchers, w);
        watcher.is_crew != 0 ? touch_crew(watcher.index) : touch_group(watcher.index);
      }
    }
  }

  NINES_CALL bool truth_of(Id n, const Node& gate) const {
    switch (gate.gate) {
      case Gate::negation:
        return !holds(member(gate, 0));
      case Gate::slot:
        return holds(member(gate, 0));
      case Gate::priority_and:
        return get(tables.memory, n) < gate.members.size;
      case Gate::priority_or:
        return get(tables.memory, n) == 0;
      case Gate::spare:
        return get(tables.memory, n) > 0;
      case Gate::uses:
        return to_real(get(tables.memory, member(gate, 0))) == gate.need + 1;
      case Gate::dependency:
        return get(tables.memory, n) != kTripped;
      case Gate::connected:
        return connects(gate);
      default:
        return get(tables.have, n) >= gate.need;
    }
  }

  /// Sweeps the links back and forth, until every terminal is reached or nothing changes.
  NINES_CALL bool connects(const Node& gate) const {
    const auto number = [&](Id i) { return here.item(tables.indices, gate.graph + i); };
    for (Id v = 0; v < number(0); ++v) here.set(tables.is_reached, v, v == number(3) ? 1 : 0);
    for (Id sweep = 0, changes = 1, terminal = 0; changes > 0; ++sweep) {
      changes = 0;
      for (Id i = 0; i < gate.members.size; ++i) {
        const Id link = sweep % 2 == 0 ? i : gate.members.size - 1 - i;
        const Id ends = 3 + number(2) + 2 * link;
        const Id at_start = get(tables.is_reached, number(ends));
        if (at_start == get(tables.is_reached, number(ends + 1)) || at_start < number(1) || !holds(member(gate, link)))
          continue;
        here.set(tables.is_reached, number(ends + at_start), 1);
        ++changes;
      }
      while (terminal < number(2) && get(tables.is_reached, number(3 + terminal)) != 0) ++terminal;
      if (terminal == number(2)) return true;
    }
    return false;
  }

  NINES_TINY bool has_just_failed(Id n) const { return !holds(n) && get(tables.changed_in, n) == registers.step; }

  NINES_CALL void remember(Id n, const Node& gate) const {
    const Id before = get(tables.memory, n);
    Id memory = 0;
    if (gate.gate == Gate::dependency) {
      registers.has_late_dependency = true;
      return;
    }
    if (gate.gate == Gate::spare) return claim(n, gate, before);
    const auto is_in_order = [&](Id m) {
      return gate.need == kInclusive || m == 0 || !has_just_failed(member(gate, m - 1));
    };
    if (gate.gate == Gate::priority_and) {
      while (memory < before && !holds(member(gate, memory))) ++memory;
      while (memory < gate.members.size && has_just_failed(member(gate, memory)) && is_in_order(memory)) ++memory;
    } else if (!holds(member(gate, 0))) {
      bool is_first = has_just_failed(member(gate, 0));
      for (Id m = 1; m < gate.members.size; ++m)
        is_first =
            is_first && (holds(member(gate, m)) || (gate.need == kInclusive && has_just_failed(member(gate, m))));
      memory = before != 0 || is_first ? 1 : 0;
    }
    set(tables.memory, n, memory);
  }

  NINES_CALL void claim(Id n, const Node& gate, Id before) const {
    Id m = 0;
    while (m < gate.members.size && (!holds(member(gate, m)) || (m + 1 != before && is_taken(member(gate, m), n)))) ++m;
    const Id used = m < gate.members.size ? m + 1 : 0;
    if (used == before) return;
    set(tables.memory, n, used);
    tell(gate.parents, 0);
    if (before > 0) tell(node(member(gate, before - 1)).parents, 0);  // a rival may want what is freed
  }
};

}  // namespace nines::kernels::components
