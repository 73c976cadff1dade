// Resolves either kind of model, and finds what --wrt names.
#include "host/reading/resolve.hpp"

#include "host/model/deadline.hpp"
#include "host/reading/arithmetic.hpp"
#include "host/reading/parameter_law.hpp"
#include "nines/errors.hpp"

namespace nines {
namespace {

/// A number of a type that can be differentiated for.
enum class Trait : std::uint8_t { failure_rate, repair_rate, failed_at_start };

/// The numbers that the type has of this trait. `scale` multiplies them.
std::vector<double> scale_trait(Type& type, Trait trait, double scale) {
  if (trait == Trait::failed_at_start) return {type.failed_at_start *= scale};
  if (trait == Trait::failure_rate) {
    type.life = type.life.stretched(1 / scale);
    return {type.life.rate.value / (type.is_staged ? type.count : 1)};
  }
  std::vector<double> rates;
  for (FailureMode& mode : type.modes) {
    if (!mode.repair.exists() || mode.repair.is_instant()) continue;
    mode.repair = mode.repair.stretched(1 / scale);
    rates.push_back(mode.repair.rate.value);
  }
  return rates;
}

bool enters_failure_rates_only(const Catalogue& catalogue, Index variable) {
  const auto enters_mode = [&](const FailureMode& mode) {
    return mode.probability.derivative(variable) != 0 || mode.repair.rate.derivative(variable) != 0 ||
           std::ranges::any_of(mode.propagations,
                               [&](const PropagationRule& rule) { return rule.probability.derivative(variable) != 0; });
  };
  return std::ranges::none_of(catalogue.types, [&](const Type& type) {
    return type.dormancy.derivative(variable) != 0 || type.life.rate.derivative(variable) < 0 ||
           std::ranges::any_of(type.modes, enters_mode);
  });
}

System resolve_with(const Model& model, Arithmetic arithmetic) {
  Complaints complaints;
  System system;
  complaints.attempt([&] {
    if (model.tree && (model.grace || model.stocks.size() + model.phases.size() + model.rewards.size() > 0))
      Place{model.source}.fail("a fault tree has no stocks, phases, grace or rewards", "describe it by its components");
    if (!model.tree) arithmetic.check_parameters(complaints);
    system = (model.tree ? resolve_tree : resolve_components)(model, arithmetic, complaints);
  });
  complaints.raise();
  return system;
}

class Variables {
 public:
  Variables(const Model& model, const Catalogue& catalogue, const Words& wrt) {
    std::vector<Request> choices;
    choices.reserve(model.parameters.size());
    for (const auto& entry : model.parameters) choices.push_back({entry.first});
    for (Index t = 0; t < catalogue.types.size(); ++t) {
      const Type& type = catalogue.types[t];
      if (type.role != Role::unit) continue;
      choices.push_back({type.name + ".failure_rate", Trait::failure_rate, t, type.life.rate.value > 0});
      choices.push_back({type.name + ".repair_rate", Trait::repair_rate, t});
      if (type.failed_at_start > 0)
        choices.push_back({type.name + ".failed_at_start", Trait::failed_at_start, t, type.failed_at_start < 1});
    }
    Names names;
    for (const Request& choice : choices) names.add(choice.name);
    std::vector<bool> is_requested(choices.size());
    const auto request = [&](Index c) {
      if (!is_requested[c]) requests_.push_back(choices[c]);
      is_requested[c] = true;
    };
    for (const std::string& name : wrt) {
      const std::optional<Index> index = names.find(trimmed(name));
      if (!index && folded(trimmed(name)) != "all")
        Place{"--wrt"}.fail("unknown parameter " + quote(name), suggest(name, names.words()));
      if (index) request(*index);
      for (Index c = 0; !index && c < choices.size(); ++c) {
        if (choices[c].is_in_all) request(c);
      }
    }
  }

  System attach(const Model& model) const {
    Words parameters;
    for (const Request& request : requests_) parameters.push_back(request.trait ? "" : request.name);
    Arithmetic arithmetic(model, parameters);
    System system = resolve_with(model, arithmetic);
    const auto kept_model = std::make_shared<const Model>(model);
    auto catalogue = std::make_shared<Catalogue>(*system.catalogue);
    for (Index v = 0; v < requests_.size(); ++v) {
      heed_deadline();
      const Request& request = requests_[v];
      Variable variable = request.trait ? of_trait(request, system.catalogue)
                                        : Variable{request.name, arithmetic.parameter(request.name).value};
      if (!request.trait) {
        // Every part asks for the same few values.
        variable.catalogue_at =
            [kept_model, name = request.name,
             known = std::make_shared<std::map<double, std::shared_ptr<const Catalogue>>>()](double value) {
              std::shared_ptr<const Catalogue>& shifted = (*known)[value];
              if (!shifted)
                shifted = resolve_with(*kept_model, {*kept_model, {}, Arithmetic::Shift{name, value}}).catalogue;
              return shifted;
            };
      }
      Type& type = catalogue->types[request.type];
      if (request.trait == Trait::failure_rate) type.life.rate.mark(v);
      for (FailureMode& mode : type.modes) {
        if (request.trait == Trait::repair_rate && mode.repair.exists()) mode.repair.rate.mark(v);
      }
      variable.failure_rates_only = enters_failure_rates_only(*catalogue, v);
      catalogue->variables.push_back(variable);
    }
    return system.with_catalogue(catalogue);
  }

 private:
  struct Request {
    std::string name;
    std::optional<Trait> trait = {};  ///< or else it is a parameter
    Index type = 0;
    bool is_in_all = false;
  };

  static Variable of_trait(const Request& request, const std::shared_ptr<const Catalogue>& catalogue) {
    Type type = catalogue->types[request.type];
    const Place place{catalogue->source, type.line, "component " + quote(type.name)};
    const std::vector<double> values = scale_trait(type, *request.trait, 1);
    if (values.empty()) place.fail("it has no repair", "leave its repair_rate out of --wrt");
    if (values.front() == 0) place.fail("there is no derivative at a rate of 0", "use a small positive rate");
    if (std::ranges::count(values, values.front()) < std::ssize(values))
      place.fail("its modes have different repair rates", "make the one you mean a parameter, and name that in --wrt");
    return {request.name,
            values.front(),
            false,
            {},
            request.type,
            [trait = *request.trait, usual = values.front()](Type& moved, double value) {
              scale_trait(moved, trait, value / usual);
              if (moved.failed_at_start > 1) throw InputError("a probability above 1");
            }};
  }

  std::vector<Request> requests_;
};

}  // namespace

System resolve(const Model& model, const std::vector<std::string>& wrt) {
  System system = resolve_with(model, {model, {}});
  if (!wrt.empty()) system = Variables(model, *system.catalogue, wrt).attach(model);
  auto catalogue = std::make_shared<Catalogue>(*system.catalogue);
  if (!model.tree) catalogue->warnings = idle_keys(model, system);
  std::ranges::copy(means_taken(model), std::back_inserter(catalogue->warnings));
  system.catalogue = catalogue;
  return system;
}

}  // namespace nines
