#include "host/reading/arithmetic.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/reading/scanner.hpp"

namespace nines {
namespace {

TimeUnit unit_of(const Model& model) {
  const auto unit = find_time_unit(model.time_unit.text.empty() ? "h" : model.time_unit.text);
  if (!unit) {
    Place{model.source, model.time_unit.line}.fail("unknown time_unit " + quote(model.time_unit.text),
                                                   fmt::format("use {}", kUnitList));
  }
  return *unit;
}

std::string_view dimension_name(double time_power) {
  if (time_power == 1) return "a time";
  if (time_power == -1) return "a rate";
  return time_power == 0 ? "a plain number" : "a power of time";
}

}  // namespace

///   sum     = product {("+" | "-") product}
///   product = signed {("*" | "/" | "per") signed}
///   signed  = ("+" | "-") signed | atom ["^" signed]
///   atom    = number ["%" | unit] | parameter | unit | "(" sum ")"
class Arithmetic::Parser {
 public:
  Parser(Arithmetic& arithmetic, std::string_view text, const Place& place)
      : arithmetic_(arithmetic), scanner_(text, place) {}

  Measured whole() {
    Measured result = sum();
    scanner_.expect_end();
    return result;
  }

 private:
  Measured sum() {
    Measured left = product();
    for (;;) {
      const bool adds = scanner_.take("+");
      if (!adds && !scanner_.take("-")) return left;
      const Measured right = product();
      if (left.time_power != 0 && right.time_power != 0 && left.time_power != right.time_power) {
        scanner_.fail("a sum of unlike units", "add times to times and rates to rates");
      }
      left = {adds ? left.number + right.number : left.number - right.number,
              left.time_power != 0 ? left.time_power : right.time_power};
    }
  }

  Measured product() {
    Measured left = signed_power();
    for (;;) {
      const bool multiplies = scanner_.take("*");
      if (!multiplies && !scanner_.take("/") && !scanner_.take_word("per")) return left;
      const Measured right = signed_power();
      left = multiplies ? Measured{left.number * right.number, left.time_power + right.time_power}
                        : Measured{left.number / right.number, left.time_power - right.time_power};
    }
  }

  Measured signed_power() {
    const Scanner::Nested nested(scanner_, arithmetic_.depth_);
    if (scanner_.take("+")) return signed_power();
    if (scanner_.take("-")) {
      const Measured inner = signed_power();
      return {Number{} - inner.number, inner.time_power};
    }
    Measured base = atom();
    if (!scanner_.take("^")) return base;
    const Measured exponent = signed_power();
    if (exponent.time_power != 0) scanner_.fail("an exponent with a unit", "put the power in parentheses");
    const double x = base.number.value;
    const double y = exponent.number.value;
    const double power = std::pow(x, y);
    return {chain_rule(power, base.number, y * std::pow(x, y - 1), exponent.number, power * std::log(x)),
            base.time_power * y};
  }

  Measured atom() {
    if (scanner_.take("(")) {
      Measured inner = sum();
      scanner_.expect(")");
      return inner;
    }
    if (const auto number = scanner_.take_number()) return with_suffix(*number);
    const auto name = scanner_.take_name(false);
    if (!name) scanner_.fail_expecting("a number or a parameter");
    if (const auto index = find_name(*name, arithmetic_.names_)) return arithmetic_.parameter(*index);
    // A lone "d" or "s" is more likely a misspelt parameter than a unit, except in "2/d".
    if (const auto unit = find_time_unit(*name); unit && after_number_) return in_model_unit(1, *unit);
    scanner_.fail("unknown parameter " + quote(*name), suggest(*name, arithmetic_.names_));
  }

  Measured with_suffix(double number) {
    after_number_ = true;
    if (scanner_.take("%")) return {{number / 100}};
    if (Scanner ahead = scanner_; ahead.take_word("per")) return {{number}};
    const auto word = scanner_.take_name(false);
    if (!word) return {{number}};
    const auto unit = find_time_unit(*word);
    if (!unit)
      scanner_.fail("unknown unit " + quote(*word), fmt::format("use {}, or write '*' before a parameter", kUnitList));
    return in_model_unit(number, *unit);
  }

  Measured in_model_unit(double number, const TimeUnit& unit) const {
    return {{number * unit.hours / arithmetic_.unit_.hours}, 1};
  }

  Arithmetic& arithmetic_;
  Scanner scanner_;
  bool after_number_ = false;
};

Arithmetic::Arithmetic(const Model& model, std::vector<std::string> wrt)
    : model_(model), wrt_(std::move(wrt)), unit_(unit_of(model)), known_(model.parameters.size()) {
  for (const auto& entry : model.parameters) names_.push_back(entry.first);
  for (std::size_t index = 0; index < names_.size(); ++index) parameter(index);
}

Arithmetic::Measured Arithmetic::evaluate(const Value& value, const Place& place) {
  Measured result = value.expression ? Parser(*this, *value.expression, place).whole() : Measured{{value.number}};
  if (!std::isfinite(result.number.value)) {
    place.fail(fmt::format("{} is not a finite number",
                           value.expression ? quote(*value.expression) : fmt::format("{}", value.number)),
               "give a finite one, and look for a division by zero");
  }
  if (!std::ranges::all_of(result.number.slopes, [](double slope) { return std::isfinite(slope); })) {
    place.fail("this value has no finite derivative", "leave its parameters out of --wrt");
  }
  return result;
}

Number Arithmetic::evaluate(const Value& value, Dimension dimension, const Place& place) {
  const Place here = place.at(value.line);
  const Measured result = evaluate(value, here);
  const auto wanted = static_cast<double>(dimension);
  if (result.time_power != 0 && result.time_power != wanted) {
    here.fail(fmt::format("{} is {}, but {} belongs here", quote(value.expression.value_or("")),
                          dimension_name(result.time_power), dimension_name(wanted)),
              "write a time as \"6.5 d\" and a rate as \"2/y\"");
  }
  return result.number;
}

Number Arithmetic::parameter(const std::string& name) { return parameter(find_name(name, names_).value_or(0)).number; }

Arithmetic::Measured Arithmetic::parameter(std::size_t index) {
  if (const std::optional<Measured>& known = known_[index]) return *known;
  const Value& value = model_.parameters.at(names_[index]);
  const Place place{model_.source, value.line, "parameter " + quote(names_[index])};
  if (auto step = std::ranges::find(under_way_, index); step != under_way_.end()) {
    std::string cycle;
    for (; step != under_way_.end(); ++step) cycle += quote(names_[*step]) + " -> ";
    place.fail("the parameters form a cycle, " + cycle + quote(names_[index]), "give one of them a number");
  }
  under_way_.push_back(index);
  Measured result = evaluate(value, place);
  under_way_.pop_back();
  for (std::size_t p = 0; p < wrt_.size(); ++p) {
    if (wrt_[p] == names_[index]) result.number.mark(p);
  }
  known_[index] = result;
  return result;
}

double parse_time(const Model& model, std::string_view text) {
  return Arithmetic(model, {}).evaluate(Value(std::string(text)), Dimension::time, Place{"", 0, "the horizon"}).value;
}

}  // namespace nines
