// Reads `up`, `[conditions]`, `runs_while` and `repaired_while`.
#pragma once

#include <map>

#include "host/model/system.hpp"

namespace nines {

class Scanner;

/// A type, or one of its copies.
struct TypeReference {
  Index type = 0;
  int copy = Spread::kAnyCopy;
};

/// Reads the "[3]" that may follow a type's name.
TypeReference read_copy(Scanner& scanner, Index type, const std::string& name, int copies);

class ConditionReader {
 public:
  /// The value of a parameter that stands for a count.
  using CountOf = std::function<int(const std::string&)>;

  /// Adds to the logic of `system`, whose types and groups are complete. Both must outlive this.
  ConditionReader(const Model& model, System& system, CountOf count_of);

  Index read(const Text& condition, const Place& place);
  Index every_type_up();
  /// From now on `system` is a name for this node.
  void allow_system(Index up) { system_up_ = up; }
  /// Checks those that nothing uses, too.
  void read_all_named();

 private:
  class Parser;

  Index named(Index condition);
  std::vector<Index> groups_of(TypeReference reference) const;
  /// One node for each copy.
  std::vector<Index> groups_up(TypeReference reference);

  const Model& model_;
  System& system_;
  CountOf count_of_;
  std::vector<std::string> names_;  ///< the types', then the conditions'
  std::vector<Index> first_group_;
  std::vector<std::optional<Index>> group_up_;
  std::map<Index, Index> known_;
  std::vector<Index> under_way_;
  std::optional<Index> system_up_;
  int depth_ = 0;
  std::size_t terms_ = 0;
};

}  // namespace nines
