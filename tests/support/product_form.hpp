// An oracle for models with millions of states: groups on one shared crew, under any structure.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace nines::test {

struct SharedCrewModel {
  struct Group {
    int count, need;
    double repair;  ///< mean
    double load;    ///< repair / life
  };
  /// Up while `need` of its members are. Members below groups.size() are groups, and the rest are earlier gates.
  struct Gate {
    int need;
    std::vector<std::size_t> members;
  };
  std::vector<Group> groups;
  std::vector<Gate> gates;  ///< the last is the system
  int repairers = 1;

  std::string toml() const;
  double unavailability() const;
  /// The mean time down in one cycle.
  double down_time() const;
};

/// 7 to 11 groups under nested gates that share them. Repair times spread over three decades, and loads over four.
SharedCrewModel random_shared_crew_model(std::uint64_t seed);

}  // namespace nines::test
