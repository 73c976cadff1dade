// The units in which the measures of a reward come out.
#pragma once

#include "nines/model.hpp"
#include "nines/report.hpp"

namespace nines {

/// Fills in Result::unit. A reward's unit is that of its rate, such as MW. But where events earn too, it is that of
/// what they earn, such as EUR.
void add_reward_units(Report& report, const Model& model);

}  // namespace nines
