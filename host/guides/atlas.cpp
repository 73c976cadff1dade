#include "host/guides/atlas.hpp"

#include <bit>
#include <cmath>

#include "host/guides/aggregation.hpp"
#include "host/guides/hold_ups.hpp"
#include "kernels/markov/transitions.hpp"
#include "kernels/system/guide.hpp"
#include "kernels/system/propagation.hpp"

namespace nines {
namespace {

using kernels::Id;
using kernels::Reward;

constexpr std::size_t kMostCells = std::size_t{1} << 22;
constexpr std::size_t kMostKnownStates = 600'000;

/// Elimination is exact, but fills in. It remains the last resort.
ChainSolution solve_quickly(const SmallChain& chain) {
  constexpr std::size_t kFewStates = 512;
  if (chain.states.size() <= kFewStates) return solve(chain);
  ChainSolution solution = solve_by_aggregation(chain);
  return solution.accurate ? std::move(solution) : solve(chain);
}

/// The chances that an outcome leaves open are tried this many times.
constexpr int kTries = 16;

/// Over the tries, each of its numbers falls once into every sixteenth.
struct StratifiedWitness {
  int attempt;

  kernels::UniformPair<double> draw(std::uint32_t slot) const {
    const auto stride = static_cast<int>((slot * 0x9E3779B1U) >> 24);
    const auto at = [&](int step) { return ((attempt * (2 * step + 1) + step / 8) % kTries + 0.5) / kTries; };
    return {at(stride), at(stride + 3)};
  }
  static void chose(bool /*mask*/, Id /*choice*/) {}
  static void struck(bool /*mask*/, Id /*kind*/) {}
};

}  // namespace

Atlas::Atlas(const Layout& layout, const Guide& formula)
    : layout_(layout),
      goal_(formula.goal),
      has_hold_ups_(has_hold_ups(layout)),
      lane_(program_with(layout, formula)),
      outcomes_(layout.outcomes.size()),
      cells_each_(outcomes_ + layout.kinds.size()) {
  population_.start(lane_.here());
  states_[intern()].inflow = 1;
  chart(0);
}

void Atlas::load(Index state) {
  const auto& here = lane_.here();
  population_.restore(here, true);
  for (const std::int32_t entry : states_[state].failed) {
    population_.fail(here, true, entry / 2);
    here.set(here.job.system.speed, population_.failed - 1, static_cast<double>(entry % 2));
  }
  population_.settle(here);
}

Index Atlas::intern() {
  const auto& here = lane_.here();
  const auto [entry, is_new] = by_key_.try_emplace(kernels::Guide<L>::key_of(here, population_), states_.size());
  if (!is_new) return entry->second;
  State state{entry->first, {}, guess()};
  state.value = state.formula;
  for (Id slot = 0; slot < population_.failed; ++slot) {
    state.failed.push_back(as_int(2 * here.get(here.job.system.kind, slot)) +
                           int{here.get(here.job.system.speed, slot) > 0});
  }
  states_.push_back(std::move(state));
  return entry->second;
}

double Atlas::guess() {
  const auto& here = lane_.here();
  if (goal_.reward == Reward::passages && population_.down) return 0;
  if (goal_.reward != Reward::time) {
    const double formula = kernels::Guide<L>::formula(here, static_cast<double>(population_.failed)) +
                           kernels::Guide<L>::prolonged(here, population_);
    return has_hold_ups_ ? std::max(formula, value_while_held_up(layout_, goal_, here, population_)) : formula;
  }
  double repairs = 0;
  bool lasting = false;
  for (Id slot = 0; slot < population_.failed; ++slot) {
    const double rate = here.item(here.job.system.kinds, here.get(here.job.system.kind, slot)).repair_rate;
    repairs += rate > 0 ? 1 / rate : 0;
    lasting = lasting || rate == 0;
  }
  const double failure_rate = lasting ? kernels::Transitions<L>::list_failures(here) : 0;
  return repairs + (failure_rate > 0 ? kernels::Cuts<L>::distance(here) / failure_rate : 0);
}

Atlas::Move Atlas::follow(Index from, Id transition, int attempt) {
  const auto& here = lane_.here();
  const kernels::SystemTables& system = here.job.system;
  load(from);
  const bool was_down = population_.down;
  Id cell = transition;
  double ratio = 1;
  if (transition < system.outcomes.size) {
    StratifiedWitness witness{attempt};
    population_.fail(here, true, here.item(system.outcomes, transition).kind);
    ratio = kernels::Propagation<L, StratifiedWitness>{here, population_, witness, true}.spread(true, transition);
  } else {
    cell = system.outcomes.size + here.get(system.kind, transition - system.outcomes.size);
    population_.repair(here, true, transition - system.outcomes.size);
  }
  population_.settle(here);
  const bool counts =
      population_.down && !was_down && (goal_.reward == Reward::hit || goal_.reward == Reward::passages);
  const bool ends = population_.failed == 0 || (population_.down && !goal_.whole);
  return {as_index(cell), ratio, 0, ends ? kOutside : intern(), counts ? 1.0 : 0.0};
}

/// The ways that a transition of this probability can turn out.
std::vector<Atlas::Move> Atlas::moves_of(Index from, Index transition, double probability) {
  const bool is_open = transition < outcomes_ && std::ranges::any_of(layout_.strikes_of(layout_.outcomes[transition]),
                                                                     &kernels::Strike::is_drawn);
  std::vector<Move> moves;
  double total = 0;
  for (int attempt = 0; attempt < (is_open ? kTries : 1); ++attempt) {
    const Move move = follow(from, as_id(transition), attempt);
    total += move.share;
    const auto same = std::ranges::find_if(
        moves, [&](const Move& other) { return other.to == move.to && other.reward == move.reward; });
    if (same == moves.end()) {
      moves.push_back(move);
    } else {
      same->share += move.share;
    }
  }
  for (Move& move : moves) move.probability = probability * (move.share /= total);
  return moves;
}

void Atlas::chart(Index state) {
  const auto& here = lane_.here();
  load(state);
  const double tilt = state > 0 ? goal_.tilt : 0;
  const double total =
      kernels::Transitions<L>::list_failures(here) + kernels::Transitions<L>::list_repairs(here, population_) + tilt;
  const bool earns = state > 0 && total > 0 &&
                     (goal_.reward == Reward::time || (goal_.reward == Reward::down_time && population_.down));
  std::vector<double> rates(as_index(kernels::Transitions<L>::count(here, population_)));
  for (Index k = 0; k < rates.size(); ++k) rates[k] = here.get(here.job.sampling.rate, as_id(k));

  std::vector<Move> moves;
  for (Index k = 0; k < rates.size(); ++k) {
    if (rates[k] > 0) std::ranges::copy(moves_of(state, k, rates[k] / total), std::back_inserter(moves));
  }
  for (const Move& move : moves) {
    if (move.to == kOutside || states_[move.to].rank != kOutside) continue;
    states_[move.to].inflow += states_[state].inflow * move.probability;
    offer(move.to);
  }
  State& charted = states_[state];
  charted.moves = std::move(moves);
  charted.gain = earns ? 1 / total : 0;
  charted.leak = total > 0 ? tilt / total : 1;
  charted.rank = charted_.size();
  charted_.push_back(state);
}

void Atlas::offer(Index state) {
  border_[0].emplace(states_[state].inflow * states_[state].value, state);
  border_[1].emplace(states_[state].inflow * std::sqrt(states_[state].value), state);
}

std::optional<Index> Atlas::take_best() {
  for (Queue& queue = border_.at(charted_.size() % 2); !queue.empty(); queue.pop()) {
    if (states_[queue.top().second].rank == kOutside) return queue.top().second;
  }
  return std::nullopt;
}

void Atlas::grow(std::size_t states, const std::function<bool()>& should_stop) {
  constexpr std::size_t kStatesPerLook = 512;
  do {
    const std::size_t next_size = std::min(std::max<std::size_t>(2 * charted_.size(), 32), states);
    while (can_grow_ && charted_.size() < next_size) {
      const std::optional<Index> best = take_best();
      if (best) chart(*best);
      if (charted_.size() % kStatesPerLook == 0 && should_stop()) return;
      can_grow_ = best && charted_.size() * cells_each_ < kMostCells && states_.size() < kMostKnownStates;
    }
    solve_charted();
  } while (can_grow_ && charted_.size() < states);
}

void Atlas::solve_charted() {
  SmallChain chain;
  for (const Index state : charted_) {
    SmallChain::State& row = chain.states.emplace_back(SmallChain::State{{}, states_[state].leak, states_[state].gain});
    for (const Move& move : states_[state].moves) {
      const bool stays = move.to != kOutside && states_[move.to].rank != kOutside;
      if (stays) row.edges.push_back({states_[move.to].rank, move.probability});
      row.leak += stays ? 0 : move.probability;
      row.gain += move.probability * (move.reward + (stays || move.to == kOutside ? 0 : states_[move.to].value));
    }
  }
  const ChainSolution solution = solve_quickly(chain);
  if (!solution.accurate) {  // the earlier solution, with guesses for the new states, is the better one
    can_grow_ = false;
    std::erase_if(charted_, [&](Index state) { return states_[state].rank >= solved_; });
    return;
  }
  solved_ = charted_.size();
  last_rise_ = solution.value[0] > states_[0].value ? 1 - states_[0].value / solution.value[0] : 0;
  for (State& state : states_) state.inflow = 0;
  for (const Index state : charted_) {
    states_[state].value = solution.value[states_[state].rank];
    for (const Move& move : states_[state].moves) {
      if (move.to == kOutside) continue;
      states_[move.to].inflow += solution.visits[states_[state].rank] * move.probability;
      if (states_[move.to].rank == kOutside) correct_guess(states_[state], move);
    }
  }
  review_border();
}

/// Where the formula is far too low, it is so for the neighbours too, and the walk would all but never go there.
/// So a state with one more failure is worth no less, and one with a repair keeps the formula's proportion.
void Atlas::correct_guess(const State& from, const Move& move) {
  State& to = states_[move.to];
  const bool is_failure = move.cell < outcomes_;
  const double share = is_failure || !(from.formula > to.formula) ? 1 : to.formula / from.formula;
  to.value = std::max(to.value, share * (from.value - from.gain));
}

void Atlas::review_border() {
  const double ceiling = std::ranges::max_element(states_, {}, &State::value)->value;
  constexpr double kMostUnderrated = 5;
  double guessed = 0;
  double at_worst = 0;
  border_ = {};
  for (Index state = 0; state < states_.size(); ++state) {
    if (states_[state].rank != kOutside) continue;
    offer(state);
    guessed += states_[state].inflow * states_[state].value;
    at_worst += states_[state].inflow * std::sqrt(states_[state].value * ceiling);
  }
  const double value = states_[0].value;
  guessed_share_ = value > 0 ? guessed / value : 1;
  hidden_share_ = value > 0 ? std::min(at_worst / value, kMostUnderrated * guessed_share_) : 1;
  can_grow_ = can_grow_ && !(guessed_share_ < 1e-5 && at_worst < 1e-3 * value);
}

void Atlas::add_to(Guide& guide) const {
  guide.atlas.assign(std::bit_ceil(4 * charted_.size()), {0, 0});
  guide.atlas_cells.assign(charted_.size() * cells_each_, 0);
  for (const Index state : charted_) {
    const Index first_cell = states_[state].rank * cells_each_;
    Index slot = as_index(kernels::Guide<L>::first_slot(states_[state].key));
    while (guide.atlas[slot % guide.atlas.size()].key != 0) ++slot;
    guide.atlas[slot % guide.atlas.size()] = {states_[state].key, as_id(first_cell)};
    for (const Move& move : states_[state].moves) {
      double& cell = guide.atlas_cells[first_cell + move.cell];
      // The repairs of one kind share a cell, and are alike.
      cell = (move.cell < outcomes_ ? cell : 0) +
             move.share * (move.reward + (move.to == kOutside ? 0 : states_[move.to].value));
    }
  }
}

}  // namespace nines
