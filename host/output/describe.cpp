// A model in words, so that its author can see how it was read.
#include <fmt/format.h>

#include <cmath>

#include "host/analysis/existence.hpp"
#include "host/output/wording.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

using kernels::Family;

std::string counted(double count, std::string_view noun) {
  return fmt::format("{:.0f} {}{}", count, noun, count == 1 ? "" : "s");
}

class Describer {
 public:
  explicit Describer(const Model& model) : model_(model), system_(resolve(model)), catalogue_(*system_.catalogue) {}

  std::string text() const {
    std::string text =
        fmt::format("{}{}{} in {}; times are in {}.\n", printable(model_.name), model_.name.empty() ? "" : "\n\n",
                    counted(system_.units(), "unit"), counted(static_cast<double>(catalogue_.types.size()), "type"),
                    catalogue_.unit.symbol);
    text += fmt::format("The system is up while {}.\n",
                        model_.up.text.empty() ? "every type is" : printable(model_.up.text));
    for (const auto& [name, condition] : model_.conditions)
      text += fmt::format("  {} means {}\n", printable(name), printable(condition.text));
    for (Index t = 0; t < catalogue_.types.size(); ++t) text += of_type(catalogue_.types[t], model_.components[t]);
    return text + '\n' + verdict();
  }

 private:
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
        return "always " + time(law.mean);
      default:
        return "exponential, " + mean;
    }
  }

  std::string of_mode(const FailureMode& mode) const {
    const std::string share =
        mode.probability.value < 1 ? fmt::format(" in {:.4g}% of failures", 100 * mode.probability.value) : "";
    std::string text = fmt::format("  repair{}: {}\n", share, of_law(mode.repair));
    for (const Spread& spread : mode.spreads) {
      text += fmt::format("    with probability {:g} it also fails {} of {}{}\n", spread.probability.value,
                          counted(spread.count, "unit"), printable(catalogue_.types[spread.type].name),
                          spread.copy >= 0 ? fmt::format("[{}]", spread.copy + 1) : "");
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
    std::string text = fmt::format("\n{}: {}{}, of which {} must work\n  life: {}\n", printable(type.name),
                                   type.copies > 1 ? fmt::format("{} groups of ", type.copies) : "",
                                   counted(type.count, "unit"), type.need, of_law(type.life));
    for (const FailureMode& mode : type.modes) text += of_mode(mode);
    if (!type.never_repaired()) text += of_crew(type);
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
    std::string text = system_.is_markov() ? "All laws are exponential, so derivatives and bounds are available.\n"
                                           : "Some laws are not exponential, so there are no derivatives or bounds.\n";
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

std::string describe(const Model& model) { return Describer(model).text(); }

}  // namespace nines
