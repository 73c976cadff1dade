// Independent units need no simulation: in the long run each is an alternating renewal process, which depends on the
// means alone, and without repair each follows its law.
#include <utility>

#include "host/engines/engines.hpp"
#include "host/estimators/independent_parts.hpp"

namespace nines {
namespace {

class ClosedForm final : public Engine {
 public:
  ClosedForm(System part, bool is_one_unit) : part_(std::move(part)), is_one_unit_(is_one_unit) {}

  Assessment assess(const Query& query, Budget /*budget*/) override {
    constexpr double kRounding = 1e-9;
    const Type& type = part_.type_of(0);
    if (query.form == Query::Form::complement) return Offer{constant(survival_by(query.time).give_or_take(kRounding))};
    const bool is_lasting =
        type.never_repaired() && query.is_mission() && query.reward != Reward::down_time && !query.is_bound();
    const bool alternates = query.is_mission() && query.reward == Reward::down_at_end && is_two_state_chain(type);
    if (!is_lasting && !alternates && !query.is_long_run())
      return Reason{"with repair it knows only the long run, and one moment of exponential laws"};

    const Outage unit = type.never_repaired() ? Outage{chance_by(type, is_lasting ? query.time : 0)}
                        : alternates          ? Outage{chance_at(type, query.time)}
                                              : in_the_long_run(type);
    const Outage group =
        is_one_unit_ ? unit : binomial_tail(type.count - part_.logic[part_.up].need + 1, type.count, unit);
    Quantity result = query == kOutageRate ? group.frequency : group.chance;
    const double value = result.value.value;
    result.value.bias_bound += kRounding * (query == kOutageRate ? value : std::min(value, 1 - value));
    return Offer{constant(result), {.reasons = {"independent units combined exactly"}}};
  }

 private:
  static double hazard_by(const Type& type, double time) {
    const kernels::LawView life = type.life.view();
    return type.life.is_general() ? life.hazard(type.age + time).cumulative - life.hazard(type.age).cumulative
                                  : type.life.rate.value * time;
  }

  static Quantity chance_by(const Type& type, double time) {
    Linear chance = type.failed_at_start - (1 - type.failed_at_start) * std::expm1(-hazard_by(type, time));
    if (time == 0 || !type.life.may_end_before(type.age + time) || chance.value > 2 * kLeastNormal) return {chance, {}};
    chance.bias_bound = std::exchange(chance.value, 0);  // hazards saturate there, and so are only bounds
    return not_zero({chance, {}});
  }

  Quantity survival_by(double time) const {
    const Type& type = part_.type_of(0);
    const double unit = (1 - type.failed_at_start) * std::exp(-hazard_by(type, time));
    return is_one_unit_ ? unit : binomial_tail(part_.logic[part_.up].need, type.count, {unit}).chance;
  }

  static bool is_two_state_chain(const Type& type) {
    return type.modes.size() == 1 && !type.life.is_general() && !type.modes.front().delay.exists() &&
           type.modes.front().repair.law.family == kernels::Family::exponential;
  }

  static Quantity chance_at(const Type& type, double time) {
    const double rate = type.life.rate.value + type.modes.front().repair.rate.value;
    const Quantity chance =
        type.failed_at_start * std::exp(-rate * time) - type.life.rate.value / rate * std::expm1(-rate * time);
    return time > 0 ? not_zero(chance) : chance;
  }

  static Outage in_the_long_run(const Type& type) {
    double noticed = 0;
    for (const FailureMode& mode : type.modes)
      noticed += mode.repair.is_instant() && !mode.delay.exists() ? 0 : mode.probability.value;
    const double cycle = type.life.law.mean + type.mean_repair_time();
    return {type.mean_repair_time() / cycle, noticed / cycle};
  }

  System part_;
  bool is_one_unit_;
};

}  // namespace

std::unique_ptr<Engine> make_closed_form(const System& part, bool is_one_unit) {
  return std::make_unique<ClosedForm>(part, is_one_unit);
}

}  // namespace nines
