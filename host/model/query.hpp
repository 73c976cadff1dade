// What an engine is asked. Every public measure is an estimator over a few queries.
#pragma once

#include <compare>

#include "kernels/lanes/portable.hpp"
#include "kernels/lanes/reward.hpp"

namespace nines {

using kernels::Horizon;
using kernels::Reward;

/// The mean of a reward over a horizon. Down time is always given as a share of the time.
struct Query {
  enum class Form : std::uint8_t {
    mean,
    complement,  ///< 1 − mean, to its own digits
    lower_bound,
    upper_bound,
    tail,  ///< the exponential tail of the survival curve
    percentile,
  };

  Horizon horizon = Horizon::long_run;
  Reward reward = Reward::down_time;
  double time = kernels::kInfinity;  ///< of a mission
  Form form = Form::mean;
  int percent = 0;

  bool is_long_run() const { return horizon == Horizon::long_run; }
  bool is_mission() const { return horizon == Horizon::mission; }
  bool is_bound() const { return form == Form::lower_bound || form == Form::upper_bound; }
  bool stops_when_down() const { return reward == Reward::first_outage || reward == Reward::time; }
  Query until(double other_time) const { return {horizon, reward, other_time, form}; }

  auto operator<=>(const Query&) const = default;
};

inline constexpr Query kUnavailability{Horizon::long_run, Reward::down_time};
inline constexpr Query kOutageRate{Horizon::long_run, Reward::outages};
inline constexpr Query kMttf{Horizon::lifetime, Reward::time};
inline constexpr Query kTail{Horizon::lifetime, Reward::time, kernels::kInfinity, Query::Form::tail};
/// The rate of outages in a system that starts anew after each, which is 1 / MTTF.
inline constexpr Query kRenewalRate{Horizon::long_run, Reward::time};

constexpr Query over_mission(Reward reward, double time) { return {Horizon::mission, reward, time}; }

/// The same for one path of a Markov chain, such as a regenerative cycle.
struct PathQuery {
  Reward reward = Reward::first_outage;
  bool whole = false;  ///< the path goes on past its first down state
  double tilt = 0;     ///< a reward at time w counts e^(−tilt·w)
};

}  // namespace nines
