// Which engines a part may have. They stand in the order of what their set-up costs.
#include "host/conditional/tilted_sum_design.hpp"
#include "host/ctmc/component_chain.hpp"
#include "host/engines/engines.hpp"
#include "host/engines/samplers.hpp"
#include "host/markov/approximate_value.hpp"
#include "host/splitting/typical_states.hpp"
#include "host/static/cut_gates.hpp"
#include "host/structure/existence.hpp"
#include "host/structure/parts.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

struct CatalogueOptions {
  /// From so many on, listing a state costs more than sampling saves: it looks at every type for every move.
  static constexpr int kManyTypes = 1000;
  /// From so many on, a table of states without repair is large, and a plain pilot is worth its cost.
  static constexpr Index kManyGroups = 16;
  /// From so many on, listing states is slower than sampling: every move sweeps the network.
  static constexpr Index kManyLinks = 32;
  /// With so many units failed on average, a plain cycle would not end.
  static constexpr double kManyFailed = 10;
};

bool is_wide(const System& part) {
  return std::ranges::count(part.groups, 0, &UnitGroup::copy) >= CatalogueOptions::kManyTypes;
}

bool is_large_network(const System& part) {
  return part.groups.size() >= CatalogueOptions::kManyLinks && features_of(part).has(Feature::networks);
}

bool has_rivals(const Setting& setting) { return setting.is_automatic() || setting.options.method == Method::guided; }

bool is_never_whole(const System& part) {
  double failed = 0;
  for (Index g = 0; g < part.groups.size(); ++g) {
    const Type& type = part.type_of(g);
    const double odds = type.life.rate.value * type.mean_repair_time();
    failed += type.active * odds / (1 + odds);
  }
  return failed > CatalogueOptions::kManyFailed;
}

std::string it_has(const System& part, Features supported) {
  return "the part has " + std::string(name_of(features_of(part).beyond(supported).value()));
}

class EngineList {
 public:
  EngineList(const System& part, const Setting& setting)
      : part_(std::make_shared<const System>(part)),
        setting_(setting),
        is_classic_(features_of(part).within(kClassic)),
        is_chain_(ComponentChain::supports(part)),
        is_busy_(setting.is_automatic() && (is_busy_weighted_sum(part) || is_large_network(part))),
        has_table_(is_chain_ && !is_busy_ && !part.reward && Timetable(part).is_empty()),
        chain_(is_chain_ ? chain_values_of(part, setting.runner) : nullptr),
        choice_(std::make_unique<Choice>(has_table_ && has_rivals(setting) ? kFirstBudget : kUnlimited)) {}

  std::unique_ptr<Engine> finish() && {
    const Method method = setting_.options.method;
    if (method == Method::automatic || method == Method::guided) {
      add_unasked_for();
    } else if (method == Method::uniformization || method == Method::restart) {
      add_histories({std::string(name_of(method))});
    } else {
      const bool suits_cycles = method != Method::naive || !(is_wide(*part_) || is_never_whole(*part_));
      if (!suits_cycles) add_histories({"plain"});
      add_regenerative();
      if (suits_cycles && method == Method::naive) add_histories({"plain"});
    }
    return std::move(choice_);
  }

 private:
  using Maker = std::function<std::unique_ptr<Engine>(const System&, const Setting&)>;

  void add_unasked_for() {
    const bool may_solve = setting_.options.method == Method::automatic;
    if (may_solve) add_closed_forms();
    if (setting_.is_automatic() && is_chain_ && (!is_classic_ || is_wide(*part_)) &&
        part_->catalogue->variables.empty() && part_->groups.size() >= CatalogueOptions::kManyGroups &&
        !part_->any_type(std::not_fn(&Type::never_repaired)))
      add_histories({kPlainIfCheap});
    if (is_wide(*part_)) add_regenerative();
    add_zero_variance();
    if (may_solve) add_numerical();
    if (!is_wide(*part_)) add_regenerative();
    add_histories({"plain", "conditional", "branching", "cross-entropy"});
  }

  bool is_allowed(const std::string& name) const {
    return !setting_.forces_engine() || setting_.options.engine == name;
  }

  void add(const std::string& name, const Maker& make) {
    if (is_allowed(name))
      choice_->add(name, [make, part = part_, &setting = setting_] { return make(*part, setting); });
  }

  void leave_out(const std::string& name, const std::string& reason) {
    if (is_allowed(name)) choice_->add(name, [reason] { return declining(reason); });
  }

  void add_closed_forms() {
    const bool is_in_step = part_->units() > 1 && has_fixed_cycles(part_->type_of(0));
    if (!is_independent_group(*part_) || is_in_step) {
      leave_out("closed-form", "the part is no group of independent units");
    } else {
      add("closed-form", [](const System& part, const Setting& setting) {
        return with_differences(part, [](const System& one) { return make_closed_form(one, false); }, false, setting);
      });
    }
    add("convolution", make_convolution);
  }

  void add_zero_variance() {
    if (!has_table_) {
      return leave_out("zero-variance", !is_chain_      ? it_has(*part_, ComponentChain::kSupported)
                                        : is_busy_      ? "its likely states are too many to list"
                                        : part_->reward ? "it aims at outages, not at rewards"
                                                        : "the part keeps a timetable");
    }
    add("zero-variance",
        [chain = chain_](const System&, const Setting& setting) { return make_zero_variance(chain, setting); });
  }

  void add_numerical() {
    if (is_busy_) return leave_out("numerical", "its likely states are too many to list");
    if (part_->reward && part_->reward->earns_at_outages())
      return leave_out("numerical", "it counts no outages within a reward");
    if (!is_chain_ && (setting_.options.samples || !suits_erlangization(*part_)))
      return leave_out("numerical", it_has(*part_, ComponentChain::kSupported));
    add("numerical", [chain = chain_](const System& part, const Setting& setting) {
      const auto make = [chain, is_shared = part.catalogue->variables.empty(), &setting](const System& one) {
        if (!chain) return make_erlangization(one, setting);
        return make_numerical(is_shared ? chain : chain_values_of(one, setting.runner), Timetable(one), setting);
      };
      return with_differences(part, make, false, setting);
    });
  }

  void add_regenerative() {
    is_classic_ ? add("regenerative", make_regenerative) : leave_out("regenerative", it_has(*part_, kClassic));
  }

  void add_histories(Words samplers) {
    std::erase_if(samplers, [&](const std::string& name) { return !is_allowed(name); });
    if (samplers.empty()) return;
    choice_->add("", [samplers, part = part_, &setting = setting_] {
      const auto make = [samplers, &setting](const System& one) { return make_histories(one, samplers, setting); };
      return with_differences(*part, make, true, setting);
    });
  }

  std::shared_ptr<const System> part_;
  const Setting& setting_;
  bool is_classic_, is_chain_, is_busy_, has_table_;
  std::shared_ptr<ChainValues> chain_;
  std::unique_ptr<Choice> choice_;
};

}  // namespace

std::vector<std::string> engines() {
  return {"closed-form", "convolution", "zero-variance", "numerical",     "regenerative",
          "plain",       "conditional", "branching",     "cross-entropy", kStaticEngine};
}

std::shared_ptr<ChainValues> chain_values_of(const System& part, Runner& runner) {
  ChainFacts facts{part.catalogue->source, always_recovers(part)};
  if (features_of(part).within(kClassic)) facts.settling = 2 * part.slowest_repair();
  for (const Variable& variable : part.catalogue->variables) facts.variable_scales.push_back(variable.scale());
  // A renewal process of k stages rings as e^(−2π²t / (k·mean)).
  for (Index g = 0; g < part.groups.size(); ++g) {
    const Type& type = part.type_of(g);
    if (type.life.law.family == kernels::Family::erlang)
      facts.ringing = std::max(facts.ringing, type.life.law.shape * (type.life.law.mean + type.mean_repair_time()) *
                                                  type.count / type.active / 16);
  }
  return std::make_shared<ChainValues>([part] { return std::make_unique<ComponentChain>(part); }, facts, runner);
}

std::unique_ptr<Engine> engine_for(const System& part, const Setting& setting) {
  const System with_cuts = with_network_cuts(part);
  const EngineMaker make = [&setting](const System& one) { return EngineList(one, setting).finish(); };
  return setting.is_automatic() && features_of(with_cuts).within(kClassic)
             ? with_residual_life(with_cuts, make, setting)
             : make(with_cuts);
}

std::unique_ptr<Engine> engine_for_unit(const System& part, const Setting& setting) {
  auto choice = std::make_unique<Choice>();
  choice->add("closed-form", [part, &setting] {
    return with_differences(part, [](const System& one) { return make_closed_form(one, true); }, false, setting);
  });
  return choice;
}

std::unique_ptr<Engine> engine_for_start(const System& part, const Setting& setting) {
  const System timeless = part.with_types([](Type& type) {
    if (type.role != Role::unit) return;
    type.life = Distribution::exponential({0});
    for (FailureMode& mode : type.modes) mode.repair = mode.repair.is_instant() ? mode.repair : Distribution{};
  });
  auto choice = std::make_unique<Choice>();
  if (is_independent_group(part)) choice->add("closed-form", [=] { return make_closed_form(timeless, false); });
  choice->add("numerical", [=, &setting] {
    return make_numerical(chain_values_of(timeless, setting.runner), Timetable(timeless), setting);
  });
  choice->add("", [=, &setting] { return make_histories(part, {"plain", "conditional", "cross-entropy"}, setting); });
  return choice;
}

std::unique_ptr<Engine> engine_for(const UserModel& model, const Setting& setting) {
  const Method method = setting.options.method;
  if (method == Method::restart) return make_splitting(model, setting);
  if (method != Method::automatic && method != Method::guided) return make_biased_cycles(model, method, setting);

  ChainFacts facts{"the chain"};
  for (const Variable& variable : model.variables) facts.variable_scales.push_back(variable.scale());
  const auto values = std::make_shared<ChainValues>([&model] { return make_user_chain(model); }, facts, setting.runner);
  const auto by_table = std::make_shared<Choice>(kFirstBudget);
  by_table->add("zero-variance", [=, &setting] { return make_zero_variance(values, setting); });
  if (model.variables.empty())
    by_table->add("numerical", [=, &setting] { return make_numerical(values, {}, setting); });
  if (method == Method::guided)
    return engine_of([by_table](const Query& query, Budget budget) { return by_table->assess(query, budget); });

  const std::shared_ptr<Engine> splitting = make_splitting(model, setting);
  const std::shared_ptr<Engine> biasing = make_biased_cycles(model, Method::bfb, setting);
  return engine_of([=, &model](const Query& query, Budget budget) {
    constexpr std::size_t kMostMovesToSolve = 300'000;
    if (query.is_bound() && !model.variables.empty()) return biasing->assess(query, budget);
    const bool needs_splitting =
        seldom_regenerates(model.chain, query) && !values->expand_all(!query.stops_when_down(), kMostMovesToSolve);
    return needs_splitting ? splitting->assess(query, budget) : by_table->assess(query, budget);
  });
}

}  // namespace nines
