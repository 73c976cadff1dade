// Tabulates the laws, so that an event costs no logarithm and no power.
#pragma once

#include "host/model/system.hpp"

namespace nines {

/// Of any value that is read from a curve, relatively.
inline constexpr double kCurveError = 1e-6;

struct LawTables {
  explicit LawTables(const std::vector<Distribution>& given);

  std::vector<kernels::Law> laws;  ///< never empty
  std::vector<kernels::Phase> phases;
  std::vector<kernels::Piece> pieces;
};

}  // namespace nines
