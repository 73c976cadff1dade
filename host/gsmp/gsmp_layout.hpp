// A system as a GSMP. Its discrete states are those of a skeleton with exponential laws, and the true laws are its
// clocks.
#pragma once

#include "host/events/event_layout.hpp"
#include "host/gsmp/background.hpp"

namespace nines {

inline constexpr Index kMostAgeingUnits = 4096;  ///< a snapshot copies their ages

struct GsmpLayout {
  /// Modes that differ in their repair's law alone are one kind of the skeleton, which draws among them as repair
  /// begins.
  struct Repair {
    double chance;
    Index law;
  };
  struct UnitType {
    int count;
    Distribution life;
    double first_age, down_share;
    double oldest;  ///< that a unit can be on a branch
    std::optional<BackgroundGroup> in_background = {};
  };
  /// A group whose units a lane follows one by one.
  struct Ageing {
    Index group;
    std::vector<UnitType> types;                         ///< several only in a background class
    double first_speed = 1;                              ///< in service
    bool is_uneven = false;                              ///< that speed may change
    int most_counted = std::numeric_limits<int>::max();  ///< see BackgroundClass

    bool is_background() const { return types.front().in_background.has_value(); }
  };
  /// A line of unlike kinds, whose order a lane keeps and the states leave out.
  struct Queue {
    kernels::Id line;
    std::vector<kernels::Id> kinds;
  };
  /// What happens as the clock of an inspection, or of the whole timetable, ends.
  struct Date {
    Index gap;  ///< the law of the time before it
    std::vector<Timetable::Entry> entries;
    Index next = 0;
    std::vector<Index> ended_timers = {};  ///< groups, whose outages cannot last until then
  };
  struct Schedule {
    std::vector<Date> dates;
    std::optional<double> first;  ///< unless it is drawn
  };

  /// Throws Declined for a system that the tables cannot hold.
  static GsmpLayout of(const EventLayout& layout, const TaggedSystem& tagged, const Query& query);

  bool has_clock(Index law) const { return laws[law].is_general(); }
  /// Among `ageing`, if this kind of the skeleton is a background class.
  std::optional<Index> class_of(kernels::Id kind) const;

  double unit = 1;     ///< of all its times, in the model's
  double period = 0;   ///< of the calendar, or on average of the phases
  double horizon = 0;  ///< a hair off the query's, where a clock would end on it
  std::shared_ptr<const ComponentLayout> skeleton;
  std::vector<Distribution> laws;            ///< of repairs, and of the gaps between inspections
  std::vector<std::vector<Repair>> repairs;  ///< by the skeleton's kind
  std::vector<Schedule> schedules;
  std::vector<std::vector<Index>> renewed;  ///< by inspection: among `ageing`
  std::vector<Ageing> ageing;
  std::vector<Queue> queues;
  /// Where all units are alike the skeleton has one group, and this is the chance to be down by its failed units.
  std::vector<double> down_shares;
  std::vector<std::vector<bool>> other_subsystems;  ///< as a TaggedSystem has them
  Index others_in_table = Logic::kTrue;
};

}  // namespace nines
