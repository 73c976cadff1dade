#include "host/model/system.hpp"

#include <map>
#include <numeric>
#include <unordered_map>

namespace nines {

Distribution Distribution::exponential(Number rate) {
  const double mean = 1 / rate.value;
  return {{kernels::Family::exponential, mean, 1, 0, mean, 0, 0, 0}, {}, std::move(rate)};
}

bool Type::always_repaired() const {
  return std::ranges::all_of(modes, [](const FailureMode& mode) { return mode.repair.exists(); });
}

bool Type::never_repaired() const {
  return std::ranges::none_of(modes, [](const FailureMode& mode) { return mode.repair.exists(); });
}

double Type::mean_repair_time() const {
  double mean = 0;
  for (const FailureMode& mode : modes)
    mean += mode.repair.exists() ? mode.probability.value * mode.repair.law.mean : 0;
  return mean;
}

Place System::place_of(Index group) const {
  return {catalogue->source, type_of(group).line, "component " + quote(type_of(group).name)};
}

std::vector<int> System::counts() const {
  std::vector<int> result;
  result.reserve(groups.size());
  for (Index g = 0; g < groups.size(); ++g) result.push_back(type_of(g).count);
  return result;
}

int System::units() const {
  const std::vector<int> each = counts();
  return std::reduce(each.begin(), each.end());
}

GroupRange System::targets(Index group, const Spread& spread) const {
  if (spread.copy == Spread::kOwnCopy) return {group, 1};
  const auto key = [&](const UnitGroup& other) {
    return std::pair(other.type, spread.copy == Spread::kAnyCopy ? Spread::kAnyCopy : other.copy);
  };
  const auto found = std::ranges::equal_range(groups, std::pair(spread.type, spread.copy), {}, key);
  return {static_cast<Index>(found.begin() - groups.begin()), found.size()};
}

std::vector<std::optional<Index>> System::busy_crews() const {
  std::map<std::optional<Index>, double> clients;
  for (Index g = 0; g < groups.size(); ++g)
    clients[type_of(g).crew] += type_of(g).never_repaired() ? 0 : type_of(g).count;
  std::vector<std::optional<Index>> crews(groups.size());
  for (Index g = 0; g < groups.size(); ++g) {
    const std::optional<Index> crew = type_of(g).crew;
    if (crew && !type_of(g).never_repaired() && catalogue->crews[*crew].size < clients[crew]) crews[g] = crew;
  }
  return crews;
}

bool System::any_type(const std::function<bool(const Type&)>& holds) const {
  for (Index g = 0; g < groups.size(); ++g) {
    if ((g == 0 || groups[g].type != groups[g - 1].type) && holds(type_of(g))) return true;
  }
  return false;
}

bool System::is_markov() const {
  return !any_type([](const Type& type) {
    return type.life.is_general() || std::ranges::any_of(type.modes, &Distribution::is_general, &FailureMode::repair);
  });
}

bool System::has_dependencies() const {
  return std::ranges::any_of(groups, [](const UnitGroup& group) {
    return group.runs_while != Logic::kTrue || group.repaired_while != Logic::kTrue;
  });
}

bool System::has_spreads() const {
  return any_type([](const Type& type) {
    return std::ranges::any_of(type.modes, [](const FailureMode& mode) { return !mode.spreads.empty(); });
  });
}

bool System::has_standby() const {
  return any_type([](const Type& type) { return type.active < type.count; });
}

bool System::always_repaired() const { return !any_type(std::not_fn(&Type::always_repaired)); }

std::optional<std::vector<int>> System::series_needs() const {
  std::vector<int> needs(groups.size());
  for (const Index term : logic[up].is_all() ? logic[up].members : std::vector{up}) {
    const Logic::Node& node = logic[term];
    if (!node.counts_units || node.members.size() != 1) return std::nullopt;
    needs[node.members.front()] = std::max(needs[node.members.front()], node.need);
  }
  return needs;
}

Number System::initial_rate() const {
  const std::vector<bool> truth = logic.evaluate(counts());
  Number total;
  for (Index g = 0; g < groups.size(); ++g) {
    const Type& type = type_of(g);
    const double serving = truth[groups[g].runs_while] ? type.active : 0;
    total = total + type.life.rate * (Number{serving} + type.dormancy * Number{type.count - serving});
  }
  return total;
}

double System::slowest_repair() const {
  double slowest = 0;
  for (Index g = 0; g < groups.size(); ++g) {
    for (const FailureMode& mode : type_of(g).modes)
      slowest = std::max(slowest, mode.repair.exists() ? mode.repair.law.mean : 0);
  }
  return slowest;
}

System System::with_types(const std::function<void(Type&)>& edit) const {
  auto edited = std::make_shared<Catalogue>(*catalogue);
  std::ranges::for_each(edited->types, edit);
  return {edited, groups, logic, up};
}

System System::restricted(const std::vector<Index>& kept, Index root, Others others) const {
  System part{catalogue, {}, {}, Logic::kTrue};
  std::unordered_map<Index, Index> copied{{Logic::kTrue, Logic::kTrue}, {Logic::kFalse, Logic::kFalse}};
  const std::function<Index(Index)> copy = [&](Index n) {
    if (const auto found = copied.find(n); found != copied.end()) return found->second;
    std::vector<Index> members;
    int total_units = 0;
    int need = logic[n].need;
    for (const Index member : logic[n].members) {
      if (!logic[n].counts_units) {
        members.push_back(copy(member));
      } else if (const auto at = std::ranges::lower_bound(kept, member); at != kept.end() && *at == member) {
        members.push_back(static_cast<Index>(at - kept.begin()));
        total_units += type_of(member).count;
      } else if (others == Others::working) {
        need -= type_of(member).count;
      }
    }
    return copied[n] = logic[n].counts_units ? part.logic.units(members, need, total_units)
                                             : part.logic.at_least(need, members);
  };
  part.up = copy(root);
  for (const Index g : kept) {
    part.groups.push_back({groups[g].type, groups[g].copy, copy(groups[g].runs_while), copy(groups[g].repaired_while)});
  }
  return part;
}

}  // namespace nines
