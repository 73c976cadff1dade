// A model's numbers and laws, as its author wrote them.
#pragma once

#include "nines/model.hpp"

namespace nines {

std::string as_given(const Value& value);
/// Such as "shape = 2, scale = 1 y".
std::string as_given(const std::map<std::string, Value>& values);
std::string as_given(const Law& law);

}  // namespace nines
