#include "host/gsmp/gsmp_design.hpp"

#include "host/gsmp/process_tables.hpp"

namespace nines {
namespace {

using kernels::Reward;

constexpr std::size_t kFirstMoves = 600, kTableGrowth = 3;
/// Of the error asked for. What lies beyond the border is bounded, and in the interval.
constexpr double kBorderShare = 0.05;

}  // namespace

GsmpSampler::GsmpSampler(const EventLayout& events, const Query& query, Runner& runner)
    : relaxation_(events.relaxation),
      query_(query),
      runner_(runner),
      layout_(GsmpLayout::of(events, query)),
      space_(layout_, query.stops_when_down(), runner.threads()),
      horizon_(layout_.horizon) {}

std::optional<GsmpDesign> GsmpSampler::design(std::size_t most_moves) {
  while (space_.has_border() && space_.moves() < most_moves) {
    space_.grow(std::clamp(kTableGrowth * space_.moves(), kFirstMoves, most_moves));
    const double share_before = border_share_;
    if (std::optional<GsmpDesign> found = design_on_listed()) return found;
    // The border is taken to go on shrinking as it just has.
    const double growths_left =
        std::log(static_cast<double>(most_moves) / static_cast<double>(space_.moves())) / std::log(kTableGrowth);
    if (growths_left < 2 && std::isfinite(share_before) &&
        border_share_ * std::pow(border_share_ / share_before, 2 * growths_left) > 1)
      break;
  }
  return std::nullopt;
}

/// Until the failures that have happened are over, or can matter no more.
double GsmpSampler::longest_excursion() const {
  const bool recovers = layout_.skeleton->system.always_repaired() || !is_mission();
  return std::min(recovers ? relaxation_.repairs / layout_.unit : kernels::kInfinity, horizon_);
}

/// Of the system's reward: in the states met so far, or with every unit failed.
double GsmpSampler::greatest_rate() const {
  const System& system = layout_.skeleton->system;
  const double at_worst = system.reward.value().rate.value(system.logic, std::vector<int>(system.groups.size()));
  return std::fmax(at_worst, std::ranges::max_element(space_.states(), {}, &GsmpState::down)->down);
}

/// A path beyond the border is taken to be down for all of an excursion, or to go down with every failure in it.
GsmpRewards GsmpSampler::true_rewards() const {
  if (query_.reward == Reward::down_time) return {1, 0, longest_excursion()};
  if (query_.reward == Reward::earned) return {1, 0, longest_excursion() * greatest_rate()};
  if (query_.reward == Reward::down_at_end) return {0, 0, 1};
  return {0, 1,
          query_.reward == Reward::outages ? 1 + longest_excursion() * relaxation_.failure_rate * layout_.unit : 1};
}

/// The mean time to a reward is −∂ log v / ∂ discount. The values stay at the greater discount.
double GsmpSampler::mean_time(double more_discount) {
  const double before = values_->reward_rate();
  values_->solve(values_->discount() + more_discount, runner_);
  return std::max(kernels::logarithm(before / values_->reward_rate()) / more_discount, 0.0);
}

/// A discount that is too great sees only the quickest rewards.
double GsmpSampler::time_to_reward() {
  for (double discount = 1 / longest_excursion();; discount /= 8) {
    values_->solve(0, runner_);
    if (const double time = mean_time(discount); !(time * discount > 1)) return time * layout_.unit;
  }
}

/// A mission gets the discount s under which branches fit into it, with a deviation to spare. If they need k failures,
/// their mean time is about k / (s + a constant), so its inverse is nearly linear in s, and their deviation 1/√k of it.
void GsmpSampler::solve(HistoryPlan& plan) {
  constexpr double kStep = 0.1, kCloseEnough = 0.04, kMostFactor = 4;
  constexpr int kMostTries = 8;
  values_->solve(1 / horizon_, runner_);
  if (!is_mission() || (2 * longest_excursion() < horizon_ && query_.reward != Reward::down_at_end)) return;
  double last_discount = 0;
  double last_speed = 0;
  for (int tries = 0; tries < kMostTries; ++tries) {
    const double discount = values_->discount();
    plan.time_to_reward = mean_time(kStep * discount);
    const double speed = 1 / plan.time_to_reward;
    const double wanted = (1 + 1 / std::sqrt(discount * horizon_)) / horizon_;
    if (!(speed < wanted * (1 - kCloseEnough)) && (tries == 0 || speed < wanted * (1 + kCloseEnough))) return;
    const double slope =
        (speed - std::exchange(last_speed, speed)) / (discount - std::exchange(last_discount, discount));
    const double next = slope > 0 ? discount + (wanted - speed) / slope : kMostFactor * discount;
    values_->solve(std::clamp(next, std::max(discount / kMostFactor, 1 / horizon_), kMostFactor * discount), runner_);
  }
}

std::optional<GsmpDesign> GsmpSampler::design_on_listed() {
  const auto is_down = [](const GsmpState& state) { return state.down > 0; };
  std::optional<Base> base = std::ranges::any_of(space_.states(), is_down) ? base_of(space_, horizon_) : std::nullopt;
  if (!base) return std::nullopt;
  // A queue's start fades about e-fold in the time of an excursion, at the least.
  const double fading = -kernels::logarithm(runner_.options().rel_error) * base->excursion_time;
  HistoryPlan plan{layout_, relaxation_, query_, base->event_rate,
                   std::max(relaxation_.warm_up / layout_.unit, fading)};
  const GsmpRewards rewards = true_rewards();
  // Being down at the horizon is aimed at as being down at any time.
  values_.emplace(space_, std::move(*base),
                  query_.reward == Reward::down_at_end ? GsmpRewards{1 / longest_excursion(), 0, 1} : rewards,
                  horizon_);
  solve(plan);
  plan.reward_rate = values_->reward_rate();
  if (!(plan.reward_rate > 0 && std::isfinite(plan.reward_rate))) return std::nullopt;

  GsmpBuilder builder(as_int(kernels::gsmp::Sum::count));
  add_process(builder, *values_, rewards, runner_.threads());
  const std::shared_ptr<const kernels::Program> tables = builder.finish();
  const double tolerance = kBorderShare * runner_.options().rel_error;
  const std::optional<Pilot> pilot = run_pilot(plan, *tables, tolerance, runner_);
  if (!pilot) throw Declined("its pilot run did not finish");
  border_share_ = pilot->border_share / tolerance;
  if (!(border_share_ <= 1)) return std::nullopt;
  const auto [design, needs] = tuned_design(plan, *tables, *pilot, runner_.options().rel_error);
  return GsmpDesign{design, needs};
}

}  // namespace nines
