// The atlas: v solved on a bounded set of the states that matter most.
#pragma once

#include <array>
#include <functional>
#include <queue>
#include <unordered_map>

#include "host/guides/guide.hpp"
#include "kernels/system/population.hpp"

namespace nines {

/// Grows best first from state 0, with the formula standing in for v beyond its border. Its states are
/// the walk's own, queues included, so it sees what the formula misses: unlike repair times,
/// disciplines, dependencies and shared components.
class Atlas {
 public:
  /// The layout must outlive this.
  Atlas(const Layout& layout, const Guide& formula);

  /// Stops early once next to nothing crosses the border, or the chain gets too costly to solve.
  void grow(std::size_t states, const std::function<bool()>& should_stop);
  bool can_grow() const { return can_grow_; }
  /// The share of v(0) that rests on the formula.
  double guessed_share() const { return guessed_share_; }
  /// How much too low v(0) may be, relatively, if the formula is far too low at the border.
  double hidden_share() const { return hidden_share_; }
  /// The same, to judge by how v(0) last rose.
  double missing_share() const { return std::min(hidden_share_, 2 * last_rise_); }
  void add_to(Guide& guide) const;

 private:
  using L = HostLane::L;
  static constexpr Index kOutside = static_cast<Index>(-1);

  struct Move {
    Index cell;
    double share;  ///< of its transition
    double probability;
    Index to;  ///< kOutside where the cycle ends
    double reward;
  };
  struct State {
    kernels::Id key = 0;
    std::vector<std::int32_t> failed;  ///< 2 × kind + whether it is under repair
    double formula = 0;                ///< its guess at the value
    double value = 0;
    double inflow = 0;
    Index rank = kOutside;  ///< among the charted states
    double gain = 0, leak = 0;
    std::vector<Move> moves = {};
  };
  using Queue = std::priority_queue<std::pair<double, Index>>;

  void load(Index state);
  Index intern();
  double guess();
  Move follow(Index from, kernels::Id transition, int attempt);
  std::vector<Move> moves_of(Index from, Index transition, double probability);
  void chart(Index state);
  void offer(Index state);
  std::optional<Index> take_best();
  void solve_charted();
  void correct_guess(const State& from, const Move& move);
  void review_border();

  const Layout& layout_;
  GuideGoal goal_;
  bool has_hold_ups_;
  HostLane lane_;
  kernels::Population<L> population_{};
  Index outcomes_, cells_each_;
  std::vector<State> states_;
  std::unordered_map<kernels::Id, Index> by_key_;
  std::vector<Index> charted_;
  Index solved_ = 0;  ///< of those
  /// The border by inflow × v, and by inflow × √v in case the formula is far too low.
  std::array<Queue, 2> border_;
  bool can_grow_ = true;
  double guessed_share_ = 1, hidden_share_ = 1, last_rise_ = 0;
};

}  // namespace nines
