// A system that lives on after its units without repair are lost. No cycle ends then, so a walk to its failure would
// take as long as its life. Only the time of the losses is walked, and the rest is the long run of what remains.
#include <cmath>

#include "host/analysis/existence.hpp"
#include "host/events/memory.hpp"
#include "host/methods/solver.hpp"
#include "nines/errors.hpp"

namespace nines {
namespace {

/// The share of a result that losses after time_of_losses() may add.
constexpr double kLateLosses = 1e-4;

/// All units without repair are lost by then, but for a chance of 1e-6, even if they age one at a time.
double time_of_losses(const System& system) {
  const Memory memory = memory_of(PlantLayout(system), 1);
  const std::vector<bool> truth = system.logic.evaluate(counts_in_the_end(system));
  const double running = (1 - memory.load) / 2;  // at least this share of the time, every repairable unit works
  const double repairs = memory.repairs;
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
  Aftermath(std::unique_ptr<Solver> whole, std::unique_ptr<Solver> rest, double settling, double losses,
            const Setting& setting)
      : whole_(std::move(whole)),
        rest_(std::move(rest)),
        setting_(setting),
        settling_(settling),
        start_(losses + settling) {}

  Formula solve(Ask ask, double time, Account& account) override {
    if (ask == Ask::mttf) return mttf(account);
    const bool is_late =
        time >= 2 * start_ && kLateLosses <= tolerance() && (ask == Ask::unreliability || ask == Ask::down_share);
    return is_late ? mission(time, ask == Ask::down_share, account) : whole_->solve(ask, time, account);
  }
  std::optional<Tail> tail(Account& /*account*/) override { return std::nullopt; }

 private:
  /// With S the chance to survive until T, the time lived before T is between S·T and T.
  Formula mttf(Account& account) {
    Account own = with_reason(account);
    const Formula later = rest_->solve(Ask::mttf, 0, own);
    if (!(setting_.lab.preview(later).value.value > kLeastLives * start_)) return whole_->solve(Ask::mttf, 0, account);
    Formula formula = [later, early = whole_->solve(Ask::unreliability, start_, own), start = start_,
                       settling = settling_] {
      const Quantity lost = early();
      const Quantity life = (1 - lost) * later() + start * (1 - lost / 2);
      // A derivative may owe all of itself to that time.
      const double doubt = start / 2 * (life.slopes.empty() ? lost.value.value : 1);
      return life.give_or_take(kLateLosses + (doubt + settling) / life.value.value);
    };
    const Linear first_look = setting_.lab.preview(formula).value;
    if (!(first_look.slack <= tolerance() * first_look.value)) return whole_->solve(Ask::mttf, 0, account);
    account = own;
    return formula;
  }

  Formula mission(double time, bool counts_down_time, Account& account) {
    if (counts_down_time) {
      account = with_reason(account);
      return [early = whole_->solve(Ask::down_share, start_, account),
              late = rest_->solve(Ask::unavailability, 0, account),
              share = start_ / time] { return (share * early() + (1 - share) * late()).give_or_take(kLateLosses); };
    }
    Account own = with_reason(account);
    const Formula later = rest_->solve(Ask::mttf, 0, own);
    const double error = kLateLosses + settling_ / setting_.lab.preview(later).value.value;
    if (!(error <= tolerance())) return whole_->solve(Ask::unreliability, time, account);
    account = own;
    return [later, early = whole_->solve(Ask::unreliability, start_, account), left = time - start_, error] {
      const Quantity lost = early();
      return (lost - (1 - lost) * expm1(0 - left / later())).give_or_take(error);
    };
  }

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

std::unique_ptr<Solver> with_aftermath(const System& part, const SolverMaker& make, const Setting& setting) {
  if (part.always_repaired()) return make(part);
  try {
    const System rest = in_the_long_run(part);
    const double losses = time_of_losses(part);
    if (rest.up == Logic::kTrue || !(losses > 0 && std::isfinite(losses))) return make(part);
    return std::make_unique<Aftermath>(make(part), make(rest), memory_of(PlantLayout(rest), 1).repairs, losses,
                                       setting);
  } catch (const UndefinedMeasure&) {
    return make(part);
  }
}

}  // namespace nines
