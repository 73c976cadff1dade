// How many samples each experiment should have. Work goes where it cuts the error most: n ∝ σ/√cost.
#pragma once

#include "host/running/interval.hpp"

namespace nines {

/// By source, to bring the half-width down to `target`.
std::vector<double> samples_for_width(const Interval& interval, double target);
/// By source, to reach this many in all.
std::vector<double> samples_for_total(const Interval& interval, double total);
/// What it would take to get there.
double work_until(const Interval& interval, const std::vector<double>& samples);

}  // namespace nines
