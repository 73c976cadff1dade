// A reward's rate: arithmetic over the state, in postfix order.
#pragma once

#include "kernels/process/laws/laws.hpp"

namespace nines::kernels {

enum class Operation : Id {
  number,
  count,  ///< the working units that a node counts
  truth,  ///< of a node: 1 or 0
  exp,
  log,
  add,
  subtract,
  multiply,
  divide,
  power,
  min,
  max,
  choose,  ///< the first of two operands if its node is true, and else the second
};

struct FormulaStep {
  Operation operation;
  Id node;
  double number;
};

/// Whole powers are exact, and may have any base.
NINES_CALL double any_power(double base, double exponent) {
  constexpr double kMostFactors = 64;
  const double size = greater(exponent, -exponent);
  if (!(size <= kMostFactors && size == to_real(to_int(size))))
    return base > 0 || (base == 0 && exponent > 0) ? power(base, exponent) : __builtin_nan("");
  double product = 1;
  for (Id i = to_int(size); i > 0; --i) product *= base;
  return exponent < 0 ? 1 / product : product;
}

/// `state` has count(node) and holds(node), and a stack to work on: operand(place) and set_operand(place, value).
/// Both operands of a choice are worked out, and the one that is not taken need not be finite.
template <class State>
NINES_CALL double evaluate(const FormulaStep* steps, Id size, const State& state) {
  double top = 0;
  for (Id s = 0, depth = 0; s < size; ++s) {
    const auto [operation, node, number] = steps[s];
    if (operation <= Operation::truth) state.set_operand(depth++, top);
    const double below = operation >= Operation::add ? state.operand(--depth) : 0;
    switch (operation) {
      case Operation::number:
        top = number;
        break;
      case Operation::count:
        top = state.count(node);
        break;
      case Operation::truth:
        top = state.holds(node) ? 1 : 0;
        break;
      case Operation::exp:
        top = exponential(top);
        break;
      case Operation::log:
        top = top > 0 ? logarithm(top) : __builtin_nan("");
        break;
      case Operation::add:
        top = below + top;
        break;
      case Operation::subtract:
        top = below - top;
        break;
      case Operation::multiply:
        top = below * top;
        break;
      case Operation::divide:
        top = below / top;
        break;
      case Operation::power:
        top = any_power(below, top);
        break;
      case Operation::min:
        top = lesser(below, top);
        break;
      case Operation::max:
        top = greater(below, top);
        break;
      case Operation::choose:
        top = state.holds(node) ? below : top;
        break;
    }
  }
  return top;
}

}  // namespace nines::kernels
