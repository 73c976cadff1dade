#include "host/causes/shapley.hpp"

#include <set>
#include <utility>

namespace nines {

Shapley::Shapley(const System& system, Formula formula, std::uint64_t seed)
    : system_(system), formula_(std::move(formula)), random_(seed), working_(system.counts()) {
  std::set<Index> groups;
  formula_.for_each([&](const Formula& one) {
    std::ranges::copy(system.logic.support(one.node), std::inserter(groups, groups.end()));
  });
  groups_.assign(groups.begin(), groups.end());
}

double Shapley::value() {
  constexpr std::size_t kMostCountsKept = 4'000'000;
  if (const auto known = values_.find(working_); known != values_.end()) return known->second;
  if (values_.size() * working_.size() > kMostCountsKept) values_.clear();
  return values_[working_] = formula_.value(system_.logic, working_);
}

const Shapley::Split& Shapley::split(const UnitCounts& state) {
  missing_.clear();
  for (const Index g : groups_) {
    working_[g] = state.working[g];
    if (system_.type_of(g).role != Role::unit) continue;
    const int out = state.taken_out[g];
    const int failed = system_.type_of(g).count - state.working[g] - out;
    if (failed > 0) missing_.push_back({player_of(system_.groups[g].type, false), g, failed});
    if (out > 0) missing_.push_back({player_of(system_.groups[g].type, true), g, out});
  }
  const double actual = value();
  for (const Missing& some : missing_) working_[some.group] += some.units;
  split_.ideal = missing_.empty() ? actual : value();
  split_.change = actual - split_.ideal;
  split_.by_player.clear();
  if (split_.change == 0) return split_;

  std::vector<std::pair<Index, double>>& players = split_.by_player;
  for (const Missing& some : missing_) {
    if (std::ranges::count(players, std::pair(some.player, 0.0)) > 0) continue;
    players.emplace_back(some.player, 0);
    // std::shuffle differs among standard libraries.
    std::swap(players.back(), players[random_() % players.size()]);
  }
  double before = split_.ideal;
  for (auto& [player, change] : players) {
    for (const Missing& some : missing_) working_[some.group] -= some.player == player ? some.units : 0;
    const double after = value();
    change = after - std::exchange(before, after);
  }
  return split_;
}

}  // namespace nines
