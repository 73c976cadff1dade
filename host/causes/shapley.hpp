// Shares what the missing units of a state change in a formula among their types, by the Shapley value.
#pragma once

#include <boost/container_hash/hash.hpp>
#include <random>
#include <unordered_map>

#include "host/model/system.hpp"

namespace nines {

/// A type is two players: its failed units, and those that a planned outage has taken out.
constexpr Index player_of(Index type, bool is_planned) { return 2 * type + (is_planned ? 1 : 0); }

/// By group.
struct UnitCounts {
  std::vector<int> working, taken_out;
};

class Shapley {
 public:
  struct Split {
    double ideal = 0;   ///< the value with every unit working, and with phases and shelves as they are
    double change = 0;  ///< from that to the state's own
    std::vector<std::pair<Index, double>> by_player = {};
  };

  /// The system must outlive it.
  Shapley(const System& system, Formula formula, std::uint64_t seed);

  /// Whether the formula counts the units of this group of equipment.
  bool counts(Index group) const {
    return system_.type_of(group).role == Role::unit && std::ranges::binary_search(groups_, group);
  }
  /// For one random order of the players, so that the mean over many calls is the Shapley value. It holds until the
  /// next call.
  const Split& split(const UnitCounts& state);

 private:
  struct Missing {
    Index player, group;
    int units;
  };

  double value();

  const System& system_;
  Formula formula_;
  std::vector<Index> groups_;  ///< that the formula rests on
  std::mt19937_64 random_;
  std::unordered_map<std::vector<int>, double, boost::hash<std::vector<int>>> values_;
  std::vector<int> working_;
  std::vector<Missing> missing_;
  Split split_;
};

}  // namespace nines
