// The states of a GSMP that matter: the likeliest first, until what lies beyond their border is negligible.
#pragma once

#include <queue>
#include <unordered_map>

#include "host/gsmp/transitions.hpp"
#include "host/running/runner.hpp"

namespace nines {

class StateSpace {
 public:
  /// The layout must outlive it. With `stops_when_down`, no down state is listed. Throws Declined.
  StateSpace(const GsmpLayout& layout, bool stops_when_down, int threads);

  /// Until there are so many moves, or no border is left. The numbers that states get do not
  /// depend on the threads.
  void grow(std::size_t moves);

  const GsmpLayout& layout() const { return layout_; }
  /// State 0 is the start.
  const std::vector<GsmpState>& states() const { return states_; }
  std::size_t moves() const { return moves_; }
  bool has_border() const { return border_ > 0; }
  /// Of the states on the border, and of those that are down: roughly, against the start.
  struct Chances {
    double border = 0, down = 0;
  };
  Chances chances() const;
  bool is_absorbing(const GsmpState& state) const {
    return stops_when_down_ && (state.down > 0 || state.is_other_down);
  }
  bool stops_when_down() const { return stops_when_down_; }
  /// The rate of an event, as if its clock were exponential.
  double mean_rate(const GsmpState& state, Index event) const;

 private:
  Index intern(std::pair<StateKey, GsmpState>& target);
  void add(Index number, Listing& listing);
  void offer_targets(Index number);

  const GsmpLayout& layout_;
  bool stops_when_down_;
  std::vector<std::unique_ptr<TransitionLister>> listers_;  ///< by thread
  std::vector<GsmpState> states_;
  std::deque<StateKey> keys_;
  std::unordered_map<std::string_view, Index> by_key_;
  std::vector<double> chances_;  ///< by state: roughly, against the start
  std::priority_queue<std::pair<double, Index>> likeliest_;
  std::vector<Index> owed_;  ///< what pending states lead to, which is never left on the border
  std::size_t moves_ = 0, border_ = 0;
};

/// The states that a plain history keeps coming back to, and from which the branches leave.
struct Base {
  std::vector<double> shares;  ///< by state: roughly of the time; 0 outside the base, and positive within
  double event_rate = 0;       ///< of a plain history
  double excursion_time = 0;   ///< on which that forgets its queues
};

/// No clock's end leads out of it. Nothing if the states that are listed so far have none.
std::optional<Base> base_of(const StateSpace& space, double horizon);

}  // namespace nines
