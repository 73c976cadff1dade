// What a run found.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "nines/measure.hpp"

namespace nines {

struct Checkpoint {
  std::uint64_t transitions = 0;
  double rel_error = 0;
};

/// A number that the run could not give is NaN.
struct Result {
  Measure measure;
  std::optional<std::string> wrt;  ///< set for a derivative
  std::string method;              ///< what really ran
  double estimate = 0;
  double std_error = 0;
  double lower = 0;
  double upper = 0;
  std::optional<double> elasticity;  ///< derivative × parameter / value
  std::uint64_t samples = 0;
  /// The accuracy asked for was reached, and the interval can be trusted. If not, the warnings say why.
  bool converged = false;
  std::vector<std::string> warnings;
  std::vector<Checkpoint> history;
};

struct Report {
  std::string model;
  std::string time_unit;
  std::string backend;
  std::string device;
  std::string choice;  ///< what `auto` chose and why, in one line
  std::uint64_t seed = 0;
  double confidence = 0;
  std::uint64_t transitions = 0;  ///< failures and repairs simulated, pilot runs included
  double seconds = 0;
  /// In the order asked for, each measure followed by its derivatives.
  std::vector<Result> results;

  bool converged() const;
};

/// One report, or one for each value of a swept parameter.
struct Study {
  std::string parameter = {};  ///< empty without a sweep
  std::vector<std::string> values = {};
  std::vector<Report> reports = {};
};

}  // namespace nines
