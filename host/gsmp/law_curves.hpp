// The laws in single precision, as kernels::gsmp::Curves.
#pragma once

#include "host/gsmp/gsmp_layout.hpp"
#include "kernels/process/gsmp/tables.hpp"

namespace nines {

/// Of the mean of anything that is read from a curve, relatively.
inline constexpr double kLawCurveError = 2e-5;

/// Both throw Declined where a law has a corner that cubics cannot follow.
class LawCurves {
 public:
  /// The time by cumulative hazard. Returns its first piece.
  kernels::gsmp::Word add_inverse(const Distribution& law);
  /// Fills in what a group needs of its life.
  void add_life(const GsmpLayout::Ageing& ageing, kernels::gsmp::AgeingGroup& group);

  std::vector<kernels::gsmp::Record> pieces;

 private:
  /// `density` is what an error at x counts for.
  kernels::gsmp::Word add(const std::function<double(double)>& function, const std::function<double(double)>& density);

  std::vector<std::pair<GsmpLayout::Ageing, kernels::gsmp::AgeingGroup>> lives_;
};

}  // namespace nines
