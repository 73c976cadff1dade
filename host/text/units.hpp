// Units of time.
#pragma once

#include <optional>
#include <string_view>

namespace nines {

struct TimeUnit {
  std::string_view symbol;
  double hours;
};

inline constexpr double kHoursPerYear = 8760;
inline constexpr std::string_view kUnitList = "ms, s, min, h, d, w, mo or y";

/// By symbol or English name, in any letter case. A bare "m" could be minutes or months, and is neither.
std::optional<TimeUnit> find_time_unit(std::string_view word);

}  // namespace nines
