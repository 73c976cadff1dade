#include "host/methods/planner.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/analysis/existence.hpp"
#include "host/methods/pilot.hpp"
#include "nines/errors.hpp"

namespace nines {
namespace {

bool is_for_markov(Method method) { return method >= Method::fb && method <= Method::msdis; }
bool is_for_events(Method method) { return method == Method::uniformization || method == Method::restart; }

Needs needs_of(const std::vector<Measure>& measures, Method method) {
  const bool settles = method == Method::automatic || method == Method::guided;
  Needs needs;
  for (const Measure& measure : measures) {
    const MeasureKind kind = measure.kind;
    needs.bounds = needs.bounds || kind >= MeasureKind::unreliability_lower_bound;
    needs.moments = needs.moments || needs.bounds || (settles && needs_time(kind));
    needs.whole_cycles =
        needs.whole_cycles || kind <= MeasureKind::mtbf || (settles && kind == MeasureKind::interval_unavailability);
    if (kind == MeasureKind::unreliability) needs.unreliability_times.push_back(measure.time.value_or(0));
    if (kind == MeasureKind::interval_unavailability) needs.down_times.push_back(measure.time.value_or(0));
  }
  for (std::vector<double>* times : {&needs.unreliability_times, &needs.down_times}) {
    std::ranges::sort(*times);
    times->erase(std::unique(times->begin(), times->end()), times->end());
  }
  return needs;
}

void require_failure(const System& system, std::string_view when) {
  if (system.up != Logic::kTrue) return;
  throw UndefinedMeasure(Place{system.catalogue->source}.message(fmt::format("the system can never go down{}", when),
                                                                 "check 'up', 'need' and the failure rates"));
}

void require_fitting_method(const System& system, Method method) {
  const Place place{system.catalogue->source};
  if (is_for_markov(method) && !system.is_markov()) {
    place.fail(fmt::format("the method {} needs exponential laws", name_of(method)),
               "use auto, uniformization or restart");
  }
  if (is_for_events(method) && !system.catalogue->variables.empty()) {
    place.fail(fmt::format("the method {} gives no derivatives", name_of(method)), "use auto, guided or bfb");
  }
}

double parts_in(const Module& module) {
  double parts = module.part ? 1 : 0;
  for (const Module& member : module.members) parts += member.copies * parts_in(member);
  return parts;
}

std::string advice_for(Method method) {
  if (method == Method::automatic) return "Allow more time with --max-seconds, or try --method restart";
  return method == Method::guided ? "Use --method auto, or restart" : "Use --method auto, or guided";
}

}  // namespace

Planner::Planner(const System& system, const std::vector<Measure>& measures, const Options& options, Lab& lab)
    : system_(without_the_immortal(system)), setting_{lab, options, needs_of(measures, options.method)} {
  require_failure(system_, "");
  require_fitting_method(system_, options.method);
  if (std::ranges::count(measures, nines::mttf()) > 0 && !modules(Splitting::series).part)
    setting_.needs.moments = true;
}

/// Splitting::any is for the long run, which has a system of its own.
const Module& Planner::modules(Splitting splitting) {
  if (const auto found = modules_.find(splitting); found != modules_.end()) return found->second;
  const std::optional<System> eventual =
      splitting == Splitting::any ? std::optional(in_the_long_run(system_)) : std::nullopt;
  if (eventual) require_failure(*eventual, " in the long run");
  // Apart, RESTART would have to resolve every part, and under repair those that matter least cost it most.
  constexpr Index kFewGroups = 16;
  const bool stays_whole =
      setting_.options.method == Method::restart && system_.always_repaired() && system_.groups.size() <= kFewGroups;
  return modules_[splitting] =
             decompose(eventual ? *eventual : system_, stays_whole ? Splitting::none : splitting, parts_);
}

Solver& Planner::solver(Index part, bool long_run, Account& account) {
  const Method method = setting_.options.method;
  const bool may_twin = long_run && method == Method::automatic && !parts_[part].is_markov();
  const std::optional<System> twin = may_twin ? exponential_twin(parts_[part]) : std::nullopt;
  Chosen& chosen = solvers_[{part, twin.has_value()}];
  if (!chosen.solver) {
    const System& system = twin ? *twin : parts_[part];
    const bool needs_cycles = setting_.needs.bounds || !system.catalogue->variables.empty();
    const bool by_events =
        is_for_events(method) || !system.is_markov() ||
        (method == Method::automatic && !needs_cycles && is_seldom_whole(Layout(system), setting_.lab));
    chosen = {(by_events ? make_event_solver : make_markov_solver)(system, setting_),
              twin ? "exponential laws stand in exactly, as the long run depends on the means alone" : ""};
    if (method == Method::automatic && !by_events)
      chosen.solver = with_aftermath(std::move(chosen.solver), system, setting_);
  }
  account.reasons.insert(chosen.reason);
  return *chosen.solver;
}

Planner::OutageFormula Planner::combine(const Module& module, bool with_frequency,
                                        const std::function<OutageFormula(Index)>& of_part) {
  if (module.part) return of_part(*module.part);
  std::vector<std::pair<OutageFormula, int>> members;
  members.reserve(module.members.size());
  for (const Module& member : module.members)
    members.emplace_back(combine(member, with_frequency, of_part), member.copies);
  return [members, with_frequency, fails = module.fails] {
    std::vector<Member> values;
    values.reserve(members.size());
    for (const auto& [formula, copies] : members) values.push_back({formula(), copies});
    return at_least_down(fails, values, with_frequency);
  };
}

Planner::OutageFormula Planner::outage_of(Index part, bool with_chance, bool with_frequency, Account& account) {
  const std::optional<Crowd> crowd =
      setting_.options.method == Method::automatic ? as_crowd(parts_[part]) : std::nullopt;
  if (crowd) {
    account.reasons.insert("one unit simulated for a large group of independent ones");
    return [unit = outage_of(parts_.add(crowd->unit), true, with_frequency, account), fails = crowd->fails,
            count = crowd->count] { return binomial_tail(fails, count, unit()); };
  }
  Solver& own = solver(part, true, account);
  const Formula nothing = [] { return Quantity{}; };
  return [chance = with_chance ? own.unavailability(account) : nothing,
          frequency = with_frequency ? own.frequency(account) : nothing] { return Outage{chance(), frequency()}; };
}

Formula Planner::long_run(bool is_mtbf, Account& account) {
  const Module& root = modules(Splitting::any);
  most_parts_ = std::max(most_parts_, parts_in(root));
  const OutageFormula outage =
      combine(root, is_mtbf, [&](Index part) { return outage_of(part, !is_mtbf || !root.part, is_mtbf, account); });
  return [outage, is_mtbf] { return is_mtbf ? 1 / outage().frequency : outage().chance; };
}

/// In series the survival curves multiply, and so do their tails: MTTF = ΠC / Σθ.
Formula Planner::mttf(Account& account) {
  const Module& root = modules(Splitting::series);
  Account own;
  std::vector<std::pair<Tail, int>> tails;
  for (const Module& member : root.members) {
    const std::optional<Tail> tail = member.part ? solver(*member.part, false, own).tail(own) : std::nullopt;
    if (!tail) break;
    tails.emplace_back(*tail, member.copies);
  }
  Formula combined = [tails] {
    Decay total;
    for (const auto& [tail, copies] : tails) {
      const Decay decay = tail.decay();
      total = {total.rate + decay.rate * copies, total.log_lead + decay.log_lead * copies};
    }
    double error = 0;
    for (const auto& entry : tails) error = std::max(error, entry.first.error(total.rate.value.value));
    return total.mttf().give_or_take(error);
  };
  if (!root.part && tails.size() == root.members.size()) {
    const Linear first_look = setting_.lab.preview(combined).value;
    if (!(first_look.slack > 3 * kApproximationShare * setting_.options.rel_error * first_look.value)) {
      account = own;
      most_parts_ = std::max(most_parts_, parts_in(root));
      return combined;
    }
  }
  return solver(modules(Splitting::none).part.value(), false, account).mttf(account);
}

Formula Planner::mission(double time, bool counts_down_time, Splitting splitting, Account& account) {
  const Module& root = modules(splitting);
  most_parts_ = std::max(most_parts_, parts_in(root));
  const OutageFormula outage = combine(root, false, [&](Index part) -> OutageFormula {
    return
        [chance = solver(part, false, account).mission(time, counts_down_time, account)] { return Outage{chance()}; };
  });
  return [outage] { return outage().chance; };
}

/// Parts in series tend to be down at the same times of a mission, which the product of their time
/// averages misses. For a chance of being down that grows as t^d, that is under d/4 of the result squared.
Formula Planner::interval_unavailability(double time, Account& account) {
  if (modules(Splitting::series).part) return mission(time, true, Splitting::series, account);
  double depth = 2;
  for (const Module& member : modules(Splitting::series).members) {
    if (member.part) depth = std::max<double>(depth, parts_[*member.part].units());
  }
  Account own;
  Formula combined = [product = mission(time, true, Splitting::series, own), depth] {
    const Quantity chance = product();
    return chance.give_or_take(chance.value.value * depth / 4);
  };
  const Linear first_look = setting_.lab.preview(combined).value;
  if (first_look.slack > 3 * kApproximationShare * setting_.options.rel_error * first_look.value)
    return mission(time, true, Splitting::none, account);
  account = own;
  return combined;
}

Formula Planner::formula_for(const Measure& measure, Account& account) {
  const double time = measure.time.value_or(0);
  switch (measure.kind) {
    case MeasureKind::unavailability:
      return long_run(false, account);
    case MeasureKind::mtbf:
      return long_run(true, account);
    case MeasureKind::mttf:
      return mttf(account);
    case MeasureKind::unreliability:
      return mission(time, false, Splitting::lasting, account);
    case MeasureKind::interval_unavailability:
      return interval_unavailability(time, account);
    default:
      return solver(modules(Splitting::none).part.value(), false, account)
          .bound(time, measure.kind == MeasureKind::unreliability_lower_bound ? Side::lower : Side::upper, account);
  }
}

Plan Planner::plan(const Measure& measure) {
  Account account;
  Formula formula = formula_for(measure, account);
  needs_second_opinion_ = needs_second_opinion_ || account.needs_second_opinion;
  reasons_.merge(account.reasons);
  reasons_.erase("");
  return {measure,
          std::move(formula),
          account.methods.empty() ? "exact" : fmt::format("{}", fmt::join(account.methods, "+")),
          advice_for(setting_.options.method),
          {account.remarks.begin(), account.remarks.end()},
          account.doubtful};
}

std::string Planner::choice() const {
  std::vector<std::string> clauses;
  if (most_parts_ > 1)
    clauses.push_back(fmt::format("{:.0f} independent parts solved apart, identical ones once", most_parts_));
  if (setting_.options.method == Method::automatic) clauses.insert(clauses.end(), reasons_.begin(), reasons_.end());
  return fmt::format("{}", fmt::join(clauses, "; "));
}

}  // namespace nines
