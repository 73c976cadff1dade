#include "host/output/as_given.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/text/text.hpp"

namespace nines {

std::string as_given(const Value& value) { return value.expression.value_or(fmt::format("{}", value.number)); }

std::string as_given(const std::map<std::string, Value>& values) {
  Words pairs;
  for (const auto& [key, value] : values) pairs.push_back(fmt::format("{} = {}", key, as_given(value)));
  return fmt::format("{}", fmt::join(pairs, ", "));
}

std::string as_given(const Law& law) {
  std::string keys = as_given(law.values);
  for (const auto& [key, list] : law.lists) {
    Words items;
    std::ranges::transform(list, std::back_inserter(items), [](const Value& value) { return as_given(value); });
    keys += fmt::format("{}{} = [{}]", keys.empty() ? "" : ", ", key, fmt::join(items, ", "));
  }
  for (const Law& part : law.of) keys += (keys.empty() ? "" : ", ") + as_given(part);
  return fmt::format("{} ({})", law.family.text.empty() ? "exponential" : law.family.text, keys);
}

}  // namespace nines
