// A fault tree → System. Each leaf becomes a component type, and each gate a node of the logic.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>

#include "host/reading/laws.hpp"
#include "host/reading/resolve.hpp"
#include "host/reading/tree_outline.hpp"

namespace nines {
namespace {

class TreeResolver {
 public:
  TreeResolver(const TreeOutline& outline, Arithmetic& arithmetic)
      : outline_(outline),
        elements_(outline.elements),
        arithmetic_(arithmetic),
        catalogue_(std::make_shared<Catalogue>(Catalogue{outline.model.source, arithmetic.unit(), {}, {}, {}})),
        system_{catalogue_, {}, {}, Logic::kTrue},
        logic_(system_.logic),
        built_(elements_.size()) {}

  System run(Complaints& complaints) {
    for (Index e = 0; e < elements_.size(); ++e) {
      if (elements_[e].role == Role::leaf) complaints.attempt([&] { add_leaf(e); });
      if (elements_[e].role == Role::dependency) complaints.attempt([&] { add_dependency(e); });
    }
    complaints.raise();
    const std::vector<Index> top_down(outline_.bottom_up.rbegin(), outline_.bottom_up.rend());
    for (const Index e : top_down) {
      built_[e].minds_order = std::ranges::any_of(elements_[e].parents, [&](Index parent) {
        return elements_[parent].is_dynamic() || built_[parent].minds_order;
      });
    }
    system_.up = works(outline_.top);
    for (const Index e : outline_.bottom_up) works(e);
    for (const auto& [node, trigger] : circular_) logic_.connect(node, works(trigger));
    for (const Index e : top_down) add_activity(e);
    for (Index e = 0; e < elements_.size(); ++e) {
      if (elements_[e].role == Role::inspection) complaints.attempt([&] { add_inspection(e); });
      if (elements_[e].role == Role::sequence || elements_[e].role == Role::mutex) add_constraint(e);
    }
    system_.common_period();
    return system_;
  }

 private:
  using Role = TreeOutline::Role;
  struct Built {
    Index group = 0;
    std::optional<Index> works, slot, own;  ///< `own` leaves out the dependencies
    Index active = Logic::kTrue;
    std::vector<Index> dependencies;  ///< that can fail it
    Index chance = 0;                 ///< of a dependency
    bool is_under_way = false;
    bool minds_order = false;  ///< some gate above it does
  };

  bool has(Index e, const std::string& key) const { return elements_[e].given->attributes.contains(key); }
  const Value& value_of(Index e, const std::string& key) const { return elements_[e].given->attributes.at(key); }
  void warn(Index e, std::string_view cause, std::string_view remedy) {
    catalogue_->warnings.push_back(outline_.place_of(e).message(cause, remedy));
  }

  int count_of(Index e, const std::string& key, int least, int most, int otherwise) {
    if (!has(e, key)) return otherwise;
    const Place place = outline_.place_of(e).within(key);
    const Number number = arithmetic_.evaluate(value_of(e, key), Dimension::none, place);
    if (number.value != std::floor(number.value) || number.value < least || number.value > most || number.varies())
      place.fail(fmt::format("{:g} is no possible count", number.value),
                 fmt::format("use a fixed whole number from {} to {}", least, most));
    return static_cast<int>(number.value);
  }

  Law life_of(Index e) const {
    const Place place = outline_.place_of(e);
    const auto either = [&](const char* one, const char* other) {
      if (has(e, one) != has(e, other)) place.fail(fmt::format("'{}' and '{}' go together", one, other), "give both");
      return has(e, one);
    };
    const bool is_weibull = either("rate", "shape");
    const bool is_lognormal = either("mean", "stddev");
    const int laws = int{has(e, "lambda")} + int{is_weibull} + int{is_lognormal};
    if (laws > 1 || (laws == 0 && !has(e, "prob")))
      place.fail(laws > 1 ? "it has two laws" : "it has no law",
                 "give one of lambda, rate and shape, mean and stddev, or prob");
    if (has(e, "phases") && (is_weibull || is_lognormal)) place.fail("'phases' needs 'lambda'", "leave it out");
    if (is_weibull) return weibull(value_of(e, "shape"), value_of(e, "rate"));
    if (is_lognormal) return lognormal(value_of(e, "mean"), value_of(e, "stddev"));
    return exponential(laws > 0 ? value_of(e, "lambda") : Value(0));
  }

  void add_leaf(Index e) {
    constexpr int kMostPhases = 1000;
    const Place place = outline_.place_of(e);
    const Words known{"lambda", "phases", "rate", "shape", "mean", "stddev", "prob", "dorm", "repair", "interval"};
    for (const auto& [key, value] : elements_[e].given->attributes) {
      if (std::ranges::find(known, key) == known.end())
        place.at(value.line)
            .fail(fmt::format("the attribute {} is not supported", quote(key)),
                  fmt::format("use {}", fmt::join(known, ", ")));
    }
    const auto share = [&](const char* key, double otherwise) {
      return has(e, key) ? resolve_share(value_of(e, key), arithmetic_, place.within(key)) : Number{otherwise};
    };
    Type type;
    type.name = elements_[e].given->name;
    type.line = place.line;
    type.life = resolve_law(life_of(e), LawUse::life, arithmetic_, place);
    type.count = count_of(e, "phases", 1, kMostPhases, 1);
    type.is_staged = type.count > 1;
    type.worn_at = count_of(e, "interval", 0, type.count, 0);
    type.dormancy =
        has(e, "dorm") ? arithmetic_.evaluate(value_of(e, "dorm"), Dimension::none, place.within("dorm")) : Number{1};
    if (type.dormancy.value < 0) place.fail("its 'dorm' is negative", "give 0 for a cold spare, or 1 for a hot one");
    type.failed_at_start = share("prob", 0).value;
    if (type.is_staged && type.failed_at_start > 0)
      place.fail("it has both 'prob' and 'phases'", "put an 'or' over two leaves");
    type.modes = {{{1}, {}, {}}};
    if (has(e, "repair") &&
        arithmetic_.evaluate(value_of(e, "repair"), Dimension::rate, place.within("repair")).value != 0)
      type.modes.front().repair =
          resolve_law(exponential(value_of(e, "repair")), LawUse::repair, arithmetic_, place.within("repair"));
    is_seen_.push_back(type.worn_at > 0 || type.always_repaired());
    if (type.worn_at == 0) type.worn_at = type.count;
    built_[e].group = system_.groups.size();
    system_.groups.push_back({catalogue_->types.size()});
    catalogue_->types.push_back(std::move(type));
  }

  void add_dependency(Index e) {
    built_[e].chance = catalogue_->trigger_chances.size();
    catalogue_->trigger_chances.push_back(
        has(e, "probability") ? resolve_share(value_of(e, "probability"), arithmetic_, outline_.place_of(e)).value : 1);
    for (const Index dependant : std::span(elements_[e].children).subspan(1))
      built_[dependant].dependencies.push_back(e);
  }

  /// Whether building this element would come back to one that is being built.
  bool leads_back(Index e) const {
    std::vector<bool> seen(elements_.size());
    for (std::vector<Index> open{e}; !open.empty();) {
      const Index next = open.back();
      open.pop_back();
      if (built_[next].is_under_way) return true;
      if (seen[next] || built_[next].works) continue;
      seen[next] = true;
      open.insert(open.end(), elements_[next].children.begin(), elements_[next].children.end());
      for (const Index dependency : built_[next].dependencies) open.push_back(elements_[dependency].children.front());
    }
    return false;
  }

  /// True while the dependency does not hold its dependants failed.
  Index spares_dependants(Index e) {
    if (built_[e].works) return *built_[e].works;
    const std::vector<Index>& children = elements_[e].children;
    const bool is_circular = depth_ > kMostTreeDepth || leads_back(children.front());
    const Index trigger = is_circular ? Logic::kTrue : works(children.front());
    const bool is_late =
        std::any_of(children.begin() + 1, children.end(), [&](Index child) { return built_[child].minds_order; });
    if (!is_circular && !is_late && !has(e, "probability")) return *(built_[e].works = trigger);
    built_[e].works = logic_.add({static_cast<int>(built_[e].chance), {trigger}, Gate::dependency});
    if (is_circular) circular_.emplace_back(*built_[e].works, children.front());
    return *built_[e].works;
  }

  Index own_node(Index e) {
    const TreeOutline::Element& element = elements_[e];
    if (element.role == Role::leaf) return logic_.units({built_[e].group}, 1, system_.type_of(built_[e].group).count);
    std::vector<Index> members;
    for (const Index child : element.children) {
      members.push_back(works(child));
      if (element.role != Role::spare) continue;
      if (!built_[child].slot) built_[child].slot = logic_.add({1, {members.back()}, Gate::slot});
      members.back() = *built_[child].slot;
    }
    if (element.role == Role::vote)
      return logic_.at_least(static_cast<int>(members.size()) - element.fails + 1, members);
    const Index node = logic_.add({1, members,
                                   element.role == Role::pand  ? Gate::priority_and
                                   : element.role == Role::por ? Gate::priority_or
                                                               : Gate::spare});
    if (element.role == Role::spare) system_.spare_gates.push_back(node);
    return node;
  }

  Index works(Index e) {
    if (built_[e].works) return *built_[e].works;
    built_[e].is_under_way = true;
    ++depth_;
    built_[e].own = own_node(e);
    std::vector<Index> all{*built_[e].own};
    for (const Index dependency : built_[e].dependencies) all.push_back(spares_dependants(dependency));
    --depth_;
    built_[e].is_under_way = false;
    if (elements_[e].role == Role::spare) warn_of_rivals(e);
    return *(built_[e].works = logic_.all(all));
  }

  /// If one failure can take the children that two gates use, their order decides who gets the spare.
  void warn_of_rivals(Index e) {
    const std::vector<Index> own = logic_.support(works(elements_[e].children.front()));
    for (const Index child : std::span(elements_[e].children).subspan(1)) {
      for (const Index rival : elements_[child].parents) {
        if (rival == e || elements_[rival].role != Role::spare || !built_[rival].works) continue;
        const std::vector<Index> other = logic_.support(works(elements_[rival].children.front()));
        if (std::ranges::none_of(other, [&](Index group) { return std::ranges::binary_search(own, group); })) continue;
        return warn(e,
                    fmt::format("it and {} can need {} at the same moment, and then it comes second",
                                quote(elements_[rival].given->name), quote(elements_[child].given->name)),
                    "swap the two in their parent gate to see whether that matters");
      }
    }
  }

  void add_activity(Index e) {
    std::vector<Index> ways;
    for (const Index parent : elements_[e].parents) {
      const std::vector<Index>& siblings = elements_[parent].children;
      const auto place = static_cast<int>(std::ranges::find(siblings, e) - siblings.begin());
      const bool must_be_used = elements_[parent].role == Role::spare && place > 0;
      ways.push_back(
          logic_.all({built_[parent].active,
                      must_be_used ? logic_.add({place, {*built_[parent].own}, Gate::uses}) : Logic::kTrue}));
    }
    built_[e].active = ways.empty() ? Logic::kTrue : logic_.at_least(1, ways);
    if (elements_[e].role != Role::leaf || built_[e].active == Logic::kTrue) return;
    const Type& type = system_.type_of(built_[e].group);
    if (!has(e, "dorm") && type.life.rate.value > 0)
      warn(e, "it can be dormant but has no 'dorm', so it ages at full speed meanwhile",
           "add dorm=1 to confirm that, or dorm=0 for a cold spare");
    if (type.dormancy.value != 1 || type.dormancy.varies())
      system_.groups[built_[e].group].runs_while = built_[e].active;
  }

  void add_inspection(Index e) {
    const TreeOutline::Element& element = elements_[e];
    const Place place = outline_.place_of(e);
    const Value gap(element.gap, place.line);
    const Law law = element.stages == 0 ? fixed(gap) : Law{"erlang", {{"stages", element.stages}, {"rate", gap}}};
    const Distribution gaps = resolve_law(law, LawUse::life, arithmetic_, place);
    if (gaps.rate.value == 0) place.fail("its rate is zero", "give a positive one");
    std::vector<Index> unworn;
    Words unserved;
    bool has_stages = false;
    for (const Index child : element.children) {
      if (elements_[child].role != Role::leaf || !is_seen_[built_[child].group]) {
        unserved.push_back(quote(elements_[child].given->name));
        continue;
      }
      Type& type = catalogue_->types[built_[child].group];
      if (type.never_repaired()) type.modes.front().repair = resolve_law(instant(), LawUse::repair, arithmetic_, place);
      type.modes.front().found_by.push_back(catalogue_->schedules.size());
      unworn.push_back(logic_.units({built_[child].group}, type.count - type.worn_at + 1, type.count));
      has_stages = has_stages || type.worn_at > 1;
    }
    if (!unserved.empty()) {
      warn(e,
           fmt::format("it does not serve {}{}",
                       fmt::join(std::span(unserved).first(std::min<Index>(unserved.size(), 4)), ", "),
                       unserved.size() > 4 ? " and others" : ""),
           "only leaves with 'interval' or 'repair' are served");
    }
    // Where every leaf that could be served is also seen, the condition would change nothing.
    if (!unworn.empty())
      system_.inspections.push_back(
          {catalogue_->schedules.size(), has_stages ? logic_.negation(logic_.all(unworn)) : Logic::kTrue});
    catalogue_->schedules.push_back({element.given->name, place.line, gaps, gaps.law.mean});
  }

  void add_constraint(Index e) {
    std::vector<Index> members;
    for (const Index child : elements_[e].children) {
      members.push_back(works(child));
      if (built_[child].dependencies.empty()) continue;
      warn(e, fmt::format("it does not hold back the dependency that can fail {}", quote(elements_[child].given->name)),
           "put the trigger under the constraint too");
    }
    if (elements_[e].role == Role::mutex)
      system_.constraints.push_back(logic_.at_least(static_cast<int>(members.size()) - 1, members));
    for (Index m = 1; m < members.size() && elements_[e].role == Role::sequence; ++m)
      system_.constraints.push_back(logic_.at_least(1, {logic_.negation(members[m - 1]), members[m]}));
  }

  const TreeOutline& outline_;
  const std::vector<TreeOutline::Element>& elements_;
  Arithmetic& arithmetic_;
  std::shared_ptr<Catalogue> catalogue_;
  System system_;
  Logic& logic_;
  std::vector<Built> built_;
  std::vector<bool> is_seen_;                      ///< by group: whether an inspection would serve it
  std::vector<std::pair<Index, Index>> circular_;  ///< dependency nodes, and the elements that trigger them
  int depth_ = 0;
};

}  // namespace

System resolve_tree(const Model& model, Arithmetic& arithmetic, Complaints& complaints) {
  if (!model.components.empty()) Place{model.source}.fail("the model has both a tree and components", "keep one");
  for (const auto& [name, value] : model.parameters) {
    if (value.expression || !std::isnan(value.number)) continue;
    const Place place{model.source, value.line, "parameter " + quote(name)};
    complaints.attempt([&] { place.fail("it has no value", "give it one with --set NAME=VALUE"); });
  }
  const TreeOutline outline(model, complaints);
  arithmetic.check_parameters(complaints);
  return TreeResolver(outline, arithmetic).run(complaints);
}

}  // namespace nines
