#include "tests/support/exact_chain.hpp"

#include <cmath>
#include <map>

#include "host/reading/resolve.hpp"

namespace nines::test {
namespace {

using kernels::Family;

struct Failed {
  Index group, mode;
  int phase;
  bool served;
  auto operator<=>(const Failed&) const = default;
};

struct State {
  std::vector<std::vector<int>> working;  ///< by group, each unit's phase; the earliest are in service
  std::vector<Failed> queue;
  auto operator<=>(const State&) const = default;
};

using Outcomes = std::vector<std::pair<State, double>>;

std::vector<double> first_phases(const Distribution& law) {
  std::vector<double> chances;
  chances.reserve(law.phases.size());
  for (const kernels::Phase& phase : law.phases) chances.push_back(phase.probability);
  return chances.empty() ? std::vector{1.0} : chances;
}

double phase_rate(const Distribution& law, int phase) {
  if (law.law.family == Family::hyperexponential) return law.phases[static_cast<Index>(phase)].rate;
  return law.law.family == Family::erlang ? 1 / law.law.scale : law.rate.value;
}

bool is_last_phase(const Distribution& law, int phase) {
  return law.law.family != Family::erlang || phase + 1 == law.law.shape;
}

class Explorer {
 public:
  explicit Explorer(const Model& model) : system_(resolve(model)) {}

  std::optional<Chain> explore(std::size_t most_states) {
    Outcomes starts{{State{std::vector<std::vector<int>>(system_.groups.size()), {}}, 1}};
    for (Index g = 0; g < system_.groups.size(); ++g) {
      for (int unit = 0; unit < system_.type_of(g).count; ++unit) starts = with_new_unit(starts, g);
    }
    std::map<Index, double> start;
    for (const auto& [state, chance] : starts) start[number(state)] += chance;
    std::vector<std::map<Index, double>> rows;
    while (rows.size() < states_.size()) {
      if (states_.size() > most_states) return std::nullopt;
      std::map<Index, double> row;
      for (const auto& [next, rate] : moves(State(states_[rows.size()]))) {
        if (rate > 0) row[number(next)] += rate;
      }
      rows.push_back(row);
    }
    Chain chain{Chain::Matrix(rows.size(), std::vector<double>(rows.size())), std::vector<double>(rows.size()), {}};
    for (Index i = 0; i < rows.size(); ++i) {
      for (const auto& [j, rate] : rows[i]) chain.rates[i][j] = i == j ? 0 : rate;
      chain.start[i] = start[i];
      chain.down.push_back(!truth(states_[i])[system_.up]);
    }
    return chain;
  }

 private:
  const Distribution& repair_of(const Failed& unit) const {
    return system_.type_of(unit.group).modes[unit.mode].repair;
  }

  RepairCrew crew_of(const Failed& unit) const {
    const std::optional<Index> crew = system_.type_of(unit.group).crew;
    return crew ? system_.catalogue->crews[*crew] : RepairCrew{"", HUGE_VAL, Discipline::shared};
  }

  std::vector<bool> truth(const State& state) const {
    std::vector<int> counts;
    counts.reserve(state.working.size());
    for (const auto& units : state.working) counts.push_back(static_cast<int>(units.size()));
    return system_.logic.evaluate(counts);
  }

  double urgency(const State& state, const Failed& unit) const {
    const Type& type = system_.type_of(unit.group);
    switch (crew_of(unit).discipline) {
      case Discipline::priority:
        return type.priority;
      case Discipline::priority_nonpreemptive:
        return type.priority + (unit.served ? 1e6 : 0);
      case Discipline::critical:
        return type.need - static_cast<double>(state.working[unit.group].size());
      default:
        return 0;
    }
  }

  std::vector<double> speeds(const State& state) const {
    const std::vector<bool> holds = truth(state);
    const auto waits = [&](const Failed& unit) {
      return repair_of(unit).exists() && holds[system_.groups[unit.group].repaired_while];
    };
    std::vector<double> result;
    for (Index i = 0; i < state.queue.size(); ++i) {
      const Failed& unit = state.queue[i];
      double rivals = 0;
      double ahead = 0;
      for (Index j = 0; j < state.queue.size(); ++j) {
        const Failed& other = state.queue[j];
        if (!waits(other) || crew_of(other).name != crew_of(unit).name) continue;
        ++rivals;
        ahead += std::pair(urgency(state, other), i) > std::pair(urgency(state, unit), j) ? 1 : 0;
      }
      const RepairCrew crew = crew_of(unit);
      const double speed = crew.discipline == Discipline::shared ? std::min(1.0, crew.size / rivals)
                                                                 : static_cast<double>(ahead < crew.size);
      result.push_back(waits(unit) ? speed : 0);
    }
    return result;
  }

  /// Forgets the orders that make no difference, and numbers the state.
  Index number(State state) {
    const std::vector<double> speed = speeds(state);
    for (Index i = 0; i < speed.size(); ++i) {
      state.queue[i].served = speed[i] > 0 && crew_of(state.queue[i]).discipline == Discipline::priority_nonpreemptive;
    }
    std::ranges::stable_sort(state.queue, {}, [&](const Failed& unit) {
      const RepairCrew crew = crew_of(unit);
      return std::pair(crew.name, crew.discipline == Discipline::shared ? unit : Failed{});
    });
    for (Index g = 0; g < state.working.size(); ++g) {
      if (system_.type_of(g).active == system_.type_of(g).count) std::ranges::sort(state.working[g]);
    }
    const auto [entry, is_new] = numbers_.try_emplace(state, states_.size());
    if (is_new) states_.push_back(state);
    return entry->second;
  }

  Outcomes with_new_unit(const Outcomes& outcomes, Index g) const {
    Outcomes result;
    for (const auto& [state, chance] : outcomes) {
      int phase = 0;
      for (const double first : first_phases(system_.type_of(g).life))
        result.emplace_back(state, chance * first).first.working[g].push_back(phase++);
    }
    return result;
  }

  void add_failure(Outcomes& result, State state, double chance, Index g, Index unit, Index mode) const {
    const FailureMode& failure = system_.type_of(g).modes[mode];
    state.working[g].erase(state.working[g].begin() + static_cast<std::ptrdiff_t>(unit));
    int phase = 0;
    for (const double first : first_phases(failure.repair)) {
      result.emplace_back(state, chance * failure.probability.value * first)
          .first.queue.push_back({g, mode, phase++, false});
    }
  }

  Outcomes with_victim(const Outcomes& outcomes, GroupRange range) const {
    Outcomes result;
    for (const auto& [state, chance] : outcomes) {
      double units = 0;
      for (Index g = range.first; g < range.first + range.count; ++g)
        units += static_cast<double>(state.working[g].size());
      if (units == 0) result.emplace_back(state, chance);
      for (Index g = range.first; g < range.first + range.count; ++g) {
        for (Index unit = 0; unit < state.working[g].size(); ++unit) {
          for (Index mode = 0; mode < system_.type_of(g).modes.size(); ++mode)
            add_failure(result, state, chance / units, g, unit, mode);
        }
      }
    }
    return result;
  }

  Outcomes failures(const State& state, double rate, Index g, Index unit) const {
    Outcomes all;
    for (Index mode = 0; mode < system_.type_of(g).modes.size(); ++mode) {
      Outcomes outcomes;
      add_failure(outcomes, state, rate, g, unit, mode);
      for (const Spread& spread : system_.type_of(g).modes[mode].spreads) {
        Outcomes struck = outcomes;
        for (int victim = 0; victim < spread.count; ++victim) struck = with_victim(struck, system_.targets(g, spread));
        for (auto& spared : outcomes) spared.second *= 1 - spread.probability.value;
        for (const auto& [next, chance] : struck) outcomes.emplace_back(next, chance * spread.probability.value);
      }
      all.insert(all.end(), outcomes.begin(), outcomes.end());
    }
    return all;
  }

  Outcomes moves(const State& state) const {
    Outcomes result;
    const auto append = [&](const Outcomes& more) { result.insert(result.end(), more.begin(), more.end()); };
    const std::vector<bool> holds = truth(state);
    for (Index g = 0; g < state.working.size(); ++g) {
      const Type& type = system_.type_of(g);
      for (Index unit = 0; unit < state.working[g].size(); ++unit) {
        const bool serves = holds[system_.groups[g].runs_while] && static_cast<int>(unit) < type.active;
        const double rate = phase_rate(type.life, state.working[g][unit]) * (serves ? 1 : type.dormancy.value);
        if (is_last_phase(type.life, state.working[g][unit])) {
          append(failures(state, rate, g, unit));
        } else {
          ++result.emplace_back(state, rate).first.working[g][unit];
        }
      }
    }
    const std::vector<double> speed = speeds(state);
    for (Index i = 0; i < speed.size(); ++i) {
      const Failed& unit = state.queue[i];
      Outcomes next{{state, speed[i] * phase_rate(repair_of(unit), unit.phase)}};
      ++next.front().first.queue[i].phase;
      if (is_last_phase(repair_of(unit), unit.phase)) {
        next.front().first.queue.erase(next.front().first.queue.begin() + static_cast<std::ptrdiff_t>(i));
        next = with_new_unit(next, unit.group);
      }
      append(next);
    }
    return result;
  }

  System system_;
  std::vector<State> states_;
  std::map<State, Index> numbers_;
};

}  // namespace

std::optional<Chain> chain_of(const Model& model, std::size_t most_states) {
  return Explorer(model).explore(most_states);
}

}  // namespace nines::test
