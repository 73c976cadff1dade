// The project's speed targets, each a ratio within one run.
#pragma once

#include "bench/backends.hpp"
#include "bench/yardstick.hpp"

namespace nines::bench {

struct TargetRow {
  std::string work;
  std::string ratio;  ///< what is divided by what
  double figure = 0;
  double target = 0;
  bool is_ceiling = false;

  bool met() const { return is_ceiling ? figure <= target : figure >= target; }
};

/// `computer` holds the back ends' rows for computer.toml's MTTF under bfb.
std::vector<TargetRow> measure_targets(const Yardstick& yardstick, const std::vector<BackendRow>& computer,
                                       double seconds_each);
/// Times to a given accuracy, against another build's `nines`. The targets are for release 0.1.0.
std::vector<TargetRow> compare_with(const std::string& other_program);

}  // namespace nines::bench
