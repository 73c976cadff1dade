#include "host/tables/memory.hpp"

#include <cmath>
#include <map>
#include <numbers>

namespace nines {
namespace {

constexpr double kMostWarmUpCycles = 2e5;
/// A mixing time is so many of the times in which a disturbance of the ages falls by the factor e.
constexpr double kDecaysToMix = 6;
/// Allows for a result that changes so many times more, relatively, than the ages do.
constexpr double kSensitivity = 4;

bool has_warm_spares(const kernels::Group& group) {
  return group.active < group.count && group.dormancy > 0 && group.dormancy < 1;
}

/// What propagation does to one unit of a group.
struct Strikes {
  double rate = 0;
  double irregular_rate = 0;  ///< the part that a Poisson stream of its own does not stand in for
};

/// By source and victim, on one unit of the victim's group. Only units that age are of interest.
std::map<std::pair<Index, Index>, double> strike_rates(const Layout& layout) {
  std::map<std::pair<Index, Index>, double> rates;
  for (const kernels::Outcome& outcome : layout.outcomes) {
    const Index source = as_index(outcome.group);
    for (const kernels::Strike& strike : layout.strikes_of(outcome)) {
      for (Index g = as_index(strike.first_group); g < as_index(strike.first_group + strike.groups); ++g) {
        const double units = static_cast<double>(strike.groups) * layout.groups[g].count;
        const double share = std::min(static_cast<double>(strike.count) / units, 1.0);
        const double rate = layout.full_rate(outcome) * strike.probability * share;
        const bool has_victim = g != source || layout.groups[g].count > 1;
        if (rate > 0 && has_victim && layout.system.type_of(g).life.is_general()) rates[{source, g}] += rate;
      }
    }
  }
  return rates;
}

std::vector<Strikes> strikes_on(const Layout& layout) {
  const auto rates = strike_rates(layout);
  std::vector<Strikes> strikes(layout.groups.size());
  std::vector<double> source_rates(layout.groups.size());
  for (const auto& [pair, rate] : rates) strikes[pair.second].rate += rate;
  for (const kernels::Outcome& outcome : layout.outcomes)
    source_rates[as_index(outcome.group)] += layout.full_rate(outcome);
  for (const auto& [pair, rate] : rates) {
    const auto [source, victim] = pair;
    const kernels::Group& group = layout.groups[source];
    // The likelier a failure is to strike, the more it ties the victim's age to those of the source and other victims.
    const double chance = rate / source_rates[source];
    // A source that ages fails once in a mean life only if it is left alone.
    const double disturbed = strikes[source].rate / (strikes[source].rate + group.failure_rate);
    const bool has_other_rate = has_warm_spares(group) && layout.system.type_of(source).life.is_general();
    strikes[victim].irregular_rate += rate * (has_other_rate ? 1 : chance + disturbed);
  }
  return strikes;
}

/// How much longer a crew's busy periods last than its repairs.
double queueing_factor(const Layout& layout) {
  std::vector<double> loads(layout.crews.size());
  for (const kernels::Outcome& outcome : layout.outcomes) {
    const kernels::Kind& kind = layout.kinds[as_index(outcome.kind)];
    if (kind.crew == kernels::kNobody) continue;
    loads[as_index(kind.crew)] += layout.full_rate(outcome) / (kind.repair_rate + outcome.share * kind.failure_rate);
  }
  const auto units = static_cast<double>(layout.system.units());
  double factor = 1;
  for (Index c = 0; c < loads.size(); ++c) {
    const double size = layout.crews[c].size;
    const double idle = 1 - loads[c] / size;
    factor = std::max(factor, (idle > 0 ? std::min(1 / (idle * idle), units) : units) / size);
  }
  return factor;
}

/// How far a rehearsal's ages may be from the true ones. It leaves out the waits for repair, the time during which
/// other units are failed, and what is irregular in the strikes.
double rehearsal_error(const kernels::Group& group, const Strikes& strikes, double wait, double load) {
  const double renewals = group.failure_rate + strikes.rate;
  const double spares = group.count - group.active;
  const bool may_pause = group.runs_while != as_id(Logic::kTrue);
  if (spares == 0 && strikes.rate == 0 && !may_pause) return 0;
  const double of_repairs = wait * renewals * (spares > 0 ? std::max(group.active / spares, 1.0) : 1);
  const double of_strikes = (strikes.rate * load + strikes.irregular_rate) / renewals;
  const double of_pauses = may_pause && has_warm_spares(group) ? load : 0;
  return std::min(kSensitivity * (of_repairs + of_strikes + of_pauses), 1.0);
}

/// When units that started new, all at once, fail at their long-run rate.
double time_to_settle(const Distribution& life) {
  const kernels::LawView law = life.view();
  // The longest lives must have had their share of the time: E[X; X > x] = ∫ x(h) e^(−h) dh over the cumulative hazard.
  int hazard = 60;
  for (double share = 0; hazard > 1 && share < 1e-3; --hazard)
    share += law.age_at(hazard) * std::exp(-hazard) / life.law.mean;
  // Units with regular lives fall out of step as e^(−(2π·spread)²·n) in n lives.
  const double median = law.age_at(std::numbers::ln2);
  const double spread = (law.age_at(1.84) - law.age_at(0.173)) / (2 * median);
  return std::max({law.age_at(hazard + 1), 0.2 * median / (spread * spread), 4 * life.law.mean});
}

}  // namespace

Memory memory_of(const Layout& layout, double tolerance) {
  const System& system = layout.system;
  const std::vector<Strikes> strikes = strikes_on(layout);
  const double queueing = queueing_factor(layout);
  const double load = layout.load();
  const double wait = system.slowest_repair() * queueing;
  Memory memory;
  std::map<const Type*, double> settling;
  std::vector<std::pair<double, double>> errors;  // each with its decay time
  for (Index g = 0; g < layout.groups.size(); ++g) {
    const Type& type = system.type_of(g);
    const kernels::Group& group = layout.groups[g];
    for (const FailureMode& mode : type.modes) {
      if (mode.repair.exists()) memory.repairs = std::max(memory.repairs, 2 * mode.repair.view().age_at(12) * queueing);
    }
    if (!type.life.is_general()) continue;
    // Spares take their turns in service, and victims are renewed before their time.
    const auto as_used = [&](double time) { return group.count / group.active * std::min(time, 8 / strikes[g].rate); };
    const double mixing = as_used(std::max(type.life.view().age_at(kDecaysToMix), 4 * type.life.law.mean));
    if (!settling.contains(&type)) settling[&type] = time_to_settle(type.life);
    memory.ages = std::max({memory.ages, mixing, as_used(settling[&type])});
    memory.longest_life = std::max(memory.longest_life, std::min(type.life.law.mean, mixing));
    errors.emplace_back(rehearsal_error(group, strikes[g], wait, load), mixing / kDecaysToMix);
    if (strikes[g].rate == 0 && !has_warm_spares(group)) continue;
    memory.roles.push_back({as_id(g), 2 * mixing, strikes[g].rate});
    memory.rehearsed_events += 2 * mixing * group.count * (group.failure_rate + strikes[g].rate);
  }
  memory.episode = std::min(memory.repairs, 2 * wait * std::exp(load));

  const double cycle = 1 / system.initial_rate().value;
  memory.warm_up = std::max(4 * cycle, memory.repairs);
  for (const auto& [error, decay] : errors) {
    if (error < 3 * tolerance) continue;  // a slightly wider interval is cheaper
    memory.warm_up = std::max(memory.warm_up, std::min(decay * std::log(error / tolerance), kMostWarmUpCycles * cycle));
  }
  for (const auto& [error, decay] : errors)
    memory.start_up_error = std::max(memory.start_up_error, error * std::exp(-memory.warm_up / decay));
  return memory;
}

}  // namespace nines
