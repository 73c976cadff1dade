#include "host/reading/variables.hpp"

namespace nines {
namespace {

Place place_of(const Catalogue& catalogue, const Type& type) {
  return {catalogue.source, type.line, "component " + quote(type.name)};
}

void require_exponential_laws(const Catalogue& catalogue) {
  for (const Type& type : catalogue.types) {
    if (type.life.is_general() || std::ranges::any_of(type.modes, &Distribution::is_general, &FailureMode::repair)) {
      place_of(catalogue, type)
          .fail("derivatives need exponential laws, and it has another", "compare nearby values with --sweep");
    }
  }
}

double mark_failure_rate(Type& type, Index variable, const Place& place) {
  if (type.life.rate.value == 0) place.fail("there is no derivative at a rate of 0", "use a small positive rate");
  type.life.rate.mark(variable);
  return type.life.rate.value;
}

double mark_repair_rate(Type& type, Index variable, const Place& place) {
  std::optional<double> rate;
  for (FailureMode& mode : type.modes) {
    if (!mode.repair.exists()) continue;
    if (rate && *rate != mode.repair.rate.value) {
      place.fail("its modes have different repair rates", "make the one you mean a parameter, and name that in --wrt");
    }
    rate = mode.repair.rate.value;
    mode.repair.rate.mark(variable);
  }
  if (!rate) place.fail("it has no repair", "leave its repair_rate out of --wrt");
  return *rate;
}

bool enters_failure_rates_only(const Catalogue& catalogue, Index variable) {
  const auto enters_mode = [&](const FailureMode& mode) {
    return mode.probability.slope(variable) != 0 || mode.repair.rate.slope(variable) != 0 ||
           std::ranges::any_of(mode.spreads,
                               [&](const Spread& spread) { return spread.probability.slope(variable) != 0; });
  };
  return std::ranges::none_of(catalogue.types, [&](const Type& type) {
    return type.dormancy.slope(variable) != 0 || type.life.rate.slope(variable) < 0 ||
           std::ranges::any_of(type.modes, enters_mode);
  });
}

}  // namespace

Variables::Variables(const Model& model, const std::vector<std::string>& wrt) {
  if (wrt.empty()) return;
  std::vector<Request> choices;
  choices.reserve(model.parameters.size() + 2 * model.components.size());
  for (const auto& entry : model.parameters) choices.push_back({entry.first, Kind::parameter, 0});
  for (Index t = 0; t < model.components.size(); ++t) {
    choices.push_back({model.components[t].name + ".failure_rate", Kind::failure_rate, t});
    choices.push_back({model.components[t].name + ".repair_rate", Kind::repair_rate, t});
  }
  std::vector<std::string> names;
  std::ranges::transform(choices, std::back_inserter(names), &Request::name);

  for (const std::string& name : wrt) {
    if (const auto index = find_name(trimmed(name), names)) {
      add(choices[*index]);
      continue;
    }
    if (folded(trimmed(name)) != "all") Place{"--wrt"}.fail("unknown parameter " + quote(name), suggest(name, names));
    for (const Request& choice : choices) {
      if (choice.kind == Kind::failure_rate) add(choice);
    }
  }
}

void Variables::add(const Request& request) {
  if (std::ranges::find(requests_, request) == requests_.end()) requests_.push_back(request);
}

std::vector<std::string> Variables::parameter_names() const {
  std::vector<std::string> names;
  names.reserve(requests_.size());
  for (const Request& request : requests_) names.push_back(request.kind == Kind::parameter ? request.name : "");
  return names;
}

void Variables::attach(Catalogue& catalogue, Arithmetic& arithmetic) const {
  if (!requests_.empty()) require_exponential_laws(catalogue);
  for (Index v = 0; v < requests_.size(); ++v) {
    const Request& request = requests_[v];
    Type& type = catalogue.types[request.type];
    const double value = request.kind == Kind::parameter      ? arithmetic.parameter(request.name).value
                         : request.kind == Kind::failure_rate ? mark_failure_rate(type, v, place_of(catalogue, type))
                                                              : mark_repair_rate(type, v, place_of(catalogue, type));
    catalogue.variables.push_back({request.name, value, enters_failure_rates_only(catalogue, v)});
  }
}

}  // namespace nines
