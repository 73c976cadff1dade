// Which formula a guide gets, and how large an atlas.
#pragma once

#include "host/methods/solver.hpp"

namespace nines {

/// The work that a run with this guide would need.
using Forecast = std::function<double(const Guide&)>;

/// The cheapest guide that makes the work small, with care for what a pilot cannot see. The formula alone will do where
/// it suits the model; otherwise an atlas is added.
Guide choose_guide(const Layout& layout, const GuideGoal& goal, const Forecast& forecast, const Setting& setting);

/// Words for the report.
std::string reason_for(const Guide& guide);

}  // namespace nines
