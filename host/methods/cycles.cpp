#include "host/methods/cycles.hpp"

#include "host/analysis/existence.hpp"
#include "host/methods/guide_choice.hpp"
#include "host/methods/pilot.hpp"

namespace nines {
namespace {

using kernels::CycleSum;
using kernels::Reward;
using kernels::Sampler;

struct Origin {
  GuideGoal goal;
  CycleSum leading;  ///< the sum that the guide is made for
};

Origin origin_of(CycleSum sum) {
  switch (sum) {
    case CycleSum::passages:
      return {{Reward::passages, true}, CycleSum::passages};
    case CycleSum::down_time:
    case CycleSum::down_moment:
      return {{Reward::down_time, true}, CycleSum::down_time};
    case CycleSum::cycle_time:
    case CycleSum::cycle_square:
      return {{Reward::time, true}, CycleSum::cycle_time};
    case CycleSum::passage_time:
    case CycleSum::passage_square:
    case CycleSum::miss_g:
    case CycleSum::miss_gw:
      return {{Reward::time, false}, CycleSum::passage_time};
    default:
      return {{Reward::hit, false}, CycleSum::hit};
  }
}

}  // namespace

Cycles::Cycles(const Layout& layout, const Setting& setting)
    : layout_(layout),
      setting_(setting),
      method_(setting.options.method == Method::automatic ? Method::guided : setting.options.method) {}

Sampling Cycles::sampling() const {
  const double bias = setting_.options.bias.value_or(method_ == Method::msdis ? 0.9 : 0.5);
  if (method_ == Method::naive) return {};
  return {method_ == Method::fb    ? Sampler::failure_biasing
          : method_ == Method::bfb ? Sampler::balanced
                                   : Sampler::shortening,
          bias};
}

void Cycles::sign(Account& account) const {
  account.methods.emplace(name_of(method_));
  const auto is_shallow = [&](Index way) { return layout_.cuts.nodes[way].smallest <= 2; };
  const bool sees_every_way =
      suits_formula(layout_) && std::ranges::all_of(layout_.cuts.root().members, is_shallow) &&
      (method_ == Method::bfb || (method_ > Method::bfb && layout_.system.catalogue->variables.empty()));
  account.needs_second_opinion = account.needs_second_opinion || !(is_guided() || sees_every_way);
}

Formula Cycles::mean(CycleSum sum, Account& account) {
  const Experiment& values = source_of(sum, false, account);
  if (layout_.system.catalogue->variables.empty()) return [&values, sum] { return values.mean(sum); };
  const Experiment& slopes = source_of(sum, true, account);
  return [&values, &slopes, sum] { return Quantity(values.mean(sum).value, slopes.mean(sum).slopes); };
}

std::function<Linear(Index)> Cycles::parameter_mean(CycleSum sum, Account& account) {
  const Experiment& source = source_of(sum, true, account);
  return [&source, sum](Index variable) { return source.block_mean(static_cast<std::size_t>(sum), 1 + variable); };
}

/// Plain cycles miss the rare transitions that a derivative may hang on (Nakayama), so derivatives
/// of cycle times come from biased cycles too.
Experiment& Cycles::source_of(CycleSum sum, bool for_derivatives, Account& account) {
  sign(account);
  const Origin origin = origin_of(sum);
  const bool is_time = origin.goal.reward == Reward::time;
  const bool plain_will_do = is_guided() ? has_even_tempo(layout_) : method_ != Method::dis && method_ != Method::naive;
  if (is_time && !for_derivatives && plain_will_do)
    return *(plain_ = plain_ != nullptr ? plain_ : &unguided({}, false));
  if (!is_guided()) return *(biased_ = biased_ != nullptr ? biased_ : &unguided(sampling(), true));

  Guided& guided = guided_[{origin.goal.reward, origin.goal.whole}];
  if (guided.experiment == nullptr) guided = make_guided(origin.goal, origin.leading);
  if (!is_time) account.reasons.insert(guided.reason);
  return *guided.experiment;
}

Experiment& Cycles::unguided(const Sampling& sampling, bool needs_hits) {
  const kernels::CycleOptions shared = options(setting_.needs.whole_cycles && always_recovers(layout_.system));
  const SharedProgram general = cycle_program(layout_, sampling, shared);
  // Single precision cannot draw a rare failure at its true probability, nor reach the finest errors.
  const bool may_pack =
      (sampling.sampler != Sampler::plain || !needs_hits) && setting_.options.rel_error > 5 * kPackedRounding;
  const SharedProgram packed = may_pack ? packed_program(layout_, sampling, shared) : nullptr;
  return setting_.lab.add(packed ? Design{packed, general, needs_hits} : Design{general, nullptr, needs_hits});
}

Cycles::Guided Cycles::make_guided(const GuideGoal& goal, CycleSum sum) {
  const bool is_time = goal.reward == Reward::time;
  const auto design = [&](const Guide& guide) {
    return Design{cycle_program(layout_, {Sampler::guided, 0, &guide}, options(goal.whole)), nullptr, !is_time,
                  guide.is_rough, guide.doubt};
  };
  const Pilot pilot{static_cast<std::size_t>(sum), is_time ? 1 / layout_.system.initial_rate().value : 0};
  Guide guide =
      is_time && has_even_tempo(layout_)
          ? formula_guide(layout_, goal)
          : choose_guide(
                layout_, goal, [&](const Guide& trial) { return pilot.forecast(design(trial), setting_); }, setting_);
  if (!layout_.system.catalogue->variables.empty()) add_boosts(layout_, guide);
  return {&setting_.lab.add(design(guide)), reason_for(guide)};
}

}  // namespace nines
