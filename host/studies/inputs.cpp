#include "host/studies/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/output/as_given.hpp"
#include "host/output/plant_in_words.hpp"

namespace nines {
namespace {

std::string component_as_given(const Component& component) {
  std::string text = fmt::format("count {}, need {}", as_given(component.count), as_given(component.need));
  if (as_given(component.copies) != "1") text += ", copies " + as_given(component.copies);
  if (component.life) text += "; life " + as_given(*component.life);
  if (component.repair) text += "; repair " + as_given(*component.repair);
  if (!component.modes.empty()) text += fmt::format("; {} failure modes", component.modes.size());
  if (!component.crew.text.empty()) text += "; crew " + component.crew.text;
  return text;
}

/// Of a component or of one of its modes. Empty if its repair waits for nothing but a repairer.
std::string steps_before_repair(const std::string& stock, const std::optional<Law>& delay) {
  const std::string part = stock.empty() ? "" : "takes a part from " + stock;
  return delay ? fmt::format("{}{}waits out a delay, {}", part, part.empty() ? "" : ", then ", as_given(*delay)) : part;
}

}  // namespace

std::vector<ModelInput> workings_of(const Model& model) {
  std::vector<ModelInput> workings;
  const auto add = [&](const std::string& name, const std::string& steps) {
    if (!steps.empty()) workings.push_back({"repair of " + name, steps});
  };
  for (const Component& one : model.components) {
    if (one.modes.empty()) add(one.name, steps_before_repair(one.takes.text, one.delay));
    for (std::size_t number = 1; const Mode& mode : one.modes)
      add(fmt::format("{}, mode {}", one.name, number++),
          steps_before_repair(mode.takes.value_or(one.takes).text, mode.delay ? mode.delay : one.delay));
  }
  std::ranges::move(plant_in_words(model), std::back_inserter(workings));
  return workings;
}

std::vector<ModelInput> inputs_of(const Model& model) {
  std::vector<ModelInput> inputs;
  for (const auto& [name, value] : model.parameters) {
    const auto law = model.uncertain.find(name);
    const auto description = model.parameter_descriptions.find(name);
    inputs.push_back({name, law != model.uncertain.end() ? as_given(law->second) : as_given(value),
                      description != model.parameter_descriptions.end() ? description->second : ""});
  }
  if (!model.up.text.empty()) inputs.push_back({"up while", model.up.text});
  for (const auto& [name, condition] : model.conditions) inputs.push_back({"condition " + name, condition.text});
  for (const Component& one : model.components)
    inputs.push_back({"component " + one.name, component_as_given(one), one.description});
  for (const Crew& crew : model.crews)
    inputs.push_back({"crew " + crew.name, "size " + as_given(crew.size), crew.description});
  for (const Inspection& one : model.inspections)
    inputs.push_back({"inspection " + one.name, one.every ? "every " + as_given(*one.every) : "when " + one.when.text,
                      one.description});
  for (const Network& one : model.networks)
    inputs.push_back({"network " + one.name, fmt::format("{} links", one.links.size()), one.description});
  if (!model.tree) return inputs;
  for (const TreeElement& element : model.tree->elements) {
    if (element.type.empty()) inputs.push_back({"event " + element.name, as_given(element.attributes)});
  }
  return inputs;
}

}  // namespace nines
