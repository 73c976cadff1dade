// The command line, a thin client of the public API.
#pragma once

#include "nines/options.hpp"

namespace nines::cli {

enum ExitStatus : std::uint8_t { kDone = 0, kRunFailed = 1, kBadInput = 2, kNotConverged = 3 };

struct Outcome {
  ExitStatus status = kDone;
  std::string error = {};  ///< for standard error, with its line end
};

/// With a team, only rank 0 prints results.
Outcome run_command(const std::vector<std::string>& arguments, Team* team = nullptr);

}  // namespace nines::cli
