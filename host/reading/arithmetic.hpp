// Evaluates a model's numbers.
#pragma once

#include "host/model/number.hpp"
#include "host/reading/text.hpp"
#include "host/reading/units.hpp"
#include "nines/model.hpp"

namespace nines {

/// The power of time in a unit.
enum class Dimension : std::int8_t { rate = -1, none = 0, time = 1 };

class Arithmetic {
 public:
  /// Slope p of every result is its derivative for the parameter named `wrt[p]`, if there is one.
  /// The model must outlive this.
  Arithmetic(const Model& model, std::vector<std::string> wrt);

  /// A bare number may stand for any dimension; written units must fit. The result is finite.
  Number evaluate(const Value& value, Dimension dimension, const Place& place);
  Number parameter(const std::string& name);
  const TimeUnit& unit() const { return unit_; }

 private:
  class Parser;
  struct Measured {
    Number number;
    double time_power = 0;
  };

  Measured evaluate(const Value& value, const Place& place);
  Measured parameter(std::size_t index);

  const Model& model_;
  std::vector<std::string> wrt_;
  TimeUnit unit_;
  std::vector<std::string> names_;
  std::vector<std::optional<Measured>> known_;
  std::vector<std::size_t> under_way_;
  int depth_ = 0;
};

}  // namespace nines
