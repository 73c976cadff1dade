#include "host/model/reward.hpp"

#include <cmath>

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

/// Each operation is monotone in each operand, but for a pole or a minimum at 0, beside which counts have the value 1.
std::pair<double, double> Formula::range(const Logic& logic, const std::vector<int>& counts) const {
  if (is_number()) return {number.value, number.value};
  if (operation == Operation::count) return {0, value(logic, counts)};
  if (operation == Operation::truth) return {0, 1};
  const auto points_of = [&](const Formula& operand) {
    const auto [low, high] = operand.range(logic, counts);
    return std::array{low, high, std::clamp(-1.0, low, high), std::clamp(0.0, low, high), std::clamp(1.0, low, high)};
  };
  const std::array first = points_of(operands.front());
  const std::array second = operands.size() > 1 ? points_of(operands.back()) : first;
  if (operation == Operation::choose) return {std::min(first[0], second[0]), std::max(first[1], second[1])};
  std::vector<double> values;
  const Logic none;
  Formula corner;
  corner.operation = operation;
  corner.operands.resize(operands.size());
  for (const double a : first) {
    for (const double b : second) {
      corner.operands.back().number.value = b;
      corner.operands.front().number.value = a;
      if (const double result = corner.value(none, {}); std::isfinite(result)) values.push_back(result);
    }
  }
  return values.empty() ? std::pair(0.0, 0.0) : std::pair(std::ranges::min(values), std::ranges::max(values));
}

double RewardRule::greatest_at_once(const Logic& logic, const std::vector<int>& counts, double stay) const {
  const auto [low, high] = rate.range(logic, counts);
  double greatest = std::max(std::max(-low, high) * stay, std::abs(per_outage.value));
  for (const auto* amounts : {&per_failure, &per_inspection}) {
    for (const auto& entry : *amounts) greatest = std::max(greatest, std::abs(entry.second.value));
  }
  return greatest;
}

void RewardRule::edit_numbers(const std::function<void(Number&)>& change) {
  rate.edit([&](Formula& formula) { change(formula.number); });
  for (auto* amounts : {&per_failure, &per_inspection}) {
    for (auto& entry : *amounts) change(entry.second);
  }
  change(per_outage);
}

}  // namespace nines
