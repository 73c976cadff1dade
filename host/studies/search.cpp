// A bracket narrows until the measure's interval holds the target. The solution's own interval then ends at the nearest
// points on either side whose intervals do not. Measures tend to be powers of a parameter, so it works in logarithms.
#include "host/studies/search.hpp"

#include <fmt/format.h>

#include "host/output/wording.hpp"
#include "host/reading/arithmetic.hpp"
#include "nines/output.hpp"

namespace nines {
namespace {

/// Far from the crossing, a rough look tells the side.
constexpr double kFirstLookError = 0.1;
/// So that no one point takes the time of all that follow.
constexpr double kShareForAPoint = 0.25;

class CrossingSearch {
 public:
  CrossingSearch(const Model& model, const SearchRange& range, const SearchTarget& target, const Evaluate& evaluate,
                 const Options& options, bool can_refine)
      : model_(model),
        name_(parameter_named(model, range.parameter, "--solve")),
        arithmetic_(model, {}),
        target_(target.value),
        is_floor_(target.is_floor),
        evaluate_(evaluate),
        options_(options),
        can_refine_(can_refine) {
    const Amount low = arithmetic_.amount(range.low, {"--solve"}), high = arithmetic_.amount(range.high, {"--solve"});
    if (low.time_power != high.time_power && low.time_power != 0 && high.time_power != 0)
      Place{"--solve"}.fail("the ends have unlike units", "give both as times, or both as rates");
    if (!(low.value < high.value)) Place{"--solve"}.fail("LOW is not below HIGH", "give it as NAME=LOW..HIGH");
    time_power_ = low.time_power != 0 ? low.time_power : high.time_power;
    low_ = low.value;
    high_ = high.value;
  }

  Crossing run() {
    const std::vector<Report> ends = reports_at({low_, high_}, {first_error(), false, 2 * kShareForAPoint});
    scale_ = target_ != 0 ? std::abs(target_)
                          : std::fmax(std::abs(ends.front().results.front().estimate),
                                      std::abs(ends.back().results.front().estimate));
    Point low = refined(low_, ends.front()), high = refined(high_, ends.back());
    if (!low.is_known() || !high.is_known()) return finish(low.is_known() ? high : low, false);
    if (low.meets == high.meets) refuse(low, high);
    meets_at_low_ = low.meets;
    lower_ = low_;
    upper_ = high_;
    note(low);
    note(high);
    if (must_be_whole(model_at(low_), name_)) return search_whole(low, high);
    return search_real(low, high);
  }

 private:
  struct Point {
    double x;
    Report report;
    double excess;  ///< log(measure / target); for a reward's target of 0 or less, their difference over scale_
    double error;   ///< of that
    bool meets;     ///< by the estimate
    bool is_decided;

    bool is_known() const { return !std::isnan(report.results.front().estimate); }
  };

  Model model_at(double x) const { return Model(model_).set(name_, arithmetic_.written({x, time_power_})); }
  std::string in_words(double x) const { return fmt::format("{} = {:g}", printable(name_), x); }
  double first_error() const {
    return can_refine_ ? std::max(options_.rel_error, kFirstLookError) : options_.rel_error;
  }

  std::vector<Report> reports_at(const std::vector<double>& xs, const Effort& effort) {
    std::vector<Report> reports = evaluate_({xs.size(), [&](std::size_t i) { return model_at(xs[i]); },
                                             [&](std::size_t i) { return "--solve, at " + in_words(xs[i]); }},
                                            effort);
    for (std::size_t i = 0; i < xs.size(); ++i) {
      const std::vector<Result>& results = reports[i].results;
      transitions_ += reports[i].transitions;
      if (!measure_ && !results.empty()) measure_ = results.front().measure;
      if (results.empty() || (results.front().measure != measure_ && !std::isnan(results.front().estimate)))
        Place{"--solve"}.fail("the measure does not exist at " + in_words(xs[i]), "narrow the range, or name another");
    }
    return reports;
  }

  Point point_of(double x, const Report& report) const {
    const Result& result = report.results.front();
    const bool is_floor = is_floor_ || is_better_when_greater(result.measure.kind);
    const bool meets = is_floor ? result.estimate >= target_ : result.estimate <= target_;
    return {x,
            report,
            target_ > 0 ? std::log(std::max(result.estimate, 0.0) / target_) : (result.estimate - target_) / scale_,
            (result.upper - result.lower) / 2 / (target_ > 0 ? std::abs(result.estimate) : scale_),
            meets,
            status_of(result, target_) != TargetStatus::undecided};
  }

  /// Again, with this error, if that gives anything.
  Point again(const Point& point, double rel_error, bool explain = false, double share = kShareForAPoint) {
    Point better = point_of(point.x, reports_at({point.x}, {rel_error, explain, share}).front());
    return better.report.converged() || better.error < point.error ? better : point;
  }

  /// A first look is believed only if the target is well outside its interval, as many are taken.
  Point refined(double x, const Report& first_look) {
    const Point point = point_of(x, first_look);
    const bool is_clear = point.is_decided && !(std::abs(point.excess) < 2 * point.error);
    return is_clear || first_error() == options_.rel_error || !point.is_known() ? point
                                                                                : again(point, options_.rel_error);
  }

  Point look_at(double x) { return refined(x, reports_at({x}, {first_error(), false, kShareForAPoint}).front()); }

  void note(const Point& point) {
    if (!point.is_decided) return;
    if (point.meets == meets_at_low_) {
      lower_ = std::max(lower_, point.x);
      is_bounded_below_ = true;
    } else {
      upper_ = std::min(upper_, point.x);
      is_bounded_above_ = true;
    }
  }

  [[noreturn]] void refuse(const Point& low, const Point& high) const {
    const auto at = [&](const Point& end) {
      const Result& result = end.report.results.front();
      return fmt::format("{} at {}", with_supported_digits(result.estimate, (result.upper - result.lower) / 2),
                         in_words(end.x));
    };
    Place{"--solve"}.fail(
        fmt::format("{} does not cross {:g} in the range: it is {} and {}, and the target is {} at both",
                    label_of(*measure_, low.report), target_, at(low), at(high), low.meets ? "met" : "missed"),
        "widen the range");
  }

  Crossing search_whole(Point low, Point high) {
    constexpr double kFinerError = 0.25;
    bool is_complete = true;
    while (is_complete && high.x - low.x > 1) {
      Point middle = look_at(std::floor(std::midpoint(low.x, high.x)));
      if (!middle.is_decided && middle.is_known() && can_refine_)
        middle = again(middle, kFinerError * options_.rel_error);
      note(middle);
      is_complete = middle.is_known();
      if (is_complete) (middle.meets == meets_at_low_ ? low : high) = middle;
    }
    if (is_complete) bound_from(low.x, high.x, [](double x, double step) { return x + step; }, 1);
    // The point that surely misses is itself no candidate.
    if (meets_at_low_ && is_bounded_above_) --upper_;
    if (!meets_at_low_ && is_bounded_below_) ++lower_;
    return finish(meets_at_low_ ? low : high, is_complete);
  }

  double scaled(double x) const { return low_ > 0 ? std::log(x) : x; }
  double unscaled(double t) const { return low_ > 0 ? std::exp(t) : t; }

  /// The Illinois method, or bisection where a measure is 0.
  Crossing search_real(Point low, Point high) {
    constexpr int kMostSteps = 60;
    constexpr double kCloseEnough = 1e-3;  // of the error asked for, where the measure is known more precisely
    double slope = std::abs((high.excess - low.excess) / (scaled(high.x) - scaled(low.x)));
    double low_weight = low.excess, high_weight = high.excess;
    std::optional<bool> moved_low;
    Point best = std::abs(low.excess) < std::abs(high.excess) ? low : high;
    for (int step = 0; best.is_decided && std::abs(best.excess) > kCloseEnough * options_.rel_error; ++step) {
      const double share = low_weight / (low_weight - high_weight);
      const double x = unscaled(std::lerp(scaled(low.x), scaled(high.x), share > 0 && share < 1 ? share : 0.5));
      if (step == kMostSteps || !(x > low.x && x < high.x)) break;  // the measure jumps here
      const Point next = look_at(x);
      if (!next.is_known()) return finish(best, false);
      note(next);
      if (const double rise = std::abs(next.excess - best.excess); rise > 4 * (next.error + best.error))
        slope = rise / std::abs(scaled(next.x) - scaled(best.x));
      best = next;
      const bool moves_low = next.meets == meets_at_low_;
      (moves_low ? low : high) = next;
      (moves_low ? low_weight : high_weight) = next.excess;
      if (std::exchange(moved_low, moves_low) == moves_low) (moves_low ? high_weight : low_weight) /= 2;
    }
    const double reach = (2 * best.error + 1.5 * std::abs(best.excess)) / slope;
    const double least = 1e-9 * (scaled(high_) - scaled(low_));
    bound_from(
        best.x, best.x, [&](double x, double step) { return unscaled(scaled(x) + step); },
        std::isfinite(reach) ? std::max(reach, least) : least);
    return finish(best, true);
  }

  /// Steps outwards, by twice as far each time, until a point is decided or one that was is passed.
  void bound_from(double left, double right, const std::function<double(double, double)>& moved, double first_step) {
    for (const double direction : {-1.0, 1.0}) {
      for (double step = direction * first_step;; step *= 2) {
        const double x = moved(direction < 0 ? left : right, step);
        if (!(x > lower_ && x < upper_)) break;
        const Point point = look_at(x);
        if (!point.is_known()) return;
        // One that is decided for the wrong side says that the measure is not monotone, or is a rare false alarm.
        if ((point.meets == meets_at_low_) == (direction < 0)) note(point);
      }
    }
  }

  Crossing finish(Point point, bool is_complete) {
    const bool is_rough = !(point.error <= options_.rel_error) && first_error() != options_.rel_error;
    const bool has_other_rough_results = point.report.results.size() > 1 && first_error() != options_.rel_error;
    const bool explains = options_.explain || options_.rank;
    bool is_precise = true;
    if (point.is_known() && (explains || is_rough || has_other_rough_results || !point.report.converged())) {
      point = again(point, options_.rel_error, explains, 1);
      is_precise = !(is_rough && point.error > options_.rel_error) || !point.report.converged();
    }
    constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
    Crossing crossing{{name_, point.x, std::min(lower_, point.x), std::max(upper_, point.x),
                       is_complete && is_precise && is_bounded_below_ && is_bounded_above_},
                      std::move(point.report)};
    if (std::isnan(lower_)) crossing.solution = {name_, kNone, kNone, kNone};
    if (std::abs(time_power_) == 1)
      crossing.solution.unit = fmt::format("{}{}", time_power_ < 0 ? "/" : "", arithmetic_.unit().symbol);
    crossing.report.transitions = transitions_;
    if (!crossing.solution.converged) {
      crossing.report.warnings.emplace_back(
          !is_complete || !is_precise
              ? "--solve: the search was stopped before it had ended; allow more time with --max-seconds"
              : "--solve: the target is within the interval at an end, so the crossing may lie beyond; widen the "
                "range");
    }
    return crossing;
  }

  const Model& model_;
  std::string name_;
  Arithmetic arithmetic_;
  double target_;
  bool is_floor_;
  const Evaluate& evaluate_;
  const Options& options_;
  bool can_refine_;
  double low_ = 0, high_ = 0, time_power_ = 0;
  double scale_ = 1;

  std::optional<Measure> measure_;
  bool meets_at_low_ = false;
  double lower_ = NAN, upper_ = NAN;  ///< the nearest points that are surely on either side, or else the ends
  bool is_bounded_below_ = false, is_bounded_above_ = false;
  std::uint64_t transitions_ = 0;
};

}  // namespace

Crossing find_crossing(const Model& model, const SearchRange& range, const SearchTarget& target,
                       const Evaluate& evaluate, const Options& options, bool can_refine) {
  return CrossingSearch(model, range, target, evaluate, options, can_refine).run();
}

}  // namespace nines
