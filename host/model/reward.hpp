// What a history earns: at a rate that depends on its state, and at its events.
#pragma once

#include <map>
#include <string>

#include "host/model/logic.hpp"
#include "host/model/number.hpp"
#include "kernels/process/components/formula.hpp"

namespace nines {

using kernels::Operation;

/// Arithmetic over a logic's nodes.
struct Formula {
  Operation operation = Operation::number;
  Number number = {};
  Index node = Logic::kTrue;
  std::vector<Formula> operands = {};

  static Formula of(Number value) { return {Operation::number, std::move(value)}; }
  /// Sums, products and quotients of numbers are worked out at once.
  static Formula of(Operation operation, Formula a, Formula b);

  bool is_number() const { return operation == Operation::number; }
  bool is_zero() const { return is_number() && number.value == 0 && !number.varies(); }
  /// Calls `visit` for it and all below, the operands first.
  void for_each(const std::function<void(const Formula&)>& visit) const;
  void edit(const std::function<void(Formula&)>& change);
  std::vector<kernels::FormulaStep> steps() const;
  /// Given the working units of each group.
  double value(const Logic& logic, const std::vector<int>& working) const;
  /// Its least and greatest finite values for any counts up to these, by interval arithmetic.
  std::pair<double, double> range(const Logic& logic, const std::vector<int>& counts) const;
};

struct RewardRule {
  std::string name = {};
  int line = 0;
  Formula rate = {};
  std::map<Index, Number> per_failure = {};     ///< by group
  std::map<Index, Number> per_inspection = {};  ///< by schedule
  Number per_outage = {};

  bool earns_at_outages() const { return per_outage.value != 0 || per_outage.varies(); }
  bool has_events() const { return !per_failure.empty() || !per_inspection.empty() || earns_at_outages(); }
  /// The size of the most that one event earns, or one stay of this length in a state.
  double greatest_at_once(const Logic& logic, const std::vector<int>& counts, double stay) const;
  void edit_numbers(const std::function<void(Number&)>& change);
};

}  // namespace nines
