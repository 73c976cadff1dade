// Evaluates a model's numbers.
#pragma once
#include <boost/multiprecision/cpp_bin_float.hpp>

#include "host/model/number.hpp"
#include "host/text/text.hpp"
#include "host/text/units.hpp"
#include "nines/model.hpp"

namespace nines {

/// The power of time in a unit.
enum class Dimension : std::int8_t { rate = -1, none = 0, time = 1 };

/// A number in the model's unit, and the power of time in that.
struct Amount {
  double value = 0;
  double time_power = 0;
};

struct ParameterLaw;

class Arithmetic {
 public:
  /// A parameter that takes another value than the model gives it, in the same unit.
  struct Shift {
    std::string parameter;
    double value;
  };
  /// Derivative p of every result is for the parameter named `wrt[p]`, if there is one.
  /// The model must outlive this.
  Arithmetic(const Model& model, std::vector<std::string> wrt, std::optional<Shift> shift = {});

  /// Also those that nothing uses.
  void check_parameters(Complaints& complaints);

  /// A bare number may stand for any dimension; written units must fit. The result is finite.
  Number evaluate(const Value& value, Dimension dimension, const Place& place);
  /// Of any dimension.
  Number number(const Value& value, const Place& place) { return evaluate(value, place.at(value.line)).number(); }
  const Names& parameters() const { return names_; }
  /// Of any dimension. It refuses a value that depends on `wrt`.
  Amount amount(const Value& value, const Place& place);
  /// A value that evaluates to it.
  Value written(const Amount& amount) const;
  Number parameter(const std::string& name);
  /// Until the next call these stand in arithmetic as parameters do, and hide those of the same name.
  void set_locals(const std::map<std::string, Value>& locals, const Place& place);
  Amount amount_of(const std::string& name);
  /// From now on an uncertain parameter takes this value in place of its mean.
  void draw_with(std::function<double(const std::string& parameter, const ParameterLaw&)> draw) {
    draw_ = std::move(draw);
  }
  const TimeUnit& unit() const { return unit_; }

 private:
  class Parser;
  /// Enough digits that 1 − (1 − p)^n keeps those of a double for any p in range.
  using Precise =
      boost::multiprecision::number<boost::multiprecision::cpp_bin_float<130>, boost::multiprecision::et_off>;
  struct Measured {
    Precise value;
    std::vector<double> derivatives = {};
    double time_power = 0;

    Number number() const { return {static_cast<double>(value), derivatives}; }
  };
  /// The decimal that was written for it, so that 1 − 0.999999999999 is 1e-12.
  static Precise as_written(double number);

  Measured evaluate(const Value& value, const Place& place);
  Measured parameter(std::size_t index);
  Measured uncertain(const std::string& name, const Place& place);

  const Model& model_;
  std::vector<std::string> wrt_;
  std::optional<Shift> shift_;
  TimeUnit unit_;
  Names names_;
  std::vector<std::optional<Measured>> known_;
  std::map<std::string, Measured> locals_;  ///< by folded name
  std::vector<std::size_t> under_way_;
  std::function<double(const std::string&, const ParameterLaw&)> draw_;
  int depth_ = 0;
};

}  // namespace nines
