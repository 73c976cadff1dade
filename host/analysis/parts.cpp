#include "host/analysis/parts.hpp"

#include <fmt/format.h>

#include <boost/pending/disjoint_sets.hpp>
#include <set>
#include <unordered_map>
#include <utility>

namespace nines {
namespace {

using Sets = boost::disjoint_sets_with_storage<>;

constexpr int kMostFailsInGate = 256;  // combining costs the square of this

/// Groups that share a crew, a propagation or a dependency.
Sets interactions(const System& system) {
  Sets sets(system.groups.size());
  const std::vector<std::optional<Index>> crews = system.busy_crews();
  std::map<Index, Index> by_crew;
  std::map<Index, Index> by_condition;
  std::set<std::pair<Index, Index>> joined_ranges;
  for (Index g = 0; g < system.groups.size(); ++g) {
    if (const std::optional<Index>& crew = crews[g]) sets.union_set(g, by_crew.try_emplace(*crew, g).first->second);
    for (const Index condition : {system.groups[g].runs_while, system.groups[g].repaired_while}) {
      if (condition == Logic::kTrue || condition == Logic::kFalse) continue;
      const auto [entry, is_new] = by_condition.try_emplace(condition, g);
      for (const Index other : is_new ? system.logic.support(condition) : std::vector{entry->second})
        sets.union_set(g, other);
    }
    for (const FailureMode& mode : system.type_of(g).modes) {
      for (const Spread& spread : mode.spreads) {
        const GroupRange range = system.targets(g, spread);
        const Index joined =
            joined_ranges.emplace(range.first, range.count).second ? range.count : std::min<Index>(range.count, 1);
        for (Index i = 0; i < joined; ++i) sets.union_set(g, range.first + i);
      }
    }
  }
  return sets;
}

class Splitter {
 public:
  Splitter(const System& system, Splitting splitting, PartList& parts)
      : system_(system),
        splitting_(splitting),
        parts_(parts),
        sets_(interactions(system)),
        next_in_set_(system.groups.size(), kEnd) {
    for (Index g = 0; g < system.groups.size(); ++g) {
      if (const Index leader = sets_.find_set(g); leader != g) next_in_set_[g] = std::exchange(next_in_set_[leader], g);
    }
  }

  Module split(Index node) {
    const Logic::Node gate = system_.logic[node];
    if (gate.counts_units || !may_split(node)) return as_part(node);
    const std::vector<std::vector<Index>> families = independent_families(gate.members);
    const bool regroups = gate.is_all() || gate.is_any();
    const int fails = gate.is_all() ? 1 : static_cast<int>(families.size()) - gate.need + 1;
    if (families.size() == 1 || (!regroups && families.size() < gate.members.size()) || fails > kMostFailsInGate)
      return as_part(node);

    Module module{.fails = fails};
    for (const std::vector<Index>& family : families) {
      const int need = gate.is_all() ? static_cast<int>(family.size()) : 1;
      add_member(module, family.size() == 1 ? split(family.front()) : as_part(system_.logic.at_least(need, family)));
    }
    return module;
  }

 private:
  static constexpr Index kEnd = static_cast<Index>(-1);

  bool may_split(Index node) const {
    if (splitting_ == Splitting::none) return false;
    if (splitting_ == Splitting::any || system_.logic[node].is_all()) return true;
    return splitting_ == Splitting::lasting && std::ranges::all_of(system_.logic.support(node), [&](Index g) {
             return system_.type_of(g).never_repaired();
           });
  }

  std::vector<std::vector<Index>> independent_families(const std::vector<Index>& members) {
    Sets related(members.size());
    std::unordered_map<Index, Index> first_user(members.size());
    for (Index m = 0; m < members.size(); ++m) {
      for (const Index g : system_.logic.support(members[m])) {
        related.union_set(m, first_user.try_emplace(sets_.find_set(g), m).first->second);
      }
    }
    std::vector<std::vector<Index>> families(members.size());
    for (Index m = 0; m < members.size(); ++m) families[related.find_set(m)].push_back(members[m]);
    std::erase_if(families, [](const std::vector<Index>& family) { return family.empty(); });
    return families;
  }

  static void add_member(Module& gate, Module member) {
    for (Module& known : gate.members) {
      member.copies = known.copies;
      if (known == member) {
        ++known.copies;
        return;
      }
    }
    member.copies = 1;
    gate.members.push_back(std::move(member));
  }

  Module as_part(Index node) {
    std::set<Index> leaders;
    for (const Index g : system_.logic.support(node)) leaders.insert(sets_.find_set(g));
    std::vector<Index> groups;
    for (const Index leader : leaders) {
      for (Index g = leader; g != kEnd; g = next_in_set_[g]) groups.push_back(g);
    }
    std::ranges::sort(groups);
    if (groups.size() > 1 || !system_.logic[node].counts_units) return {parts_.add(system_.restricted(groups, node))};
    // The many copies of a lone group need not each be built to be recognised.
    const auto [entry, is_new] =
        lone_groups_.try_emplace({system_.groups[groups.front()].type, system_.logic[node].need});
    if (is_new || names_copies(groups.front())) {
      entry->second = parts_.add(system_.restricted(groups, node));
    }
    return {entry->second};
  }

  /// Then its copies may differ, as one of them can be its own target or condition.
  bool names_copies(Index g) const {
    const UnitGroup& group = system_.groups[g];
    return group.runs_while != Logic::kTrue || group.repaired_while != Logic::kTrue ||
           std::ranges::any_of(system_.type_of(g).modes, [](const FailureMode& mode) { return !mode.spreads.empty(); });
  }

  System system_;  ///< a copy, whose logic gains the regrouped gates
  Splitting splitting_;
  PartList& parts_;
  Sets sets_;
  std::vector<Index> next_in_set_;
  std::map<std::pair<Index, int>, Index> lone_groups_;
};

std::vector<Index> signature_of(const System& part) {
  std::vector<Index> signature{part.groups.size(), part.up};
  for (Index g = 0; g < part.groups.size(); ++g) {
    signature.insert(signature.end(), {part.groups[g].type, static_cast<Index>(part.type_of(g).count),
                                       part.groups[g].runs_while, part.groups[g].repaired_while});
    for (const FailureMode& mode : part.type_of(g).modes) {
      for (const Spread& spread : mode.spreads) {
        const GroupRange range = part.targets(g, spread);
        signature.insert(signature.end(), {range.first, range.count});
      }
    }
  }
  for (Index n = 0; n < part.logic.size(); ++n) {
    const Logic::Node& node = part.logic[n];
    signature.insert(signature.end(), {static_cast<Index>(node.need), Index{node.counts_units}, node.members.size()});
    signature.insert(signature.end(), node.members.begin(), node.members.end());
  }
  return signature;
}

}  // namespace

Index PartList::add(System part) {
  if (const int units = part.units(); units > kMostUnitsInPart) {
    part.place_of(0).fail(
        fmt::format("this measure needs {} units simulated together, and the limit is {}", units, kMostUnitsInPart),
        "give independent groups crews of their own, or ask for unavailability or unreliability");
  }
  const auto [entry, is_new] = by_signature_.try_emplace(signature_of(part), parts_.size());
  if (is_new) parts_.push_back(std::make_unique<System>(std::move(part)));
  return entry->second;
}

std::optional<Crowd> as_crowd(const System& part) {
  constexpr double kLeastLoad = 3;
  const Type& type = part.type_of(0);
  const bool is_loose = part.groups.size() == 1 && part.logic[part.up].counts_units && !part.busy_crews().front() &&
                        !part.has_spreads() && !part.has_standby() && !part.has_dependencies();
  if (!is_loose || type.count == 1 || type.count * type.life.rate.value * type.mean_repair_time() < kLeastLoad)
    return std::nullopt;
  System unit = part.with_types([](Type& one) { one.count = one.need = one.active = 1; });
  unit.logic = {};
  unit.up = unit.logic.units({0}, 1, 1);
  return Crowd{std::move(unit), type.count, type.count - part.logic[part.up].need + 1};
}

Module decompose(const System& system, Splitting splitting, PartList& parts) {
  return Splitter(system, splitting, parts).split(system.up);
}

}  // namespace nines
