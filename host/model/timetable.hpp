// What happens by the clock: periodic inspections, and phases and outages of fixed lengths.
#pragma once

#include "host/model/system.hpp"

namespace nines {

/// The fewest spans of `a` that are also a whole number of spans of `b`, to eleven digits.
double spans_to_coincide(double a, double b);
/// The least common multiple. It is infinite if it is over 100,000 times the greater of the two.
double common_period(double a, double b);

/// Whether a unit's life and all its repairs have fixed lengths.
bool has_fixed_cycles(const Type& type);
/// By group: whether the ends of its repairs are known in advance, as it has one fixed cycle that nothing can disturb,
/// or is the timer of something that has.
std::vector<bool> planned_groups(const System& system);

struct Timetable {
  /// It takes place at first, first + every, …
  struct Entry {
    enum Kind : std::uint8_t { kPhaseEnds, kOutageEnds, kInspection, kOutageBegins };
    Kind kind;
    double first, every;
    std::vector<Index> subjects;  ///< the groups, or the one inspection
  };

  /// An instant at which some entries act.
  struct Date {
    double time;
    std::vector<Entry> entries;
  };
  struct Dates {
    std::vector<Date> list;
    Index first_repeated;  ///< from which on they come again in every period
  };

  Timetable() = default;
  explicit Timetable(const System& system);

  bool is_empty() const { return entries.empty(); }
  /// Nothing if they are more than `most`.
  std::optional<Dates> dates(Index most) const;

  std::vector<Entry> entries;  ///< in the order in which they act within an instant
  /// After which all repeat, and those alone that keep no time of an inspection. Either is 0 without entries, and may
  /// be infinite.
  double period = 0, planned_period = 0;
  double longest = 0;  ///< of the entries' own periods
};

}  // namespace nines
