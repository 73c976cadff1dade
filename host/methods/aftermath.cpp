// A system that lives on after its units without repair are lost. No cycle ends then, so a walk to its failure would
// take as long as its life. Only the time of the losses is walked, and the rest is the long run of what remains.
#include <cmath>

#include "host/analysis/existence.hpp"
#include "host/methods/pilot.hpp"
#include "host/tables/memory.hpp"
#include "nines/errors.hpp"

namespace nines {
namespace {

/// The share of a result that losses after time_of_losses() may add.
constexpr double kLateLosses = 1e-4;

/// All units without repair are lost by then, but for a chance of 1e-6, even if they age one at a time.
double time_of_losses(const Layout& layout) {
  const System& system = layout.system;
  const std::vector<bool> truth = system.logic.evaluate(counts_in_the_end(system));
  const double running = (1 - layout.load()) / 2;  // at least this share of the time, every repairable unit works
  const double repairs = memory_of(layout, 1).repairs;
  const double margin = 8 + std::log(system.units());
  double latest = 0;
  for (Index g = 0; g < system.groups.size(); ++g) {
    const Type& type = system.type_of(g);
    if (type.always_repaired()) continue;
    const Index runs = system.groups[g].runs_while;
    const double speed = runs == Logic::kTrue ? 1 : std::max(type.dormancy.value, truth[runs] ? running : 0);
    double fatal = 0;
    for (const FailureMode& mode : type.modes) fatal += mode.repair.exists() ? 0 : mode.probability.value;
    const double mean = (1 / (speed * type.life.rate.value) + (1 - fatal) * repairs) / fatal;
    latest = std::max(latest, (type.count + 5 * std::sqrt(type.count) + margin) * mean);
  }
  return latest;
}

class Aftermath final : public Solver {
 public:
  Aftermath(std::unique_ptr<Solver> whole, const Layout& rest, double losses, const Setting& setting)
      : whole_(std::move(whole)),
        rest_(make_markov_solver(rest.system, setting)),
        setting_(setting),
        settling_(memory_of(rest, 1).repairs),
        start_(losses + settling_) {}

  Formula unavailability(Account& account) override { return whole_->unavailability(account); }
  Formula frequency(Account& account) override { return whole_->frequency(account); }
  Formula bound(double time, Side side, Account& account) override { return whole_->bound(time, side, account); }
  std::optional<Tail> tail(Account& /*account*/) override { return std::nullopt; }

  /// With S the chance to survive until T, the time lived before T is between S·T and T.
  Formula mttf(Account& account) override {
    Account own = with_reason(account);
    const Formula later = rest_->mttf(own);
    if (!(setting_.lab.preview(later).value.value > kLeastLives * start_)) return whole_->mttf(account);
    Formula formula = [later, early = whole_->mission(start_, false, own), start = start_, settling = settling_] {
      const Quantity lost = early();
      const Quantity life = (1 - lost) * later() + start * (1 - lost / 2);
      // A derivative may owe all of itself to that time.
      const double doubt = start / 2 * (life.slopes.empty() ? lost.value.value : 1);
      return life.give_or_take(kLateLosses + (doubt + settling) / life.value.value);
    };
    const Linear first_look = setting_.lab.preview(formula).value;
    if (!(first_look.slack <= tolerance() * first_look.value)) return whole_->mttf(account);
    account = own;
    return formula;
  }

  Formula mission(double time, bool counts_down_time, Account& account) override {
    if (time < 2 * start_ || kLateLosses > tolerance()) return whole_->mission(time, counts_down_time, account);
    if (counts_down_time) {
      account = with_reason(account);
      return [early = whole_->mission(start_, true, account), late = rest_->unavailability(account),
              share = start_ / time] { return (share * early() + (1 - share) * late()).give_or_take(kLateLosses); };
    }
    Account own = with_reason(account);
    const Formula later = rest_->mttf(own);
    const double error = kLateLosses + settling_ / setting_.lab.preview(later).value.value;
    if (!(error <= tolerance())) return whole_->mission(time, false, account);
    account = own;
    return [later, early = whole_->mission(start_, false, account), left = time - start_, error] {
      const Quantity lost = early();
      return (lost - (1 - lost) * expm1(0 - left / later())).give_or_take(error);
    };
  }

 private:
  /// In units of `start_`. A shorter life is as quickly walked whole.
  static constexpr double kLeastLives = 4;

  double tolerance() const { return 3 * kApproximationShare * setting_.options.rel_error; }

  static Account with_reason(Account account) {
    account.reasons.insert("the long run of what remains, once the units without repair are lost");
    return account;
  }

  std::unique_ptr<Solver> whole_, rest_;
  const Setting& setting_;
  double settling_;  ///< until the rest has forgotten its state
  double start_;     ///< T, of the aftermath
};

}  // namespace

std::unique_ptr<Solver> with_aftermath(std::unique_ptr<Solver> whole, const System& part, const Setting& setting) {
  if (part.always_repaired()) return whole;
  try {
    System rest = in_the_long_run(part);
    if (rest.up == Logic::kTrue) return whole;
    const Layout layout(std::move(rest));
    const double losses = time_of_losses(Layout(part));
    if (!std::isfinite(losses) || is_seldom_whole(layout, setting.lab)) return whole;
    return std::make_unique<Aftermath>(std::move(whole), layout, losses, setting);
  } catch (const UndefinedMeasure&) {
    return whole;
  }
}

}  // namespace nines
