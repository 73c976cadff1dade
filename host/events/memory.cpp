#include "host/events/memory.hpp"

#include <cmath>
#include <numbers>

#include "host/model/features.hpp"

namespace nines {
namespace {

using kernels::Id;
using kernels::plant::kNone;

constexpr double kMostWarmUpFailures = 2e4;
/// A mixing time is so many of the times in which a disturbance of the ages falls by the factor e.
constexpr double kDecaysToMix = 6;
/// Allows for a result that changes so many times more, relatively, than the ages do.
constexpr double kSensitivity = 4;
constexpr double kMuchOfLoad = 0.1;

struct Traffic {
  std::vector<double> crew_loads;
  std::vector<double> strike_rates;  ///< by group, on one unit
  double failure_rate = 0, load = 0;
};

Traffic traffic_of(const PlantLayout& layout) {
  Traffic traffic{std::vector<double>(layout.crews.size()), std::vector<double>(layout.groups.size())};
  for (const kernels::plant::Group& group : layout.groups) {
    const double rate = group.rate * (static_cast<double>(group.active) +
                                      group.standby_speed * static_cast<double>(group.count - group.active));
    traffic.failure_rate += rate;
    for (Id m = 0; m < group.kinds.size; ++m) {
      const kernels::plant::Kind& kind = layout.kinds[as_index(group.kinds[m])];
      const double own = rate * (group.own_modes.size > 0 ? layout.chances[as_index(group.own_modes[m])] : 1);
      const double load = own * kind.mean_work / (1 + group.rate * kind.mean_work);
      traffic.load += load;
      if (kind.line != kNone) traffic.crew_loads[as_index(layout.lines[as_index(kind.line)].crew)] += load;
      for (const Id s : kind.strikes) {
        const kernels::plant::Strike& strike = layout.strikes[as_index(s)];
        const double lands = strike.lands.size > 0 ? layout.chances[as_index(strike.lands[1])] : 1;
        for (const Id g : strike.targets) {
          const auto units = static_cast<double>(strike.targets.size * layout.groups[as_index(g)].count);
          traffic.strike_rates[as_index(g)] += own * lands * std::min(static_cast<double>(strike.count) / units, 1.0);
        }
      }
    }
  }
  return traffic;
}

/// How much longer a crew's busy periods last than its repairs.
double queueing_factor(const PlantLayout& layout, const Traffic& traffic) {
  const auto units = static_cast<double>(layout.units());
  double factor = 1;
  for (Index c = 0; c < layout.crews.size(); ++c) {
    const double size = layout.crews[c].size;
    const double idle = 1 - traffic.crew_loads[c] / size;
    factor = std::max(factor, (idle > 0 ? std::min(1 / (idle * idle), units) : units) / size);
  }
  return factor;
}

/// Until a failure is found.
double longest_wait(const PlantLayout& layout, double failure_rate) {
  double longest = 0;
  for (const Check& check : layout.system.inspections) {
    const Schedule& schedule = layout.system.catalogue->schedules[check.schedule];
    const double gap = schedule.gap.exists() ? schedule.gap.view().age_at(12) + schedule.first : 0;
    const bool waits_for_others = check.when != Logic::kTrue;
    longest = std::max(longest, gap + (waits_for_others ? 8 * static_cast<double>(layout.units()) / failure_rate : 0));
  }
  return longest;
}

/// How far, relatively, a result may be off while the group has the ages of plain renewal.
double error_of_start(const PlantLayout& layout, Index g, const Traffic& traffic, double wait) {
  const kernels::plant::Group& group = layout.groups[g];
  const auto spares = static_cast<double>(group.count - group.active);
  const bool may_pause = group.runs_while != as_id(Logic::kTrue) || group.stress.size > 0;
  if ((spares > 0 && group.standby_speed > 0 && group.standby_speed < 1) || may_pause) return 1;
  const double of_repairs =
      spares > 0 ? wait * group.rate * std::max(static_cast<double>(group.active) / spares, 1.0) : 0;
  return std::min(kSensitivity * (of_repairs + traffic.strike_rates[g] / group.rate), 1.0);
}

}  // namespace

double time_to_settle(const Distribution& life) {
  constexpr double kMostLives = 1000;  // fixed lives fall out of step by their repairs alone
  const kernels::LawView law = life.view();
  // The longest lives must have had their share of the time: E[X; X > x] = ∫ x(h) e^(−h) dh over the cumulative hazard.
  int hazard = 60;
  for (double share = 0; hazard > 1 && share < 1e-3; --hazard)
    share += law.age_at(hazard) * std::exp(-hazard) / life.law.mean;
  // Units with regular lives fall out of step as e^(−(2π·spread)²·n) in n lives.
  const double median = law.age_at(std::numbers::ln2);
  const double spread = (law.age_at(1.84) - law.age_at(0.173)) / (2 * median);
  return std::max(
      {law.age_at(hazard + 1), median * (spread > 0 ? 0.2 / (spread * spread) : kMostLives), 4 * life.law.mean});
}

Memory memory_of(const PlantLayout& layout, double tolerance) {
  const System& system = layout.system;
  const Traffic traffic = traffic_of(layout);
  const double queueing = queueing_factor(layout, traffic);
  const double wait = system.slowest_repair() * queueing;
  const double period = system.common_period().value_or(0);
  Memory memory{.failure_rate = traffic.failure_rate, .load = traffic.load};
  memory.starts_in_equilibrium = !features_of(system).has(Feature::fixed_lives);
  std::map<const Type*, double> settling;
  std::vector<std::pair<double, double>> errors;  // each with its decay time
  for (Index g = 0; g < system.groups.size(); ++g) {
    const Type& type = system.type_of(g);
    for (const FailureMode& mode : type.modes) {
      if (!mode.repair.exists() || settling.contains(&type)) continue;
      const double longest = 2 * mode.repair.view().age_at(12);
      memory.repairs = std::max(memory.repairs, longest * queueing);
      // A mode that brings little of the work has little say in how slowly the queue settles.
      const double load = mode.probability.value * mode.repair.law.mean * traffic.failure_rate;
      memory.queues =
          std::max(memory.queues, longest * std::clamp(queueing * load / (kMuchOfLoad * traffic.load), 1.0, queueing));
    }
    if (!settling.contains(&type)) settling[&type] = type.life.is_general() ? time_to_settle(type.life) : 0;
    if (!type.life.is_general()) continue;
    // Spares take their turns in service, and victims and overhauled units are renewed before their time.
    const bool is_overhauled = std::ranges::any_of(system.inspections, [&](const Check& check) {
      return check.when == Logic::kTrue && system.catalogue->schedules[check.schedule].is_periodic() &&
             std::ranges::count(type.renewed_by, check.schedule) > 0;
    });
    const auto as_used = [&](double time) {
      return is_overhauled
                 ? 2 * period
                 : static_cast<double>(type.count) / type.active * std::min(time, 8 / traffic.strike_rates[g]);
    };
    const double mixing = as_used(std::max(type.life.view().age_at(kDecaysToMix), 4 * type.life.law.mean));
    memory.ages = std::max({memory.ages, mixing, as_used(settling[&type])});
    memory.longest_life = std::max(memory.longest_life, std::min(type.life.law.mean, mixing));
    const bool is_off = !memory.starts_in_equilibrium || !type.renewed_by.empty();
    errors.emplace_back(is_off ? 1 : error_of_start(layout, g, traffic, wait),
                        (memory.starts_in_equilibrium ? mixing : memory.ages) / kDecaysToMix);
  }
  for (double* time : {&memory.repairs, &memory.queues}) *time += longest_wait(layout, traffic.failure_rate);
  memory.episode = std::min(memory.repairs, 2 * wait * std::exp(traffic.load) + period);
  memory.warm_up = memory.queues;
  for (const auto& [error, decay] : errors) {
    if (error < 3 * tolerance) continue;  // a slightly wider interval is cheaper
    memory.warm_up = std::max(
        memory.warm_up, std::min(decay * std::log(error / tolerance), kMostWarmUpFailures / traffic.failure_rate));
  }
  for (const auto& [error, decay] : errors)
    memory.start_up_error = std::max(memory.start_up_error, error * std::exp(-memory.warm_up / decay));
  return memory;
}

}  // namespace nines
