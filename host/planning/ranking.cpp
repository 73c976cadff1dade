#include "host/planning/ranking.hpp"

#include <fmt/format.h>

#include <numeric>
#include <utility>

#include "host/engines/engine.hpp"
#include "host/model/features.hpp"
#include "host/running/sequential_stopping.hpp"
#include "host/static/cut_search.hpp"
#include "host/static/sampled_structure.hpp"

namespace nines {
namespace {

using Range = ComponentImportance::Estimate;

Range range_of(const Result& result) { return {result.estimate, result.lower, result.upper}; }
Range about(double value, double margin) { return {value, value - margin, value + margin}; }
Range operator-(const Range& a, const Range& b) {
  return {a.estimate - b.estimate, a.lower - b.upper, a.upper - b.lower};
}
Range operator*(double factor, const Range& a) { return {factor * a.estimate, factor * a.lower, factor * a.upper}; }
/// `b` is positive.
Range operator/(const Range& a, const Range& b) {
  const double least = std::max(b.lower, 0.0);
  return {a.estimate / b.estimate, a.lower / (a.lower < 0 ? least : b.upper),
          a.upper / (a.upper < 0 ? b.upper : least)};
}
constexpr Range kUnity{1, 1, 1};

ComponentImportance from_runs(const std::string& name, const Range& whole, const Range& if_failed,
                              const Range& if_safe) {
  return {name, if_failed - if_safe, kUnity - if_safe / whole, if_failed / whole,
          if_safe.upper > 0 ? std::optional(whole / if_safe) : std::nullopt};
}

ComponentImportance from_derivative(const std::string& name, const Range& whole, double chance, const Range& birnbaum) {
  const Range share = chance * birnbaum / whole;
  const Range more = (1 - chance) * birnbaum / whole;
  return {name, birnbaum, share, {1 + more.estimate, 1 + more.lower, 1 + more.upper}, kUnity / (kUnity - share)};
}

bool is_one_moment_of_independent_units(const System& system, const Measure& measure) {
  using enum Feature;
  constexpr int kMostAlike = 5000;
  const Features features = features_of(system);
  const bool stays_down = !system.any_type(std::not_fn(&Type::never_repaired)) && !features.has(negation);
  return features.within(kAnyLaws + Features{instant_repair, weights, negation, failure_at_start, initial_age,
                                             wear_stages, networks}) &&
         !system.any_type([](const Type& type) { return type.count > kMostAlike; }) &&
         (measure.kind == MeasureKind::unavailability || measure.kind == MeasureKind::point_unavailability ||
          (measure.kind == MeasureKind::unreliability && stays_down));
}

class Ranker {
 public:
  Ranker(Report& report, const System& system, const RunContext& context)
      : report_(report),
        system_(system.without_variables()),
        context_(context),
        measure_(report.results.front().measure) {}

  /// Returns false if it does not apply.
  bool rank_by_structure() {
    constexpr double kExact = 1e-5;
    if (!is_one_moment_of_independent_units(system_, measure_)) return false;
    const std::optional<std::vector<Result>> units = results_for_lone_units(system_, measure_, context_);
    if (!units || std::ranges::any_of(
                      *units, [](const Result& unit) { return unit.upper - unit.lower > kExact * unit.estimate; }))
      return false;
    std::optional<UnitStructure> structure;
    std::optional<Diagram> diagram;
    const auto draw = [&] {
      structure.emplace(system_, UnitStructure::Variables::leaves);
      if (context_.options.engine != kStaticEngine) diagram = Diagram::of(structure->function, kMostDiagramSteps);
    };
    if (!context_.ranks.attempt(context_.deadline, draw) || !structure ||
        (!diagram && structure->function.has_long_sum()))
      return false;
    for (Index v = 0; v < structure->group_of.size(); ++v) {
      const Index g = structure->group_of[v];
      chances_.push_back((*units)[g].estimate);
      margin_ = std::max(margin_, chances_.back() > 0 ? kLongCut * ((*units)[g].upper / chances_.back() - 1) : 0);
      if (system_.groups[g].copy == 0 && (v == 0 || structure->group_of[v - 1] != g))
        ranked_.emplace_back(v, system_.type_of(g).name);
    }
    diagram ? by_diagram(*diagram) : by_sampling(structure->function);
    return true;
  }

  void rank_by_runs() {
    const Range whole = range_of(report_.results.front());
    for (Index g = 0; g < system_.groups.size(); ++g) {
      if (system_.groups[g].copy > 0 || system_.type_of(g).role != Role::unit) continue;
      const std::string& name = system_.type_of(g).name;
      try {
        const System own = with_own_type(g);
        const std::optional<Range> if_failed = run(with_unit_fixed(own, g, System::Others::failed));
        const std::optional<Range> if_safe =
            if_failed ? run(with_unit_fixed(own, g, System::Others::working)) : std::nullopt;
        if (!if_safe && context_.ranks.any(context_.deadline.has_passed()))
          return report_.warnings.push_back("--rank is incomplete, as " + context_.deadline.reason());
        if (!if_failed || !if_safe) throw InputError("a run without it gave no interval");
        report_.ranking.push_back(from_runs(name, whole, *if_failed, *if_safe));
      } catch (const InputError& error) {
        report_.warnings.push_back(fmt::format("--rank leaves out {}: {}", quote(name), error.what()));
      }
    }
  }

 private:
  static constexpr double kLongCut = 50;  ///< by which the units' relative errors are multiplied

  void by_diagram(const Diagram& diagram) {
    constexpr double kRounding = 1e-12, kNearlyAll = 0.99;
    const Sensitivity found = sensitivity_of(diagram, chances_);
    const Range whole = about(found.chance, margin_ * found.chance);
    for (const auto& [v, name] : ranked_) {
      const double birnbaum = found.birnbaum[v];
      ComponentImportance& importance = report_.ranking.emplace_back(from_derivative(
          name, whole, chances_[v], about(birnbaum, margin_ * std::abs(birnbaum) + kRounding * found.chance)));
      if (!(importance.fussell_vesely.estimate > kNearlyAll)) continue;
      // Q − q·B has lost its digits.
      const double chance = std::exchange(chances_[v], 0);
      const double safe = sensitivity_of(diagram, chances_).chance;
      chances_[v] = chance;
      importance =
          from_runs(name, whole, about(safe + birnbaum, margin_ * (safe + birnbaum)), about(safe, margin_ * safe));
    }
    std::set<std::string> names;
    for (const auto& entry : ranked_) names.insert(entry.second);
    for (const Type& type : system_.catalogue->types) {
      if (!names.contains(type.name)) report_.ranking.push_back({type.name, {}, {}, kUnity, kUnity});
    }
  }

  /// Each derivative costs a score, so only the units that weigh most in the known cuts are ranked.
  void by_sampling(const StructureFunction& function) {
    constexpr Index kMostRanked = 20;
    constexpr double kMostWork = 1e9;
    Runner runner(context_.options, context_.deadline, context_.ranks);
    std::vector<Variable> variables;
    std::function<Outage()> outage;
    const bool is_ready = runner.attempt([&] {
      const std::vector<Cut> cuts = search_for_cuts(factored(function), chances_);
      std::vector<double> weights(chances_.size());
      for (const Cut& cut : cuts) {
        for (const Index v : cut.variables) weights[v] += cut.chance;
      }
      if (std::erase_if(ranked_, [&](const auto& entry) {
            return !(chances_[entry.first] > 0 && chances_[entry.first] < 1);
          }) > 0)
        report_.warnings.emplace_back(
            "--rank leaves out the units whose chance is 0 or 1, as the structure is sampled");
      std::ranges::stable_sort(ranked_, std::greater{}, [&](const auto& entry) { return weights[entry.first]; });
      if (ranked_.size() > kMostRanked)
        report_.warnings.push_back(fmt::format(
            "--rank has only the {} components that weigh most in the cut sets found, as the structure is sampled",
            kMostRanked));
      ranked_.resize(std::min(ranked_.size(), kMostRanked));
      std::vector<Member> members;
      members.reserve(chances_.size());
      for (const double chance : chances_) members.push_back({{chance}});
      for (const auto& [v, name] : ranked_) {
        members[v].outage.chance.derivatives.resize(variables.size());
        members[v].outage.chance.derivatives.emplace_back(1);
        variables.push_back({name, chances_[v]});
      }
      outage = sampled_structure(function, members, cuts, false, runner);
    });
    if (!is_ready) return report_.warnings.push_back("--rank is incomplete, as " + context_.deadline.reason());
    runner.clear();
    const Options& options = context_.options;
    const std::vector<Result> results =
        run_until_precise(runner, {{measure_, [&] { return outage().chance; }}}, variables,
                          {options.rel_error, options.confidence, options.samples, kMostWork});
    for (Index r = 0; r < variables.size(); ++r)
      report_.ranking.push_back(
          from_derivative(variables[r].name, range_of(results.front()), variables[r].value, range_of(results[1 + r])));
  }

  /// The first copy of a type, as a type of its own.
  System with_own_type(Index g) const {
    const Index t = system_.groups[g].type;
    if (system_.type_of(g).replicas > 1) throw InputError("its copies are too many to tell one apart");
    if (system_.type_of(g).copies == 1) return system_;
    auto catalogue = std::make_shared<Catalogue>(*system_.catalogue);
    catalogue->types.insert(catalogue->types.begin() + static_cast<std::ptrdiff_t>(t), system_.type_of(g));
    for (Type& type : catalogue->types) {
      for (FailureMode& mode : type.modes) {
        for (PropagationRule& rule : mode.propagations) {
          if (rule.type == t && rule.copy == PropagationRule::kAnyCopy)
            throw InputError("failures propagate to any of its copies");
          const bool is_to_first =
              rule.copy == PropagationRule::kOwnCopy ? &type == &catalogue->types[t] : rule.copy == 0;
          rule.type += rule.type > t || (rule.type == t && !is_to_first) ? 1 : 0;
        }
      }
    }
    System own = system_.with_catalogue(catalogue);
    for (Index later = g + 1; later < own.groups.size(); ++later) ++own.groups[later].type;
    return own;
  }

  /// One unit of the group leaves it, and counts as failed or as working for good.
  static System with_unit_fixed(System system, Index g, System::Others fate) {
    auto catalogue = std::make_shared<Catalogue>(*system.catalogue);
    Type& type = catalogue->types[system.groups[g].type];
    system.catalogue = catalogue;
    const bool works = fate == System::Others::working;
    std::vector<Index> kept(system.groups.size());
    std::iota(kept.begin(), kept.end(), Index{0});
    if (type.count > 1 && !type.is_staged) {
      if (works && type.active == 1) system.groups[g].runs_while = Logic::kFalse;
      --type.count;
      type.active = std::clamp(type.active - int{works}, 1, type.count);
      type.need = std::clamp(type.need - int{works}, 0, type.count);
      return system.restricted(kept, system.up, fate, works ? std::optional(g) : std::nullopt);
    }
    if (works || !features_of(system).has(Feature::dynamic_gates)) {
      std::erase(kept, g);
      return system.restricted(kept, system.up, fate);
    }
    // A gate with a memory must see it fail.
    type.failed_at_start = 1;
    type.modes = {{Number{1}, {}, {}}};
    return system;
  }

  std::optional<Range> run(const System& system) const {
    if (system.up == Logic::kFalse) return kUnity;
    const std::optional<Result> result = result_for(system, measure_, context_);
    return result ? std::optional(range_of(*result)) : std::nullopt;
  }

  Report& report_;
  System system_;
  const RunContext& context_;
  Measure measure_;
  std::vector<double> chances_;                        ///< by variable
  std::vector<std::pair<Index, std::string>> ranked_;  ///< a variable of each type
  double margin_ = 0;                                  ///< relative, of Q and of each B
};

}  // namespace

void require_rankable(const Measure& measure) {
  using enum MeasureKind;
  if (std::ranges::count(std::array{unavailability, unreliability, point_unavailability, interval_unavailability},
                         measure.kind) == 0)
    Place{"--rank"}.fail(fmt::format("the first measure, {}, is no probability", printable(name_of(measure))),
                         "put unavailability or unreliability first");
}

void add_ranking(Report& report, const System& system, const RunContext& context) {
  if (report.results.empty()) return;
  require_rankable(report.results.front().measure);
  if (!(report.results.front().lower > 0))
    return report.warnings.push_back("--rank needs a first result that is known to be above 0");
  Ranker ranker(report, system, context);
  if (!ranker.rank_by_structure()) ranker.rank_by_runs();
  std::ranges::stable_sort(report.ranking, std::greater{},
                           [](const ComponentImportance& one) { return one.fussell_vesely.estimate; });
}

}  // namespace nines
