// Every measure of a Markov part, from means over its regenerative cycles.
#include <cmath>

#include "host/methods/cycles.hpp"

namespace nines {
namespace {

using kernels::CycleSum;

constexpr double kMostExponent = 12;  // beyond which the chance to survive need not be precise

/// A bound on the relative size, at `time`, of the terms that die out on the scale `settling`.
double transient_error(double settling, double time) { return settling / time * std::exp(-time / settling); }

class RenewalSolver final : public Solver {
 public:
  RenewalSolver(std::unique_ptr<Cycles> cycles, const Setting& setting)
      : cycles_(std::move(cycles)), lab_(setting.lab), tolerance_(kApproximationShare * setting.options.rel_error) {}

  Formula solve(Ask ask, double time, Account& account) override {
    if (is_long_run(ask))
      return per_time(ask == Ask::frequency ? CycleSum::passages : CycleSum::down_time, CycleSum::cycle_time, account);
    if (ask == Ask::mttf) return mttf(account);
    if (is_bound(ask)) return bound(time, ask == Ask::lower_bound ? Side::lower : Side::upper, account);
    const std::optional<double> settling = cycles_->settling();
    if (settling && transient_error(*settling, time) <= tolerance_) {
      Account own = account;
      if (Formula formula = settled(ask, time, own)) {
        account = own;
        return formula;
      }
    }
    return cycles_->mission(ask, time, account);
  }

  std::optional<Tail> tail(Account& account) override {
    const std::optional<double> least_settling = cycles_->settling();
    if (!least_settling) return std::nullopt;
    const auto mean = [&](CycleSum sum) { return cycles_->mean(sum, account); };
    const auto decay = [stay = cycles_->first_stay(account), hit = mean(CycleSum::hit),
                        hit_time = mean(CycleSum::hit_time), hit_square = mean(CycleSum::hit_square),
                        time = mean(CycleSum::passage_time), square = mean(CycleSum::passage_square),
                        lead_in = cycles_->lead_in(account).value_or(LeadIn{})] {
      Decay result = decay_of({1 / stay(), hit(), hit_time(), hit_square(), time(), square()});
      result.log_lead = result.log_lead + log1p(0 - lead_in.hit()) + result.rate * lead_in.time();
      return result;
    };
    lab_.preview([&] { return decay().log_lead; });
    settling_ = std::max(decay().settling, *least_settling);
    return Tail{decay, [settling = settling_](double total_rate) { return std::pow(total_rate * settling, 2); }};
  }

 private:
  Formula per_time(CycleSum amount, CycleSum time, Account& account) {
    return [stay = cycles_->first_stay(account), numerator = cycles_->mean(amount, account),
            away = cycles_->mean(time, account)] { return numerator() / (stay() + away()); };
  }

  Formula mttf(Account& account) {
    const LeadIn lead_in = cycles_->lead_in(account).value_or(LeadIn{});
    if (!cycles_->has_cycles()) return lead_in.time;
    return [lead_in, rate = per_time(CycleSum::hit, CycleSum::passage_time, account)] {
      return lead_in.time() + (1 - lead_in.hit()) / rate();
    };
  }

  /// The form that holds long after the start, if what it leaves out is small enough at `time`; else empty.
  Formula settled(Ask ask, double time, Account& account) {
    if (ask == Ask::unreliability) {
      const Tail end = tail(account).value();
      const double error = end.error(end.decay().rate.value.value) + transient_error(settling_, time);
      // Near 1 the error counts against the chance to survive, on which it grows with the exponent.
      const double exponent = std::clamp(end.decay().rate.value.value * time, 1.0, kMostExponent);
      return error * exponent <= tolerance_ ? Formula([=] { return end.decay().unreliability(time, error); })
                                            : Formula();
    }
    const auto mean = [&](CycleSum sum) { return cycles_->mean(sum, account); };
    const auto moments = [stay = cycles_->first_stay(account), down = mean(CycleSum::down_time),
                          moment = mean(CycleSum::down_moment), away = mean(CycleSum::cycle_time),
                          square = mean(CycleSum::cycle_square)] {
      return CycleMoments{1 / stay(), down(), moment(), away(), square()};
    };
    const Formula down_share = [=] { return settled_interval_unavailability(moments(), time); };
    lab_.preview(down_share);
    const CycleMoments cycle = moments();
    const double settling = std::max({(cycle.square / cycle.time).value.value,
                                      (cycle.down_moment / cycle.down_time).value.value, *cycles_->settling()});
    if (ask == Ask::down_share && !cycles_->lead_in(account)) {
      const double error = transient_error(settling, time);
      return error <= tolerance_ ? Formula([=] { return down_share().give_or_take(error); }) : Formula();
    }
    // From `start` on, things go on at their long-run rates.
    const double error = tolerance_ / 4;
    const double start = -settling * std::log(error);
    if (!(time > 2 * start)) return {};
    const Formula rate = solve(ask == Ask::outages ? Ask::frequency : Ask::unavailability, 0, account);
    if (ask == Ask::down_chance) return [=] { return rate().give_or_take(error); };
    return [=, early = cycles_->mission(ask, start, account)] {
      return (ask == Ask::outages ? early() + rate() * (time - start)
                                  : (early() * start + rate() * (time - start)) / time)
          .give_or_take(error);
    };
  }

  Formula bound(double time, Side side, Account& account) {
    const Quantity rate = 1 / cycles_->first_stay(account)();
    std::vector<std::function<Linear(Index)>> g_means;
    for (const CycleSum sum : {CycleSum::miss_g, CycleSum::hit_g, CycleSum::miss_gw, CycleSum::hit_gw}) {
      if (!lab_.options().wrt.empty()) g_means.push_back(cycles_->parameter_mean(sum, account));
    }
    return [=, hit = cycles_->mean(CycleSum::hit, account), hit_time = cycles_->mean(CycleSum::hit_time, account),
            all_time = cycles_->mean(CycleSum::passage_time, account)] {
      const Quantity gamma = hit();
      const BoundMoments cycle{rate.value.value, gamma.value, hit_time().value, all_time().value - hit_time().value};
      Quantity result(unreliability_bound(cycle, time, side), {});
      for (Index v = 0; v < gamma.slopes.size(); ++v)
        result.slopes.push_back(derivative_bound(
            cycle, {rate.slope(v).value, g_means[0](v), g_means[1](v), g_means[2](v), g_means[3](v)}, time, side));
      return result;
    };
  }

  std::unique_ptr<Cycles> cycles_;
  Lab& lab_;
  double tolerance_;
  double settling_ = 0;  ///< from the last tail()
};

}  // namespace

std::unique_ptr<Solver> make_renewal_solver(std::unique_ptr<Cycles> cycles, const Setting& setting) {
  return std::make_unique<RenewalSolver>(std::move(cycles), setting);
}

}  // namespace nines
