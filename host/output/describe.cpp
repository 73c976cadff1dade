// A model in words, so that its author can see how it was read.
#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "host/model/features.hpp"
#include "host/output/plant_in_words.hpp"
#include "host/output/wording.hpp"
#include "host/reading/networks.hpp"
#include "host/reading/resolve.hpp"
#include "host/structure/existence.hpp"
#include "kernels/cpu/floating_point.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

using kernels::Family;

std::string counted(double count, std::string_view noun) {
  return fmt::format("{:.0f} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string description_line(const std::string& description) {
  return description.empty() ? "" : fmt::format("  ({})\n", printable(description));
}

class Describer {
 public:
  explicit Describer(const Model& model) : model_(model), system_(resolve(model)), catalogue_(*system_.catalogue) {}

  std::string text() const {
    std::string text = printable(model_.name) + (model_.name.empty() ? "" : "\n\n");
    if (!model_.description.empty()) text += printable(model_.description) + "\n\n";
    text += (model_.tree ? of_tree(*model_.tree) : of_components()) + of_plant();
    for (const std::string& warning : catalogue_.warnings) text += fmt::format("\nWarning: {}", warning);
    return text + (catalogue_.warnings.empty() ? "\n" : "\n\n") + verdict();
  }

 private:
  std::string of_up() const {
    const auto has_own = [](const Phase& phase) { return !phase.up.text.empty(); };
    const bool is_replaced = std::ranges::any_of(model_.phases, has_own);
    if (is_replaced && std::ranges::all_of(model_.phases, has_own)) return "Each phase says when the system is up.\n";
    const std::string usual =
        model_.networks.empty() ? "every type is" : "every type is, and every network is connected";
    return fmt::format("The system is up while {}{}.\n", model_.up.text.empty() ? usual : printable(model_.up.text),
                       is_replaced ? ", unless a phase says otherwise" : "");
  }

  std::string of_plant() const {
    const auto evaluated = [&](Role role, Index subject) -> std::optional<std::string> {
      const std::optional<Index> group = system_.group_for(role, subject);
      if (!group) return std::nullopt;
      const Type& type = system_.type_of(*group);
      return role == Role::shelf ? counted(type.count, "part") : of_law(type.modes.front().repair);
    };
    std::string text;
    for (const ModelInput& line : plant_in_words(model_, evaluated))
      text +=
          fmt::format("\n{}: {}\n{}", printable(line.name), printable(line.value), description_line(line.description));
    return text;
  }

  std::string of_components() const {
    double units = 0, types = 0;
    for (const Type& type : catalogue_.types) {
      if (type.role != Role::unit) continue;
      units += type.replicas * type.copies * type.count;
      ++types;
    }
    std::string text = fmt::format("{} in {}; times are in {}.\n", counted(units, "unit"), counted(types, "type"),
                                   catalogue_.unit.symbol);
    text += of_up();
    for (const auto& [name, condition] : model_.conditions)
      text += fmt::format("  {} means {}\n", printable(name), printable(condition.text));
    for (Index t = 0; t < model_.components.size(); ++t)
      text += of_type(catalogue_.types[t], model_.components[t]) + of_upkeep(catalogue_.types[t], model_.components[t]);
    for (Index t = model_.components.size(); const Network& network : model_.networks) {
      const Index nodes = NumberedNetwork(network, model_).nodes.size();
      text += fmt::format(
          "\nnetwork {}: {} and {}{}\n", printable(network.name), counted(static_cast<double>(nodes), "node"),
          counted(static_cast<double>(network.links.size()), "link"), network.directed ? ", each one way" : "");
      text += description_line(network.description);
      for (const auto& [element, count] :
           {std::pair(&network.link, network.links.size()), std::pair(&network.node, nodes)}) {
        const char* const noun = element == &network.link ? "link" : "node";
        if (!*element) text += fmt::format("  its {}s never fail\n", noun);
        if (!*element) continue;
        const Type& first = catalogue_.types[std::exchange(t, t + count)];
        text += fmt::format("\nIts first {}:{}{}", noun, of_type(first, **element), of_upkeep(first, **element));
      }
    }
    for (Index i = 0; i < model_.inspections.size(); ++i)
      text += of_inspection(catalogue_.schedules[i], model_.inspections[i]) +
              description_line(model_.inspections[i].description);
    for (const Crew& crew : model_.crews) {
      if (!crew.description.empty())
        text += fmt::format("\ncrew {}\n{}", printable(crew.name), description_line(crew.description));
    }
    return text;
  }

  std::string of_tree(const FaultTree& tree) const {
    const auto leaves = static_cast<double>(std::ranges::count(tree.elements, "", &TreeElement::type));
    std::string text =
        fmt::format("A fault tree of {}, {:.0f} of them leaves. The system is down while {} has failed.\n\n",
                    counted(static_cast<double>(tree.elements.size()), "element"), leaves, quote(tree.top.text));
    for (const TreeElement& element : tree.elements) {
      std::string children;
      for (const Text& child : element.children) children += (children.empty() ? "" : ", ") + printable(child.text);
      if (!element.type.empty())
        text += fmt::format("{}: {} of {}\n", printable(element.name), printable(element.type), children);
    }
    for (const Type& type : catalogue_.types) {
      if (type.role != Role::unit) continue;
      text += fmt::format("\n{}\n  {}: {}\n", printable(type.name),
                          type.is_staged ? fmt::format("each of {} phases", type.count) : "life", of_law(type.life));
      if (!type.never_repaired()) text += fmt::format("  repair: {}\n", of_law(type.modes.front().repair));
      if (type.dormancy.value != 1)
        text += fmt::format("  dormant, it ages at {:g}% of full speed\n", 100 * type.dormancy.value);
      text += of_upkeep(type, {});
    }
    return text;
  }

  std::string names_of(const std::vector<Index>& schedules) const {
    std::string names;
    for (const Index schedule : schedules)
      names += (names.empty() ? "" : " or ") + printable(catalogue_.schedules[schedule].name);
    return names;
  }

  std::string of_inspection(const Schedule& schedule, const Inspection& given) const {
    const std::string when = printable(given.when.text);
    return fmt::format("\ninspection {}: {}\n", printable(schedule.name),
                       schedule.is_periodic()
                           ? fmt::format("every {}, first at {}{}", time(schedule.gap.law.mean), time(schedule.first),
                                         when.empty() ? "" : ", but only if " + when)
                           : "the moment that " + when);
  }

  std::string of_upkeep(const Type& type, const Component& component) const {
    std::string text;
    for (Index s = 0; s < type.stress.size(); ++s)
      text +=
          fmt::format("  ages {:g} times as fast while {}\n", type.stress[s], printable(component.stress[s].when.text));
    if (type.fails_to_start > 0) text += fmt::format("  fails to start with probability {:g}\n", type.fails_to_start);
    if (type.failed_at_start > 0)
      text += fmt::format("  has failed at time 0 with probability {:g}\n", type.failed_at_start);
    if (type.age > 0) text += fmt::format("  is {} old at time 0\n", time(type.age));
    if (!type.renewed_by.empty()) text += fmt::format("  is made as good as new by {}\n", names_of(type.renewed_by));
    if (!type.taken_out_by.empty()) text += fmt::format("  is taken out by {}\n", names_of(type.taken_out_by));
    return text;
  }
  std::string time(double value) const {
    const double hours = value * catalogue_.unit.hours;
    const std::string exact = fmt::format("{:.6g} {}", value, catalogue_.unit.symbol);
    return duration(hours).ends_with(fmt::format(" {}", catalogue_.unit.symbol))
               ? exact
               : fmt::format("{} ({})", exact, duration(hours));
  }

  std::string of_law(const Distribution& distribution) const {
    const kernels::Law& law = distribution.law;
    if (!distribution.exists()) return "none";
    if (std::isinf(law.mean)) return "never fails by itself";
    const std::string mean = "mean " + time(law.mean);
    switch (law.family) {
      case Family::erlang:
        return fmt::format("Erlang with {:g} stages, {}", law.shape, mean);
      case Family::hyperexponential:
        return fmt::format("hyperexponential with {} phases, {}", law.phases, mean);
      case Family::weibull:
        return fmt::format("Weibull with shape {:g}, scale {:g} and location {:g}, {}", law.shape, law.scale,
                           law.location, mean);
      case Family::lognormal:
        return fmt::format("lognormal with sigma {:g} and median {:g}, {}", law.shape, law.scale, mean);
      case Family::uniform:
        return fmt::format("uniform from {:g} to {:g}, {}", law.location, law.location + law.scale, mean);
      case Family::fixed:
        return law.mean == 0 ? "instant" : "always " + time(law.mean);
      case Family::normal:
        return "normal, cut off at 0, " + mean;
      case Family::gamma:
        return fmt::format("gamma with shape {:g} and scale {:g}, {}", law.shape, law.scale, mean);
      case Family::triangular:
        return fmt::format("triangular from {:g} over {:g} to {:g}, {}", law.location,
                           law.location + law.shape * law.scale, law.location + law.scale, mean);
      case Family::composite:
        return fmt::format("{} {} laws, {}",
                           distribution.phases.front().probability < 1 ? "a mixture over" : "the earliest of",
                           law.phases, mean);
      default:
        return "exponential, " + mean;
    }
  }

  std::string of_mode(const FailureMode& mode) const {
    const std::string share =
        mode.probability.value < 1 ? fmt::format(" in {:.4g}% of failures", 100 * mode.probability.value) : "";
    std::string text = fmt::format("  repair{}: {}\n", share, of_law(mode.repair));
    if (!mode.found_by.empty()) text += fmt::format("    hidden until found by {}\n", names_of(mode.found_by));
    if (mode.stock) text += fmt::format("    it needs a part from {}\n", printable(model_.stocks[*mode.stock].name));
    if (mode.delay.exists()) text += fmt::format("    delay before it can start: {}\n", of_law(mode.delay));
    if (mode.common_cause > 0)
      text += fmt::format("    {:g}% of these failures take the whole group at once\n", 100 * mode.common_cause);

    for (const PropagationRule& rule : mode.propagations) {
      text += fmt::format("    with probability {:g} it also fails {} of {}{}{}\n", rule.probability.value,
                          counted(rule.count, "unit"), printable(catalogue_.types[rule.type].name),
                          rule.copy >= 0 ? fmt::format("[{}]", rule.copy + 1) : "",
                          rule.when ? ", if its condition holds" : "");
    }
    return text;
  }

  std::string of_crew(const Type& type) const {
    constexpr std::array<std::string_view, 5> kDisciplines{
        "first come, first served", "shared by all waiting units", "by priority, interrupting",
        "by priority, without interrupting", "most critical type first"};
    if (!type.crew) return "  every failed unit is under repair at once\n";
    const RepairCrew& crew = catalogue_.crews[*type.crew];
    return fmt::format("  crew {}: {}, {}{}\n", printable(crew.name),
                       std::isinf(crew.size) ? "unlimited" : counted(crew.size, "repairer"),
                       kDisciplines.at(static_cast<std::size_t>(crew.discipline)),
                       type.priority != 0 ? fmt::format("; priority {:g}", type.priority) : "");
  }

  std::string of_type(const Type& type, const Component& component) const {
    std::string text = fmt::format(
        "\n{}: {}{}, of which {} must work\n{}  life: {}\n", printable(type.name),
        type.replicas * type.copies > 1 ? fmt::format("{:.0f} groups of ", type.replicas * type.copies) : "",
        counted(type.count, "unit"), type.need, description_line(component.description), of_law(type.life));
    for (const FailureMode& mode : type.modes) text += of_mode(mode);
    if (std::ranges::any_of(type.modes, &Distribution::exists, &FailureMode::repair)) text += of_crew(type);
    if (type.active < type.count) text += fmt::format("  at most {} in service\n", type.active);
    if (!component.runs_while.text.empty())
      text += fmt::format("  in service only while {}\n", printable(component.runs_while.text));
    if (type.active < type.count || !component.runs_while.text.empty()) {
      text += fmt::format("  out of service it ages at {:g}% of full speed\n", 100 * type.dormancy.value);
    }
    if (!component.repaired_while.text.empty())
      text += fmt::format("  repaired only while {}\n", printable(component.repaired_while.text));
    return text;
  }

  std::string verdict() const {
    const System mortal = without_the_immortal(system_);
    if (mortal.up == Logic::kTrue) return "The system can never go down.\n";
    const std::optional<Feature> beyond = features_of(system_).beyond(kClassic + Features{Feature::replicas});
    std::string text =
        beyond ? fmt::format("It has {}, so the bounds and the methods fb, bfb, dis and msdis do not apply.\n",
                             name_of(*beyond))
               : "All laws are exponential, and every method and the bounds apply.\n";

    try {
      in_the_long_run(mortal);
    } catch (const UndefinedMeasure& reason) {
      text += fmt::format("No unavailability or mtbf: {}.\n", reason.what());
    }
    return text;
  }

  const Model& model_;
  System system_;
  const Catalogue& catalogue_;
};

}  // namespace

std::string describe(const Model& model) {
  const kernels::StandardFloatingPoint standard;
  return Describer(model).text();
}

}  // namespace nines
