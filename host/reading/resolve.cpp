// Model → System.
#include <fmt/format.h>

#include <cmath>

#include "host/reading/conditions.hpp"
#include "host/reading/laws.hpp"
#include "host/reading/scanner.hpp"
#include "host/reading/variables.hpp"

namespace nines {
namespace {

template <class Item>
std::vector<std::string> unique_names(const std::vector<Item>& items, std::string_view what, const Place& place) {
  std::vector<std::string> names;
  for (const Item& item : items) {
    if (item.name.empty()) place.fail(fmt::format("a {} has no name", what), "give it one");
    if (std::ranges::find(names, item.name) != names.end()) {
      place.fail(fmt::format("two {}s are called {}", what, quote(item.name)), "rename one");
    }
    names.push_back(item.name);
  }
  return names;
}

void require_within_limits(const Model& model) {
  const Place file{model.source};
  if (model.components.empty()) file.fail("the model has no components", "add a [components.NAME] table with a 'life'");
  for (const auto& [size, what] :
       {std::pair(model.components.size(), "component types"), std::pair(model.crews.size(), "crews"),
        std::pair(model.parameters.size(), "parameters"), std::pair(model.conditions.size(), "conditions")}) {
    if (size > kMostTypes)
      file.fail(fmt::format("the model has more than {} {}", kMostTypes, what), "use 'copies' for repeated groups");
  }
}

class Resolver {
 public:
  Resolver(const Model& model, const std::vector<std::string>& wrt)
      : model_(model),
        file_{model.source},
        type_names_(unique_names(model.components, "component", file_)),
        crew_names_(unique_names(model.crews, "crew", file_)),
        variables_(model, wrt),
        arithmetic_(model, variables_.parameter_names()) {}

  System run() {
    auto catalogue = std::make_shared<Catalogue>(Catalogue{model_.source, arithmetic_.unit(), {}, {}, {}});
    System system{catalogue, {}, {}, Logic::kTrue};
    for (const Crew& crew : model_.crews) catalogue->crews.push_back(resolve_crew(crew));
    double units = 0;
    for (const Component& component : model_.components) {
      const Type& type = catalogue->types.emplace_back(resolve_type(component));
      units += static_cast<double>(type.count) * type.copies;
      if (units > kMostUnits)
        place_of(component).fail(fmt::format("the model has more than {} units", kMostUnits), "make it smaller");
      for (int copy = 0; copy < type.copies; ++copy) system.groups.push_back({catalogue->types.size() - 1, copy});
    }
    for (Index t = 0; t < catalogue->types.size(); ++t) catalogue->types[t].modes = resolve_modes(t, catalogue->types);
    resolve_conditions(system);
    variables_.attach(*catalogue, arithmetic_);
    return system;
  }

 private:
  Place place_of(const Component& component) const {
    return {model_.source, component.line, "component " + quote(component.name)};
  }

  double constant(const Value& value, const Place& place) {
    const Number number = arithmetic_.evaluate(value, Dimension::none, place);
    if (number.varies()) {
      place.at(value.line)
          .fail("a parameter in --wrt sets this count or rank, which has no derivative",
                "compare its values with --sweep");
    }
    return number.value;
  }

  int count(const Value& value, int least, const Place& place) {
    const double number = constant(value, place);
    if (std::abs(number - std::round(number)) > 1e-9 || number < least || number > kMostUnits) {
      place.at(value.line)
          .fail(fmt::format("{} is no possible count", number),
                fmt::format("use a whole number from {} to {}", least, kMostUnits));
    }
    return static_cast<int>(std::lround(number));
  }

  int count_within(const Value& value, int least, int units, const Place& place) {
    const int number = count(value, least, place);
    if (number > units)
      place.at(value.line).fail(fmt::format("{} is above count, {}", number, units), "lower it, or raise count");
    return number;
  }

  RepairCrew resolve_crew(const Crew& crew) {
    if (folded(trimmed(crew.size.expression.value_or(""))) == "unlimited")
      return {crew.name, kernels::kInfinity, crew.discipline};
    return {crew.name,
            static_cast<double>(count(crew.size, 1, file_.within("crew " + quote(crew.name)).within("size"))),
            crew.discipline};
  }

  Type resolve_type(const Component& component) {
    const Place place = place_of(component);
    if (!component.life) place.fail("it has no life", "add one, such as life = { mean = \"5 y\" }");
    Type type;
    type.name = component.name;
    type.line = component.line;
    type.count = count(component.count, 1, place.within("count"));
    type.need = count_within(component.need, 0, type.count, place.within("need"));
    type.copies = count(component.copies, 1, place.within("copies"));
    type.active =
        component.active ? count_within(*component.active, 1, type.count, place.within("active")) : type.count;
    type.priority = constant(component.priority, place.within("priority"));
    type.dormancy = resolve_share(component.dormancy, arithmetic_, place.within("dormancy"));
    type.life = resolve_law(*component.life, LawUse::life, arithmetic_, place.within("life"));
    if (const std::string_view crew = trimmed(component.crew.text); !crew.empty()) {
      type.crew = find_name(crew, crew_names_);
      if (!type.crew) place.at(component.crew.line).fail("unknown crew " + quote(crew), suggest(crew, crew_names_));
    }
    return type;
  }

  /// Modes and spreads that cannot happen are left out.
  std::vector<FailureMode> resolve_modes(Index t, const std::vector<Type>& types) {
    const Component& component = model_.components[t];
    const Place place = place_of(component);
    const std::vector<Mode> given = component.modes.empty() ? std::vector<Mode>(1) : component.modes;
    if (given.size() > kMostModes) place.fail(fmt::format("it has more than {} modes", kMostModes), "merge some");
    const auto repair_of = [&](const std::optional<Law>& law, const Distribution& otherwise) {
      return law ? resolve_law(*law, LawUse::repair, arithmetic_, place.within("repair")) : otherwise;
    };
    const Distribution usual_repair = repair_of(component.repair, {});
    std::vector<Number> probabilities;
    probabilities.reserve(given.size());
    for (const Mode& mode : given)
      probabilities.push_back(resolve_share(mode.probability, arithmetic_, place.within("modes")));
    normalise(probabilities, place.at(given.front().probability.line).within("modes"));

    std::vector<FailureMode> modes;
    for (Index m = 0; m < given.size(); ++m) {
      FailureMode mode{probabilities[m], repair_of(given[m].repair, usual_repair), {}};
      for (const auto* list : {&component.propagates, &given[m].propagates}) {
        for (const Propagation& entry : *list)
          mode.spreads.push_back(resolve_spread(entry, t, types, place.within("propagates")));
      }
      std::erase_if(mode.spreads,
                    [](const Spread& spread) { return spread.probability.value == 0 || spread.count == 0; });
      if (mode.spreads.size() > kMostSpreads)
        place.fail(fmt::format("it propagates to more than {} targets", kMostSpreads), "merge some");
      if (mode.probability.value > 0) modes.push_back(std::move(mode));
    }
    return modes;
  }

  Spread resolve_spread(const Propagation& entry, Index from, const std::vector<Type>& types, const Place& outer) {
    const Place place = outer.at(entry.to.line);
    const std::string_view to = trimmed(entry.to.text);
    const std::size_t bracket = find_name(to, type_names_) ? to.size() : std::min(to.rfind('['), to.size());
    const std::string_view name = trimmed(to.substr(0, bracket));
    const std::optional<Index> type = find_name(name, type_names_);
    if (!type)
      place.fail(name.empty() ? "'to' is missing" : "unknown component " + quote(name), suggest(name, type_names_));
    Scanner scanner(to.substr(bracket), place);
    int copy = read_copy(scanner, *type, type_names_[*type], types[*type].copies).copy;
    scanner.expect_end();
    if (*type == from && copy == Spread::kAnyCopy) copy = Spread::kOwnCopy;
    return {*type, copy, count(entry.count, 0, place.within("count")),
            resolve_share(entry.probability, arithmetic_, place.within("probability"))};
  }

  void resolve_conditions(System& system) {
    const Place up{model_.source, model_.up.line, "up"};
    ConditionReader reader(model_, system,
                           [&](const std::string& name) { return count(Value(name), 0, up.within("a count")); });
    system.up = model_.up.text.empty() ? reader.every_type_up() : reader.read(model_.up, up);
    if (system.up == Logic::kFalse)
      up.fail("the system is down at time 0, with every unit working", "ask for no more units than there are");
    reader.allow_system(system.up);
    reader.read_all_named();
    UnitGroup first_copy;
    for (UnitGroup& group : system.groups) {
      const Component& component = model_.components[group.type];
      if (group.copy == 0) {
        first_copy.runs_while = reader.read(component.runs_while, place_of(component).within("runs_while"));
        first_copy.repaired_while = reader.read(component.repaired_while, place_of(component).within("repaired_while"));
      }
      group.runs_while = first_copy.runs_while;
      group.repaired_while = first_copy.repaired_while;
    }
  }

  const Model& model_;
  Place file_;
  std::vector<std::string> type_names_, crew_names_;
  Variables variables_;
  Arithmetic arithmetic_;
};

}  // namespace

System resolve(const Model& model, const std::vector<std::string>& wrt) {
  require_within_limits(model);
  return Resolver(model, wrt).run();
}

}  // namespace nines
