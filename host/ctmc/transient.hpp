// The chain's distribution over time, worked out and not sampled. It serves where a walk would be long or periodic.
#pragma once

#include "host/ctmc/state_graph.hpp"
#include "host/model/timetable.hpp"

namespace nines {

/// Uniformization, which adds only positive terms and so keeps the digits of the smallest probabilities. Once the
/// distribution has the same shape at the same point of every period, the remaining periods are taken at once.
/// Its functions throw Declined where that would take too long.
class Transient {
 public:
  /// Over the graph's expanded states. With `stops_when_down`, down states keep what reaches them.
  Transient(const StateGraph& graph, const Timetable& timetable, bool stops_when_down);

  /// From time 0, and with what the timetable has at that time but for a new phase. It may be infinite if paths stop
  /// when down.
  void advance_to(double time);

  struct Totals {
    double down_time = 0, up_time = 0, outages = 0;
    double escaped = 0;            ///< the probability that has left the expanded states
    double gains = 0, losses = 0;  ///< of the system's reward
  };
  Totals totals() const;
  /// For each unit of time in the long run; `escaped` is its share of the whole.
  Totals long_run();
  double fastest_rate() const { return fastest_; }
  double chance_down() const;
  double chance_up() const;
  /// The time that it has stepped through, and not taken at once.
  double time_stepped() const { return now_; }
  /// By down state.
  std::vector<std::pair<StateId, double>> chances_down() const;

 private:
  using Vector = std::vector<double>;
  using Matrix = std::vector<Vector>;
  struct Entry {
    std::uint32_t from, to;
    double amount;
  };
  using Sparse = std::vector<Entry>;
  enum Extra : std::uint8_t { kEscaped, kDownTime, kUpTime, kPassages, kGains, kLosses, kExtras };
  /// An entry of the timetable, with all that come more often. From `start` on, they repeat with `period`.
  struct Level {
    double first, every;  ///< the entry's own
    double start, period;
    std::vector<Matrix> powers = {};  ///< the i-th is over 2^i periods
    double periods_passed = 0;
  };

  std::size_t extra(Extra which) const { return states_.size() + which; }
  void list_states(const StateGraph& graph);
  void add_moves(const StateGraph& graph, std::uint32_t from, const std::vector<std::uint32_t>& index_of);
  void charge(std::size_t work);
  void flow(Vector& mass, double span);
  void flow_briefly(Vector& mass, double span);
  const Matrix& squared_up_to(std::vector<Matrix>& squares, std::size_t exponent,
                              const std::function<void(Vector&)>& first_step);
  void add_levels();
  void begin(double time);
  // These know only the first `depth` levels, and leave out what the timetable has at `from` and at `to`.
  void pass(Vector& mass, std::size_t depth, double from, double to);
  void step(Vector& mass, std::size_t depth, double from, double to);
  void act(Vector& mass, std::size_t depth, double time, bool is_horizon = false);
  void repeat(Vector& mass, std::size_t depth, double periods);
  void go(double from, double to, bool is_horizon = false);
  /// Passes whole periods until the shape repeats, but no more than `most`. Returns their number.
  double settle(double most);
  void extrapolate(double periods);
  bool is_moving(std::size_t i) const { return !(stops_when_down_ && is_down_[i]); }
  double moving() const;

  Timetable timetable_;
  bool stops_when_down_;
  std::vector<StateId> states_;
  std::vector<bool> is_down_;
  Sparse rates_;
  Vector exits_;
  std::vector<Sparse> actions_;  ///< by the timetable's entry
  std::vector<Level> levels_;
  std::vector<std::size_t> level_of_;  ///< by entry
  double fastest_ = 0, period_ = 0, settled_ = 0;
  double instant_ = 0;         ///< times that differ by less are the same
  std::vector<Matrix> flows_;  ///< the i-th is over 2^i / fastest_
  Vector mass_;
  double now_ = 0;
  std::size_t work_ = 0;
};

}  // namespace nines
