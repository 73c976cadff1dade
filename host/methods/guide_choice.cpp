#include "host/methods/guide_choice.hpp"

#include "host/guides/atlas.hpp"
#include "host/guides/hold_ups.hpp"

namespace nines {
namespace {

constexpr std::array<std::size_t, 5> kAtlasSizes{512, 4096, 16384, 65536, 131072};

double charting_work(const Layout& layout, std::size_t states) {
  const std::size_t per_transition = 1500 + 12 * layout.cuts.nodes.size();
  return static_cast<double>(states * (layout.outcomes.size() + 4) * per_transition);
}

/// A formula with an atlas, which starts at the smallest size.
class GrowingGuide {
 public:
  GrowingGuide(const Layout& layout, Guide formula, Lab& lab)
      : layout_(layout), formula_(std::move(formula)), atlas_(layout, formula_), lab_(lab) {
    grow();
  }

  const Atlas& atlas() const { return atlas_; }
  bool can_grow() const { return sizes_done_ < kAtlasSizes.size() && atlas_.can_grow() && !lab_.check_stopped(); }
  double work_to_grow() const { return charting_work(layout_, kAtlasSizes.at(sizes_done_)); }
  void grow() {
    atlas_.grow(kAtlasSizes.at(sizes_done_++), [this] { return lab_.check_stopped(); });
  }

  Guide guide() const {
    Guide guide = formula_;
    atlas_.add_to(guide);
    return guide;
  }

 private:
  const Layout& layout_;
  Guide formula_;
  Atlas atlas_;
  Lab& lab_;
  std::size_t sizes_done_ = 0;
};

/// An atlas can only make a sound formula quicker, so the pilots decide.
Guide quickest_guide(const Layout& layout, Guide best, const Forecast& forecast, Lab& lab) {
  double least_work = forecast(best);
  if (least_work < 2 * charting_work(layout, kAtlasSizes.front()) || lab.check_stopped()) return best;
  for (GrowingGuide growing(layout, best, lab);; growing.grow()) {
    Guide candidate = growing.guide();
    const double work = forecast(candidate);
    if (work > least_work) return best;
    best = std::move(candidate);
    least_work = work;
    if (!growing.can_grow() || work < 2 * growing.work_to_grow()) return best;
  }
}

/// A pilot cannot see what a guide hides from it, so an atlas that leans on a doubtful formula grows some way
/// regardless.
Guide careful_guide(const Layout& layout, const GuideGoal& goal, const Forecast& forecast, const Setting& setting) {
  const double tolerance = std::min(setting.options.rel_error, kRoughError);
  std::optional<GrowingGuide> growing(std::in_place, layout, formula_guide(layout, goal), setting.lab);
  const bool is_timed = growing->atlas().guessed_share() > tolerance / 10 && suits_timed_formula(layout, goal);
  if (is_timed) growing.emplace(layout, timed_guide(layout, goal), setting.lab);
  const Atlas& atlas = growing->atlas();

  const bool is_rare = goal.reward != kernels::Reward::time;
  const bool is_held_up = is_rare && has_hold_ups(layout);
  // About half a second, or a quarter of that where the formula has less against it.
  const double sure_work = is_held_up || (is_timed && !has_even_tempo(layout)) ? 6e8 : 1.5e8;
  const auto must_grow = [&] {
    if (growing->work_to_grow() > sure_work) return is_held_up && atlas.missing_share() > tolerance / 2;
    return is_held_up ? atlas.hidden_share() > tolerance / 2 : atlas.guessed_share() > tolerance;
  };
  for (;; growing->grow()) {
    if (growing->can_grow() && must_grow()) continue;
    Guide guide = growing->guide();
    guide.is_rough = is_rare && atlas.guessed_share() > tolerance;
    guide.doubt = is_held_up ? atlas.missing_share() : 0;
    if (!growing->can_grow() || forecast(guide) < 2 * growing->work_to_grow()) return guide;
  }
}

}  // namespace

Guide choose_guide(const Layout& layout, const GuideGoal& goal, const Forecast& forecast, const Setting& setting) {
  return suits_formula(layout) ? quickest_guide(layout, formula_guide(layout, goal), forecast, setting.lab)
                               : careful_guide(layout, goal, forecast, setting);
}

std::string reason_for(const Guide& guide) {
  return guide.atlas.empty()
             ? "guided by a small chain for each group, which suits groups in series with like repair times"
             : "guided by an atlas of the likeliest states, as a simpler guide would miss too much";
}

}  // namespace nines
