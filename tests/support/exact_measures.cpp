// Measures of a Chain, by methods that never subtract and so keep their relative accuracy.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/reading/arithmetic.hpp"
#include "tests/support/exact_chain.hpp"

namespace nines::test {
namespace {

using Matrix = Chain::Matrix;
using Vector = std::vector<double>;

double sum_of(const Vector& values, std::size_t count) {
  return std::accumulate(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(count), 0.0);
}

/// By state reduction. Empty unless every state leads to state 0.
Vector stationary(Matrix rates) {
  const std::size_t size = rates.size();
  for (std::size_t k = size - 1; k > 0; --k) {
    const double out = sum_of(rates[k], k);
    if (out == 0) return {};
    for (std::size_t i = 0; i < k; ++i) {
      const double share = rates[i][k] /= out;
      for (std::size_t j = 0; j < k && share > 0; ++j) rates[i][j] += share * rates[k][j];
    }
  }
  Vector chances{1};
  for (std::size_t k = 1; k < size; ++k) {
    double chance = 0;
    for (std::size_t i = 0; i < k; ++i) chance += chances[i] * rates[i][k];
    chances.push_back(chance);
  }
  const double total = sum_of(chances, size);
  for (double& chance : chances) chance /= total;
  return chances;
}

double steady_value(const Chain& chain, bool is_mtbf) {
  const Vector chances = stationary(chain.rates);
  double down = 0;
  double passages = 0;
  for (std::size_t i = 0; i < chances.size(); ++i) {
    down += chain.down[i] ? chances[i] : 0;
    for (std::size_t j = 0; j < chances.size(); ++j)
      passages += !chain.down[i] && chain.down[j] ? chances[i] * chain.rates[i][j] : 0;
  }
  return passages == 0 ? NAN : is_mtbf ? 1 / passages : down;
}

/// Failures lead to a new first state, which starts the system again at rate 1: MTTF = time up / time there.
double mean_time_to_failure(const Chain& chain) {
  const std::size_t size = chain.rates.size();
  Matrix rates(size + 1, Vector(size + 1));
  for (std::size_t i = 0; i < size; ++i) {
    rates[0][i + 1] = chain.start[i];
    for (std::size_t j = 0; j < size; ++j) rates[i + 1][chain.down[j] ? 0 : j + 1] += chain.rates[i][j];
    if (chain.down[i]) rates[i + 1][0] = 1;
  }
  const Vector chances = stationary(rates);
  return chances.empty() ? NAN : std::accumulate(chances.begin() + 1, chances.end(), 0.0) / chances[0];
}

Matrix product(const Matrix& a, const Matrix& b) {
  Matrix result(a.size(), Vector(b.size()));
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t k = 0; k < b.size(); ++k) {
      for (std::size_t j = 0; j < b.size() && a[i][k] > 0; ++j) result[i][j] += a[i][k] * b[k][j];
    }
  }
  return result;
}

/// start · e^(Qt), for Q with a last column that accrues: a series for a short step, then squaring.
double accrued(Matrix generator, const Vector& start, const Vector& exits, double time) {
  const std::size_t size = generator.size();
  const double fastest = 1.01 * std::ranges::max(exits);
  const int squarings = std::max(0, static_cast<int>(std::ceil(std::log2(fastest * time))));
  const double step = std::ldexp(time, -squarings);
  Matrix term(size, Vector(size));
  for (std::size_t i = 0; i < size; ++i) {
    generator[i][i] = fastest - exits[i];
    term[i][i] = std::exp(-fastest * step);
  }
  Matrix power = term;
  for (int k = 1; k <= 32; ++k) {
    term = product(generator, term);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) power[i][j] += term[i][j] *= step / k;
    }
  }
  for (int i = 0; i < squarings; ++i) power = product(power, power);
  return product({start}, power).front().back();
}

double mission(const Chain& chain, double time, bool counts_down_time) {
  const std::size_t size = chain.rates.size();
  Matrix generator(size + 1, Vector(size + 1));
  Vector exits(size + 1);
  for (std::size_t i = 0; i < size; ++i) {
    if (chain.down[i] && !counts_down_time) continue;
    for (std::size_t j = 0; j < size; ++j)
      generator[i][chain.down[j] && !counts_down_time ? size : j] += chain.rates[i][j];
    exits[i] = sum_of(chain.rates[i], size);
    if (chain.down[i]) generator[i][size] = 1 / time;
  }
  Vector start = chain.start;
  start.push_back(0);
  return accrued(generator, start, exits, time);
}

}  // namespace

double exact(const Chain& chain, const Measure& measure) {
  if (measure.kind == MeasureKind::mttf) return mean_time_to_failure(chain);
  if (!measure.time) return steady_value(chain, measure.kind == MeasureKind::mtbf);
  return mission(chain, *measure.time, measure.kind == MeasureKind::interval_unavailability);
}

double exact(const Model& model, const Measure& measure) {
  const std::optional<Chain> chain = chain_of(model);
  return chain ? exact(*chain, measure) : NAN;
}

double exact_derivative(const Model& model, const Measure& measure, const std::string& parameter) {
  const double value = Arithmetic(model, {}).parameter(parameter).value;
  const auto secant = [&](double step) {
    return (exact(Model(model).set(parameter, value + step), measure) -
            exact(Model(model).set(parameter, value - step), measure)) /
           (2 * step);
  };
  return (4 * secant(2e-4 * value) - secant(4e-4 * value)) / 3;  // Richardson's extrapolation
}

}  // namespace nines::test
