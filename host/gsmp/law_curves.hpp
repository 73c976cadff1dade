// The laws in single precision, as kernels::gsmp::Curves.
#pragma once

#include <map>

#include "host/gsmp/gsmp_layout.hpp"
#include "kernels/process/gsmp/tables.hpp"

namespace nines {

/// Of the mean of anything that is read from a curve, relatively.
inline constexpr double kLawCurveError = 2e-5;

/// These throw Declined where a law has a corner that cubics cannot follow.
class LawCurves {
 public:
  /// The time by cumulative hazard, in units of the mean, so that laws of one shape share it. Returns its first piece.
  kernels::gsmp::Word add_inverse(const Distribution& law);
  /// With all that it needs of its life.
  kernels::gsmp::UnitType type_for(const GsmpLayout::UnitType& given);

  std::vector<kernels::gsmp::Record> pieces;

 private:
  /// `density` is what an error at x counts for.
  kernels::gsmp::Word add(const std::function<double(double)>& function, const std::function<double(double)>& density);

  /// Of a life with the mean 1.
  kernels::gsmp::UnitType add_life(const Distribution& law, double first_age, double oldest);

  std::map<std::vector<float>, kernels::gsmp::Word> shapes_;
  std::map<std::vector<float>, kernels::gsmp::UnitType> lives_;
};

}  // namespace nines
