// The methods for exponential laws: naive, fb, bfb, dis, msdis and guided.
#include <cmath>

#include "host/analysis/existence.hpp"
#include "host/methods/cycles.hpp"
#include "host/methods/guide_choice.hpp"
#include "host/methods/pilot.hpp"
#include "nines/errors.hpp"

namespace nines {
namespace {

using kernels::CycleSum;

/// A bound on the relative size, at `time`, of the terms that die out on the scale `settling`.
double transient_error(double settling, double time) { return settling / time * std::exp(-time / settling); }

class MarkovSolver final : public Solver {
 public:
  MarkovSolver(System part, const Setting& setting)
      : layout_(std::move(part)),
        setting_(setting),
        cycles_(layout_, setting),
        initial_rate_(exactly(layout_.system.initial_rate())),
        recovers_(always_recovers(layout_.system)) {}

  Formula unavailability(Account& account) override {
    return per_time(CycleSum::down_time, CycleSum::cycle_time, account);
  }
  Formula frequency(Account& account) override { return per_time(CycleSum::passages, CycleSum::cycle_time, account); }

  Formula mttf(Account& account) override {
    return [rate = per_time(CycleSum::hit, CycleSum::passage_time, account)] { return 1 / rate(); };
  }

  std::optional<Tail> tail(Account& account) override {
    if (!recovers_) return std::nullopt;
    const auto decay = [q = initial_rate_, hit = cycles_.mean(CycleSum::hit, account),
                        hit_time = cycles_.mean(CycleSum::hit_time, account),
                        hit_square = cycles_.mean(CycleSum::hit_square, account),
                        time = cycles_.mean(CycleSum::passage_time, account),
                        square = cycles_.mean(CycleSum::passage_square, account)] {
      return decay_of({q, hit(), hit_time(), hit_square(), time(), square()});
    };
    setting_.lab.preview([&] { return decay().log_lead; });
    settling_ = std::max(decay().settling, 2 * layout_.system.slowest_repair());
    preview_rate_ = decay().rate.value.value;
    return Tail{decay, [settling = settling_](double total_rate) { return std::pow(total_rate * settling, 2); }};
  }

  Formula mission(double time, bool counts_down_time, Account& account) override {
    cycles_.sign(account);
    if (!cycles_.is_guided()) return forced(time, counts_down_time, account);
    if (Formula formula = settled(time, counts_down_time, account)) return formula;

    std::vector<double> unsettled;
    Account unused;
    std::ranges::copy_if(setting_.needs.times(counts_down_time), std::back_inserter(unsettled),
                         [&](double other) { return other <= time || !settled(other, counts_down_time, unused); });
    const Mission mission = mission_with(layout_.system, time, counts_down_time, unsettled);
    Probes& probes = probes_[{mission.horizons, counts_down_time}];
    if (probes.experiment == nullptr) probes = make_probes(mission);
    account.reasons.insert(probes.reason);
    // In a short mission hardly any trunk leaves state 0, so their part of a derivative may all be unseen.
    return [mean = mission_mean(*probes.experiment, mission, time), q = layout_.system.initial_rate()] {
      Quantity result = mean();
      for (Index v = 0; v < result.slopes.size(); ++v) {
        for (Linear::Term& term : result.slopes[v].gradient) term.reach = std::abs(result.value.value * q.log_slope(v));
      }
      return result;
    };
  }

  Formula bound(double time, Side side, Account& account) override {
    require_bounds();
    const Number rate = layout_.system.initial_rate();
    const Index variables = layout_.system.catalogue->variables.size();
    std::vector<std::function<Linear(Index)>> g_means;
    for (const CycleSum sum : {CycleSum::miss_g, CycleSum::hit_g, CycleSum::miss_gw, CycleSum::hit_gw}) {
      if (variables > 0) g_means.push_back(cycles_.parameter_mean(sum, account));
    }
    return [=, hit = cycles_.mean(CycleSum::hit, account), hit_time = cycles_.mean(CycleSum::hit_time, account),
            all_time = cycles_.mean(CycleSum::passage_time, account)] {
      const BoundMoments cycle{rate.value, hit().value, hit_time().value, all_time().value - hit_time().value};
      Quantity result(unreliability_bound(cycle, time, side), {});
      for (Index v = 0; v < variables; ++v) {
        result.slopes.push_back(derivative_bound(
            cycle, {rate.slope(v), g_means[0](v), g_means[1](v), g_means[2](v), g_means[3](v)}, time, side));
      }
      return result;
    };
  }

 private:
  struct Probes {
    Experiment* experiment = nullptr;
    std::string reason;
  };

  /// The stay in state 0 is known exactly, but `dis`, as published, weighs it with the rest of its cycle.
  Formula per_time(CycleSum amount, CycleSum time, Account& account) {
    Formula weight = [] { return Quantity{1}; };
    if (setting_.options.method == Method::dis) weight = cycles_.mean(CycleSum::weight, account);
    return [q = initial_rate_, weight, numerator = cycles_.mean(amount, account), away = cycles_.mean(time, account)] {
      return numerator() / (weight() / q + away());
    };
  }

  /// The form that holds long after the start, if what it leaves out is small enough at `time`; else empty.
  Formula settled(double time, bool counts_down_time, Account& account) {
    const double tolerance = kApproximationShare * setting_.options.rel_error;
    if (!recovers_ || transient_error(2 * layout_.system.slowest_repair(), time) > tolerance) return {};
    Account own;
    const auto [formula, error] = counts_down_time ? settled_down_time(time, own) : settled_unreliability(time, own);
    if (!(error <= tolerance)) return {};
    account.reasons.merge(own.reasons);
    return [formula = formula, error = error] { return formula().give_or_take(error); };
  }

  std::pair<Formula, double> settled_unreliability(double time, Account& account) {
    const Tail end = tail(account).value();
    const double error =
        end.error(preview_rate_) * (1 + std::min(preview_rate_ * time, 30.0)) + transient_error(settling_, time);
    return {[=] { return end.decay().unreliability(time); }, error};
  }

  std::pair<Formula, double> settled_down_time(double time, Account& account) {
    const auto moments = [q = initial_rate_, down = cycles_.mean(CycleSum::down_time, account),
                          moment = cycles_.mean(CycleSum::down_moment, account),
                          away = cycles_.mean(CycleSum::cycle_time, account),
                          square = cycles_.mean(CycleSum::cycle_square, account)] {
      return CycleMoments{q, down(), moment(), away(), square()};
    };
    const Formula formula = [=] { return settled_interval_unavailability(moments(), time); };
    setting_.lab.preview(formula);
    const CycleMoments cycle = moments();
    const double settling =
        std::max({(cycle.square / cycle.time).value.value, (cycle.down_moment / cycle.down_time).value.value,
                  2 * layout_.system.slowest_repair()});
    return {formula, transient_error(settling, time)};
  }

  Probes make_probes(const Mission& mission) {
    const GuideGoal goal{mission.counts_down_time ? kernels::Reward::down_time : kernels::Reward::hit,
                         mission.counts_down_time, tilt_for(layout_, mission.horizons.back())};
    const auto design = [&](const Guide& guide) {
      return Design{probe_program(layout_, guide, mission), nullptr, true, guide.is_rough, guide.doubt};
    };
    const Pilot pilot{mission.horizons.size() - 1};
    Guide guide = choose_guide(
        layout_, goal, [&](const Guide& trial) { return pilot.forecast(design(trial), setting_); }, setting_);
    if (!layout_.system.catalogue->variables.empty()) add_boosts(layout_, guide, mission.horizons.back());
    return {&setting_.lab.add(design(guide)), reason_for(guide)};
  }

  Formula forced(double time, bool counts_down_time, Account& account) {
    constexpr double kMostCycles = 8;  // of qt; each multiplies the second moment by about 2
    const Mission mission{{time}, counts_down_time};
    account.needs_second_opinion = true;
    if (cycles_.sampling().sampler != kernels::Sampler::plain && recovers_ &&
        initial_rate_.value.value * time > kMostCycles) {
      account.doubtful = true;
      account.remarks.insert(
          "the interval cannot be trusted: the variance of forcing grows exponentially with the horizon. Use --method "
          "auto");
    }
    return mission_mean(setting_.lab.add({forced_program(layout_, cycles_.sampling(), mission)}), mission, time);
  }

  void require_bounds() const {
    const Place place{layout_.system.catalogue->source};
    if (!recovers_)
      throw UndefinedMeasure(
          place.message("the bounds need a system that repair always restores", "ask for unreliability itself"));
    for (const Variable& variable : layout_.system.catalogue->variables) {
      if (variable.failure_rates_only) continue;
      place.fail("derivative bounds need a parameter that only raises failure rates, and " + quote(variable.name) +
                     " does something else",
                 "ask for the derivative of unreliability itself");
    }
  }

  Layout layout_;
  const Setting& setting_;
  Cycles cycles_;
  Quantity initial_rate_;
  bool recovers_;
  double settling_ = 0, preview_rate_ = 0;  ///< from the last tail()
  std::map<std::pair<std::vector<double>, bool>, Probes> probes_;
};

}  // namespace

Formula mission_mean(const Experiment& experiment, const Mission& mission, double time) {
  const auto horizon = std::ranges::find(mission.horizons, time) - mission.horizons.begin();
  return [&experiment, horizon, span = mission.counts_down_time ? time : 1] { return experiment.mean(horizon) / span; };
}

std::unique_ptr<Solver> make_markov_solver(System part, const Setting& setting) {
  return std::make_unique<MarkovSolver>(std::move(part), setting);
}

}  // namespace nines
