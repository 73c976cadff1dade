// Many unlike units at one crew have too many states to list. So each subsystem of the top series is tagged in turn,
// and gets a table of its own, in which the units of the others are only counted, as background traffic. A lane still
// knows which units those are, so its paths are those of the true system.
#pragma once

#include "host/model/system.hpp"

namespace nines {

struct BackgroundGroup {
  Index group;      ///< of the whole system
  Index subsystem;  ///< among `other_subsystems`
  Index stride;     ///< in that one's truth table
  Distribution repair;
};

/// Groups that the table counts together.
struct BackgroundClass {
  std::vector<BackgroundGroup> members;
  /// The table counts up to so many failed units, and then stands for any more too. The last of them has not begun.
  int most_counted = std::numeric_limits<int>::max();
};

/// Its rewards are the tagged subsystem's share of the system's: its outages that begin while no other is down, and
/// 1/k of the time in which it is down with k − 1 others.
struct TaggedSystem {
  /// Its `up` is the tagged subsystem. Its last groups stand for the classes.
  System system;
  std::vector<Index> origins;  ///< of its other groups, in the whole system
  std::vector<BackgroundClass> classes = {};
  /// Of the background's subsystems: whether each is down, by Σ stride × failed units.
  std::vector<std::vector<bool>> other_subsystems = {};
  Index others_in_table = Logic::kTrue;  ///< the node of the subsystems that cannot be background
  double copies = 1;                     ///< of the tagged subsystem

  /// With no background.
  static TaggedSystem whole(const System& system);
};

/// One for each distinct subsystem. Empty where classes would merge too few groups.
std::vector<TaggedSystem> tag_each_subsystem(const System& system);

}  // namespace nines
