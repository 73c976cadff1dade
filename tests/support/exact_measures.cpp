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

Matrix product(const Matrix& a, const Matrix& b) {
  Matrix result(a.size(), Vector(b.size()));
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t k = 0; k < b.size(); ++k) {
      for (std::size_t j = 0; j < b.size() && a[i][k] > 0; ++j) result[i][j] += a[i][k] * b[k][j];
    }
  }
  return result;
}

/// e^(Qt), for Q with a last column that accrues: a series for a short step, then squaring.
Matrix exponential_of(Matrix generator, const Vector& exits, double time) {
  const std::size_t size = generator.size();
  const double fastest = 1.01 * std::ranges::max(exits);
  const int squarings = static_cast<int>(std::ceil(std::log2(std::max(fastest * time, 1.0))));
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
  return power;
}

/// What a matrix's last column accrues. The first two end with the first outage.
enum class Accrual : std::uint8_t { loss, time_alive, down_time, passages };

bool ends_when_down(Accrual accrual) { return accrual == Accrual::loss || accrual == Accrual::time_alive; }

/// Rates or chances, with a column for what their passages from up to down accrue.
Matrix with_accrual(const Chain& chain, const Matrix& moves, Accrual accrual) {
  const std::size_t size = moves.size();
  Matrix result(size + 1, Vector(size + 1));
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      result[i][j] = ends_when_down(accrual) && (chain.down[i] || chain.down[j]) ? 0 : moves[i][j];
      const bool counts = accrual == Accrual::loss || accrual == Accrual::passages;
      result[i][size] += counts && !chain.down[i] && chain.down[j] ? moves[i][j] : 0;
    }
  }
  return result;
}

Matrix accruing_rates(const Chain& chain, Accrual accrual) {
  Matrix rates = with_accrual(chain, chain.rates, accrual);
  for (std::size_t i = 0; i < chain.down.size(); ++i)
    rates[i].back() += accrual == (chain.down[i] ? Accrual::down_time : Accrual::time_alive) ? 1 : 0;
  return rates;
}

Matrix between_inspections(const Chain& chain, Accrual accrual, double time) {
  Vector exits;
  for (const Vector& row : chain.rates) exits.push_back(sum_of(row, row.size()));
  exits.push_back(0);
  return exponential_of(accruing_rates(chain, accrual), exits, time);
}

/// The chances over one period; or without inspections the rates, which the long run treats alike.
Matrix long_run_step(const Chain& chain, Accrual accrual) {
  if (chain.period == 0) return accruing_rates(chain, accrual);
  Matrix inspected = with_accrual(chain, chain.inspected, accrual);
  inspected.back().back() = 1;
  return product(between_inspections(chain, accrual, chain.period), inspected);
}

Matrix without_accrual(Matrix matrix) {
  matrix.pop_back();
  for (Vector& row : matrix) row.pop_back();
  return matrix;
}

double long_run_rate(const Chain& chain, Accrual accrual) {
  const Matrix step = long_run_step(chain, accrual);
  const Vector chances = stationary(without_accrual(step));
  double sum = 0;
  for (std::size_t i = 0; i < chances.size(); ++i) sum += chances[i] * step[i].back();
  return sum == 0 ? NAN : sum / (chain.period > 0 ? chain.period : 1);
}

/// Failures lead to a new first state, which starts the system again: MTTF = time alive / starts.
double mean_time_to_failure(const Chain& chain) {
  const std::size_t size = chain.rates.size();
  const Matrix step = long_run_step(chain, Accrual::loss);
  Matrix rates(size + 1, Vector(size + 1));
  for (std::size_t i = 0; i < size; ++i) {
    rates[0][i + 1] = chain.down[i] ? 0 : chain.start[i];
    std::copy_n(step[i].begin(), size, rates[i + 1].begin() + 1);
    rates[i + 1][0] = chain.down[i] ? 1 : step[i].back();
  }
  const Vector chances = stationary(rates);
  if (chances.empty()) return NAN;
  const Matrix alive = long_run_step(chain, Accrual::time_alive);
  double time = 0;
  for (std::size_t i = 0; i < size; ++i) time += chances[i + 1] * alive[i].back();
  return time / chances[0];
}

double chance_down(const Chain& chain, const Vector& chances) {
  return std::inner_product(chain.down.begin(), chain.down.end(), chances.begin(), 0.0);
}

/// Each state's chance at this time, and last what has accrued.
Vector mission(const Chain& chain, Accrual accrual, double time) {
  Matrix chances{chain.start};
  chances[0].push_back(accrual == Accrual::down_time ? 0 : chance_down(chain, chain.start));
  const auto periods = static_cast<std::uint64_t>(chain.period > 0 ? time / chain.period : 0);
  Matrix power = periods > 0 ? long_run_step(chain, accrual) : Matrix{};
  for (std::uint64_t left = periods; left > 0; left /= 2, power = product(power, power)) {
    if (left % 2 == 1) chances = product(chances, power);
  }
  return product(chances, between_inspections(chain, accrual, time - static_cast<double>(periods) * chain.period))[0];
}

}  // namespace

double exact(const Chain& chain, const Measure& measure) {
  const double time = measure.time.value_or(0);
  switch (measure.kind) {
    case MeasureKind::unavailability:
      return long_run_rate(chain, Accrual::down_time);
    case MeasureKind::mtbf:
      return 1 / long_run_rate(chain, Accrual::passages);
    case MeasureKind::mean_down_time:
      return exact(chain, unavailability()) * exact(chain, mtbf());
    case MeasureKind::mttf:
      return mean_time_to_failure(chain);
    case MeasureKind::interval_unavailability:
      return mission(chain, Accrual::down_time, time).back() / time;
    case MeasureKind::point_unavailability:
      return chance_down(chain, mission(chain, Accrual::down_time, time));
    case MeasureKind::outages:
      return mission(chain, Accrual::passages, time).back();
    default:
      return mission(chain, Accrual::loss, time).back();
  }
}

Vector exact_beginnings(const Chain& chain) {
  const Vector chances = stationary(chain.rates);
  const double between = exact(chain, mtbf());
  Vector shares(chances.size());
  for (std::size_t i = 0; i < chances.size(); ++i) {
    for (std::size_t j = 0; j < chances.size(); ++j)
      shares[j] += !chain.down[i] && chain.down[j] ? chances[i] * chain.rates[i][j] * between : 0;
  }
  return shares;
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
