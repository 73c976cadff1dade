// What can happen in one state of a GSMP. The component model works that out, so what a feature means is written once.
#pragma once

#include "host/ctmc/state_codec.hpp"
#include "host/gsmp/gsmp_layout.hpp"
#include "kernels/process/gsmp/tables.hpp"

namespace nines {

struct GsmpState {
  struct Clock {
    Index law;
    double speed;
    Index first_alike;  ///< the position from which on the clocks could swap places with this one
  };
  struct NewClock {
    Index position, law;
    /// Of a background unit: its class, and the units of that which began before it.
    std::optional<std::pair<Index, Index>> in_class = {};
  };
  struct Move {
    Index to;
    double chance;
    std::vector<kernels::gsmp::Change> changes = {};
    std::optional<NewClock> new_clock = {};
  };
  /// A source, the end of a clock, or in a pending state a kind at the head of the queue.
  struct Event {
    double rate;  ///< mean rates stand in for hazards; for a kind, its share of the queue
    Index first_move, moves;
    /// The background class whose true count chooses between its two moves. The second has one more failed unit.
    std::optional<Index> refills = {};
  };

  std::span<const Move> moves_of(const Event& event) const { return {moves.data() + event.first_move, event.moves}; }

  // These are known as soon as it has been met.
  int failed = 0;
  double down = 0;
  bool is_pending = false, is_other_down = false;

  bool is_listed = false;
  std::optional<Index> queue = {};
  Index sources = 0;  ///< the first events; the first of those belong to the units that age
  std::vector<Clock> clocks = {};
  std::vector<Event> events = {};
  std::vector<Move> moves = {};
};

/// A state with the keys of those that it leads to, which its moves are numbered by.
struct Listing {
  GsmpState state;
  std::vector<std::pair<StateKey, GsmpState>> targets;
};

/// For one thread. In its keys a repair that has begun has the phase 1 + the number of its Repair. `gaps` are
/// by Schedule: twice the number of its next date, plus 1 while its clock is yet to be set.
///
/// A lane drops a clock only as that ends. So a grace that is called off keeps its clock, as a lost unit with a phase,
/// and the state's only event is that this runs down in no time.
class TransitionLister {
 public:
  explicit TransitionLister(const GsmpLayout& layout);

  /// Its targets are the states in which the system may start.
  Listing start();
  Listing list(const StateKey& key);

 private:
  using Id = kernels::Id;
  using Changes = std::vector<kernels::gsmp::Change>;

  /// `own_loss` is the ageing group whose unit the event itself takes.
  void add_event(double rate, const std::function<void()>& happen, std::optional<Index> own_loss = {});
  void add_failure(Id g, bool of_spare, std::optional<Index> ageing);
  void add_date(Index schedule, double rate);
  void keep(const Timetable::Entry& entry);
  void list_sources();
  void list_clock_ends();
  /// Whether the table counts no further failed unit of this background class.
  bool is_full(Index ageing) const;
  void add_uncounted_failure(Index ageing);
  /// To the latest event, which is the end of that unit's clock.
  void complete_background_repair(Id unit, Index ageing);
  void list_settings();
  void add_setting(const ComponentState& begun, double chance);

  /// Returns the units that stand for `state.failed`.
  std::vector<Id> load(ComponentState state);
  const GsmpLayout::Date& next_date(const ComponentState& state, Index schedule) const;
  /// Adds to `changes_` what has happened since the last call, or since the load.
  void note_changes(std::optional<Index> own_loss = {});
  /// To the state that the component model is in.
  void add_move(double chance, const Changes& changes);
  void read_canonically();
  Role role_of(const FailedUnit& unit) const;
  std::optional<Index> queue_of(const FailedUnit& unit) const;
  /// Of a repair that has begun.
  std::optional<Index> law_of(const FailedUnit& unit) const;
  Index law_of(std::pair<Id, Id> clock_name) const;
  /// A number for each clock of the state, which says what it times.
  std::vector<std::pair<Id, Id>> clock_names(const ComponentState& state) const;

  const GsmpLayout& layout_;
  PhaseTypeModel phased_;
  StateCodec codec_;
  ComponentState from_, to_;
  StateKey key_;
  Listing listing_;
  std::vector<Id> units_;  ///< of `from_.failed`
  struct AgeingCounts {
    Id working, out;
    double speed;
  };
  struct Counts {
    std::vector<AgeingCounts> ageing;
    Id tickets = 0;
  };
  void count(Counts& counts) const;
  Counts loaded_, noted_, now_;
  Changes changes_;
  std::optional<FailedUnit> grace_;  ///< with a clock in `from_`, unless the event at hand is its end
  bool is_frozen_ = false;           ///< that clock has been called off
};

}  // namespace nines
