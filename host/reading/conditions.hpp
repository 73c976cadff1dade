// Reads `up` and every other condition.
#pragma once

#include <map>

#include "host/model/system.hpp"
#include "host/reading/networks.hpp"

namespace nines {

class Scanner;

/// A type, or one of its copies.
struct TypeReference {
  Index type = 0;
  int copy = PropagationRule::kAnyCopy;
};

/// Reads the "[3]" that may follow a type's name.
TypeReference read_copy(Scanner& scanner, Index index, const Type& type);

/// Thrown where a type that stands for many copies is used in a way that tells them apart.
struct NeedsEveryCopy : std::exception {
  explicit NeedsEveryCopy(Index index) : type(index) {}
  Index type;
};

class ConditionReader {
 public:
  /// Evaluates arithmetic that must not vary with --wrt.
  using ValueOf = std::function<double(const std::string&, const Place&)>;
  /// Adds to the logic of `system`, whose types and groups are complete. All must outlive this.
  ConditionReader(const Model& model, const std::vector<NumberedNetwork>& networks, System& system, ValueOf value_of);

  Index read(const Text& condition, const Place& place);
  /// The same, without negation, so that a failure can never make it true.
  Index read_coherent(const Text& condition, const Place& place);

  /// What a name stands for in a reward, if anything: a count of working units, or a condition's truth.
  std::optional<Formula> amount_of(const std::string& name, Scanner& scanner);

  /// And every network connected.
  Index every_type_up();
  /// From now on `system` is a name for this node.
  void allow_system(Index up) { system_up_ = up; }
  /// Checks those that nothing uses, too.
  void read_all_named(Complaints& complaints);

 private:
  class Parser;

  Index named(Index condition);
  bool is_phase(Index type) const { return system_.catalogue->types[type].role == Role::phase; }
  Index during(Index phase);
  /// No terminals stand for all nodes.
  Index connected(Index network, std::vector<Index> terminals, const Place& place);
  Index carries(const NumberedNetwork& network, Index link);
  Index works(std::optional<Index> first_type, Index offset);
  /// If the node is the bare name of a type that stands for many copies.
  std::optional<Index> replicated_type(Index node) const;
  std::vector<Index> groups_of(TypeReference reference) const;
  /// One node for each copy.
  std::vector<Index> groups_up(TypeReference reference);

  const Model& model_;
  const std::vector<NumberedNetwork>& networks_;
  System& system_;
  ValueOf value_of_;
  Names type_names_;
  Names names_;  ///< the types', then the conditions'
  std::vector<Index> first_group_;
  std::vector<std::optional<Index>> group_up_;
  std::map<Index, Index> known_;
  std::map<std::pair<Index, std::vector<Index>>, Index> known_connected_;
  std::map<std::string, Index> link_conditions_;
  std::vector<Index> under_way_;
  std::optional<Index> system_up_;
  int depth_ = 0;
  bool may_negate_ = true;
  std::size_t terms_ = 0;
};

}  // namespace nines
