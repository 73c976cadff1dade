// What `nines check` says of the plan.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/model/features.hpp"
#include "host/planning/planner.hpp"
#include "host/reading/resolve.hpp"
#include "host/running/request.hpp"
#include "kernels/cpu/floating_point.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

/// What keeps its groups from being solved apart.
std::string ties_in(const System& part) {
  using enum Feature;
  if (part.groups.size() < 2) return "";
  std::set<Index> crews;
  for (const std::optional<Index>& crew : part.busy_crews()) {
    if (crew) crews.insert(*crew);
  }
  Words ties;
  for (const Index crew : crews) ties.push_back("the crew " + printable(part.catalogue->crews[crew].name));
  const Features features = features_of(part);
  for (const Feature feature : {propagation, conditional_propagation, dependencies, stress, other_inspections,
                                dynamic_gates, constraints, stocks, planned_outages, phases, grace}) {
    if (features.has(feature)) ties.emplace_back(name_of(feature));
  }
  if (ties.empty()) ties.emplace_back(part.inspections.empty() ? "their gate" : "their inspections or their gate");
  return fmt::format(", tied by {}", fmt::join(ties, ", "));
}

std::string name_of_part(const System& part) {
  constexpr Index kMostNamed = 4;
  Words names;
  int units = 0;
  for (Index g = 0; g < part.groups.size(); ++g)
    units += part.type_of(g).role == Role::unit ? part.type_of(g).count : 0;
  for (Index g = 0; g < part.groups.size(); ++g) {
    const std::string name = printable(part.type_of(g).name);
    if (std::ranges::count(names, name) > 0) continue;
    names.push_back(names.size() < kMostNamed ? name : "...");
    if (names.size() > kMostNamed) break;
  }
  return fmt::format("{} ({} unit{}{})", fmt::join(names, ", "), units, units == 1 ? "" : "s", ties_in(part));
}

std::string in_words(const Provenance& provenance) {
  if (provenance.parts.empty()) return "  it needs no engine\n";
  std::vector<std::pair<std::string, Words>> alike;  // verdicts, and the parts that got them
  for (const PartPlan& plan : provenance.parts) {
    std::string lines;
    for (const Verdict& verdict : plan.verdicts)
      lines += fmt::format("  {} {:<15} {}\n", verdict.is_chosen ? "  *" : "   ", verdict.engine, verdict.note);
    const auto known = std::ranges::find(alike, lines, &std::pair<std::string, Words>::first);
    (known != alike.end() ? *known : alike.emplace_back(lines, Words{})).second.push_back(name_of_part(*plan.part));
  }
  std::string text;
  for (const auto& [lines, parts] : alike) text += fmt::format("  {}\n{}", fmt::join(parts, "\n  "), lines);
  if (!provenance.reasons.empty()) text += fmt::format("  In all: {}.\n", fmt::join(provenance.reasons, "; "));
  return text;
}

}  // namespace

std::string describe_plan(const Model& model, const std::vector<Measure>& measures, const Options& options) {
  const kernels::StandardFloatingPoint standard;
  check_request(measures, options);
  const std::vector<Measure> asked = or_default(measures, model);
  const System system = resolve(model, options.wrt);
  Deadline deadline(options);
  Ranks alone(nullptr);
  Runner runner(options, deadline, alone);
  std::optional<Planner> planner;
  std::string text;
  for (const Measure& measure : asked) {
    text += fmt::format("Plan for {}{}:\n", printable(name_of(measure)),
                        measure.time ? fmt::format(" at {:g} {}", *measure.time, system.catalogue->unit.symbol) : "");
    const bool is_planned = runner.attempt([&] {
      try {
        if (!planner) planner.emplace(system, asked, options, runner);
        planner->plan(measure);
        text += in_words(planner->provenance());
      } catch (const InputError& error) {
        text += fmt::format("  there is none: {}\n", error.what());
      }
    });
    if (!is_planned) text += "  the time ran out before it was made; allow more with --max-seconds\n";
  }
  return text;
}

}  // namespace nines
