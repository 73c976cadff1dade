// A number of the model, with its derivatives.
#pragma once

#include <algorithm>
#include <vector>

namespace nines {

struct Number {
  double value = 0;
  std::vector<double> slopes = {};  ///< by requested parameter; those past its end are 0

  double slope(std::size_t parameter) const { return parameter < slopes.size() ? slopes[parameter] : 0; }
  double log_slope(std::size_t parameter) const { return slope(parameter) == 0 ? 0 : slope(parameter) / value; }
  bool varies() const {
    return std::ranges::any_of(slopes, [](double one) { return one != 0; });
  }
  /// Makes it the parameter itself.
  void mark(std::size_t parameter) {
    slopes.resize(std::max(slopes.size(), parameter + 1));
    slopes[parameter] = 1;
  }
};

/// f(a, b), given its value and its two partial derivatives.
inline Number chain_rule(double value, const Number& a, double by_a, const Number& b, double by_b) {
  Number result{value, std::vector<double>(std::max(a.slopes.size(), b.slopes.size()))};
  for (std::size_t p = 0; p < result.slopes.size(); ++p) {
    result.slopes[p] = (a.slope(p) == 0 ? 0 : a.slope(p) * by_a) + (b.slope(p) == 0 ? 0 : b.slope(p) * by_b);
  }
  return result;
}

inline Number operator+(const Number& a, const Number& b) { return chain_rule(a.value + b.value, a, 1, b, 1); }
inline Number operator-(const Number& a, const Number& b) { return chain_rule(a.value - b.value, a, 1, b, -1); }
inline Number operator*(const Number& a, const Number& b) {
  return chain_rule(a.value * b.value, a, b.value, b, a.value);
}
inline Number operator/(const Number& a, const Number& b) {
  return chain_rule(a.value / b.value, a, 1 / b.value, b, -a.value / b.value / b.value);
}

}  // namespace nines
