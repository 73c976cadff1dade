// A model's counts, amounts and names, each checked for what its place allows.
#pragma once

#include <fmt/format.h>

#include <cmath>

#include "host/model/system.hpp"
#include "host/reading/arithmetic.hpp"

namespace nines {

template <class Item>
Names unique_names(const std::vector<Item>& items, std::string_view what, const Place& place) {
  Names names;
  for (const Item& item : items) {
    if (item.name.empty()) place.fail(fmt::format("a {} has no name", what), "give it one");
    if (const Index next = names.size(); names.add(item.name) != next)
      place.fail(fmt::format("two {}s are called {}", what, quote(item.name)), "rename one");
  }
  return names;
}

inline Index index_of(const Text& name, const Names& names, std::string_view what, const Place& place) {
  const std::optional<Index> index = names.find(trimmed(name.text));
  if (!index)
    place.at(name.line).fail(fmt::format("unknown {} {}", what, quote(name.text)), suggest(name.text, names.words()));
  return *index;
}

struct CheckedValues {
  double constant(const Value& value, const Place& place) const {
    const Number number = arithmetic.evaluate(value, Dimension::none, place);
    if (number.varies()) {
      place.at(value.line)
          .fail("a parameter in --wrt sets this count or rank, which has no derivative",
                "compare its values with --sweep");
    }
    return number.value;
  }

  double whole_number(const Value& value, int least, double most, const Place& place) const {
    const double number = constant(value, place);
    if (std::abs(number - std::round(number)) > 1e-9 || number < least || number > most) {
      place.at(value.line)
          .fail(fmt::format("{} is no possible count", number),
                fmt::format("use a whole number from {} to {}", least, most));
    }
    return std::round(number);
  }

  int count(const Value& value, int least, const Place& place) const {
    return static_cast<int>(whole_number(value, least, kMostUnits, place));
  }

  double not_negative(const Value& value, Dimension dimension, const Place& place) const {
    const double number = arithmetic.evaluate(value, dimension, place).value;
    if (number < 0) place.at(value.line).fail(fmt::format("{:g} is negative", number), "give a positive number");
    return number;
  }

  Arithmetic& arithmetic;
};

}  // namespace nines
