#include "host/text/units.hpp"

#include <array>

#include "host/text/text.hpp"

namespace nines {

std::optional<TimeUnit> find_time_unit(std::string_view word) {
  struct Spelling {
    TimeUnit unit;
    std::string_view name, short_name;
  };
  constexpr std::array<Spelling, 8> kSpellings{{{{"ms", 1 / 3.6e6}, "millisecond", "msec"},
                                                {{"s", 1 / 3600.0}, "second", "sec"},
                                                {{"min", 1 / 60.0}, "minute", "min"},
                                                {{"h", 1}, "hour", "hr"},
                                                {{"d", 24}, "day", "day"},
                                                {{"w", 168}, "week", "wk"},
                                                {{"mo", kHoursPerYear / 12}, "month", "month"},
                                                {{"y", kHoursPerYear}, "year", "yr"}}};
  const std::string small = folded(trimmed(word));
  const std::string singular = small.ends_with('s') ? small.substr(0, small.size() - 1) : small;
  for (const Spelling& spelling : kSpellings) {
    if (small == spelling.unit.symbol || singular == spelling.name || singular == spelling.short_name)
      return spelling.unit;
  }
  return std::nullopt;
}

}  // namespace nines
