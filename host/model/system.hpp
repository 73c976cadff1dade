// A model with its names looked up and its numbers evaluated and checked.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "host/model/logic.hpp"
#include "host/model/number.hpp"
#include "host/reading/text.hpp"
#include "host/reading/units.hpp"
#include "kernels/events/laws.hpp"
#include "nines/model.hpp"

namespace nines {

inline constexpr int kMostTypes = 4096;
inline constexpr int kMostUnits = 2'000'000;
inline constexpr int kMostUnitsInPart = 20'000;
inline constexpr int kMostModes = 64;
inline constexpr int kMostSpreads = 4096;  ///< of one mode

struct Distribution {
  kernels::Law law{};
  std::vector<kernels::Phase> phases = {};
  Number rate = {};  ///< 1 / mean

  static Distribution exponential(Number rate);
  bool exists() const { return law.family != kernels::Family::none; }
  bool is_general() const { return exists() && law.family != kernels::Family::exponential; }
  kernels::LawView view() const { return {law, phases.data()}; }
};

struct Spread {
  static constexpr int kAnyCopy = -1, kOwnCopy = -2;
  Index type = 0;
  int copy = kAnyCopy;
  int count = 1;
  Number probability;
};

struct FailureMode {
  Number probability;
  Distribution repair;
  std::vector<Spread> spreads;  ///< the type's, then the mode's own
};

struct Type {
  std::string name;
  int line = 0;
  int count = 1, need = 1, copies = 1, active = 1;
  double priority = 0;
  Number dormancy;
  Distribution life;
  std::vector<FailureMode> modes;
  std::optional<Index> crew;

  bool always_repaired() const;
  bool never_repaired() const;
  /// Over the modes that have a repair; 0 if none has.
  double mean_repair_time() const;
};

struct RepairCrew {
  std::string name;
  double size = 1;  ///< may be infinite
  Discipline discipline = Discipline::fcfs;
};

/// Something to differentiate for.
struct Variable {
  std::string name;
  double value = 0;
  bool failure_rates_only = true;
};

/// What all the parts of one model share.
struct Catalogue {
  std::string source;
  TimeUnit unit;
  std::vector<Type> types;
  std::vector<RepairCrew> crews;
  std::vector<Variable> variables;
};

/// One copy of a type.
struct UnitGroup {
  Index type = 0;
  int copy = 0;
  Index runs_while = Logic::kTrue;
  Index repaired_while = Logic::kTrue;
};

struct GroupRange {
  Index first = 0, count = 0;
};

/// A whole model, or a part of one.
struct System {
  std::shared_ptr<const Catalogue> catalogue;
  std::vector<UnitGroup> groups;  ///< by type, then copy
  Logic logic;
  Index up = Logic::kTrue;

  const Type& type_of(Index group) const { return catalogue->types[groups[group].type]; }
  Place place_of(Index group) const;
  int units() const;
  std::vector<int> counts() const;
  /// The groups of this system that a failure in `group` spreads to.
  GroupRange targets(Index group, const Spread& spread) const;
  /// The crew, unless it has a repairer for every unit that could need one.
  std::vector<std::optional<Index>> busy_crews() const;

  bool any_type(const std::function<bool(const Type&)>& holds) const;
  bool is_markov() const;
  bool has_dependencies() const;
  bool has_spreads() const;
  bool has_standby() const;
  bool always_repaired() const;
  /// If it is down exactly when some group has too few working units: how few will do, by group.
  std::optional<std::vector<int>> series_needs() const;
  /// The total failure rate in state 0.
  Number initial_rate() const;
  double slowest_repair() const;

  /// The same, with each type changed by `edit`.
  System with_types(const std::function<void(Type&)>& edit) const;
  enum class Others : std::uint8_t { failed, working };
  /// Only the kept groups, given in order, with `root` as its `up`.
  System restricted(const std::vector<Index>& kept, Index root, Others others = Others::failed) const;
};

/// Throws InputError for a bad model, or a bad name in `wrt`.
System resolve(const Model& model, const std::vector<std::string>& wrt = {});

}  // namespace nines
