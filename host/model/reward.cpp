#include "host/model/reward.hpp"

namespace nines {
namespace {

/// For kernels::evaluate().
struct CountedState {
  const Logic& logic;
  const std::vector<int>& working;
  std::vector<bool> truth;
  std::vector<double>& stack;

  double count(kernels::Id node) const {
    double units = 0;
    for (const Index g : logic[static_cast<Index>(node)].members) units += working[g];
    return units;
  }
  bool holds(kernels::Id node) const { return truth[static_cast<Index>(node)]; }
  double operand(kernels::Id place) const { return stack[static_cast<Index>(place)]; }
  void set_operand(kernels::Id place, double value) const { stack[static_cast<Index>(place)] = value; }
};

}  // namespace

Formula Formula::of(Operation operation, Formula a, Formula b) {
  if (a.is_number() && b.is_number()) {
    if (operation == Operation::add) return of(a.number + b.number);
    if (operation == Operation::subtract) return of(a.number - b.number);
    if (operation == Operation::multiply) return of(a.number * b.number);
    if (operation == Operation::divide) return of(a.number / b.number);
  }
  if (operation == Operation::add && a.is_zero()) return b;
  Formula result{operation};
  result.operands.push_back(std::move(a));
  result.operands.push_back(std::move(b));
  return result;
}

void Formula::for_each(const std::function<void(const Formula&)>& visit) const {
  for (const Formula& operand : operands) operand.for_each(visit);
  visit(*this);
}

void Formula::edit(const std::function<void(Formula&)>& change) {
  for (Formula& operand : operands) operand.edit(change);
  change(*this);
}

std::vector<kernels::FormulaStep> Formula::steps() const {
  std::vector<kernels::FormulaStep> list;
  for_each([&](const Formula& one) {
    list.push_back({one.operation, static_cast<kernels::Id>(one.node), one.number.value});
  });
  return list;
}

double Formula::value(const Logic& logic, const std::vector<int>& working) const {
  const std::vector<kernels::FormulaStep> list = steps();
  std::vector<double> stack(list.size());
  return kernels::evaluate(list.data(), std::ssize(list), CountedState{logic, working, logic.evaluate(working), stack});
}

void RewardRule::edit_numbers(const std::function<void(Number&)>& change) {
  rate.edit([&](Formula& formula) { change(formula.number); });
  for (auto* amounts : {&per_failure, &per_inspection}) {
    for (auto& entry : *amounts) change(entry.second);
  }
  change(per_outage);
}

}  // namespace nines
