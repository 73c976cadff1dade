// The methods for any laws: naive, uniformization, guided and restart.
#include <cmath>
#include <map>

#include "host/analysis/existence.hpp"
#include "host/methods/guide_choice.hpp"
#include "host/methods/ladder.hpp"
#include "host/methods/pilot.hpp"

namespace nines {
namespace {

using kernels::Goal;
using kernels::Reward;
using kernels::SteadySum;

constexpr double kQuickWork = 1e9;  // about a second, below which no rival design is worth its pilot

struct Candidate {
  SharedProgram program;
  Method method;
  std::string reason = {};
  double work = kernels::kInfinity;
};

/// Picks the design for one goal.
class Designer {
 public:
  Designer(const System& part, EventGoal goal, Reward reward, const Setting& setting)
      : goal_(std::move(goal)),
        layout_(goal_.goal == Goal::mission ? with_mission_rates(part, goal_.mission.horizons.back()) : part),
        setting_(setting),
        guide_goal_{reward, reward == Reward::down_time,
                    goal_.goal == Goal::mission ? tilt_for(layout_, goal_.mission.horizons.back()) : 0},
        pilot_{goal_.goal == Goal::mission   ? goal_.mission.horizons.size() - 1
               : reward == Reward::down_time ? as_index(as_id(SteadySum::down_time))
                                             : as_index(as_id(SteadySum::passages)),
               0, std::uint64_t{1} << 20} {}

  Candidate choose() {
    const Options& options = setting_.options;
    if (goal_.goal == Goal::lifetime)
      return plain("whole lifetimes simulated, as the MTTF is not far beyond the units' own lives");
    switch (options.method) {
      case Method::naive:
        return plain("");
      case Method::uniformization:
        return {uniformization_program(layout_, goal_, options.candidate_rate * options.bias.value_or(0.2),
                                       options.branches),
                options.method};
      case Method::restart:
        return restart(kernels::kInfinity).value_or(Candidate{plain("").program, options.method});
      case Method::guided:
        return guided();
      default:
        return best_of_all();
    }
  }

 private:
  Candidate tried(Candidate candidate) const {
    candidate.work = pilot_.forecast({for_pilot(candidate.program)}, setting_);
    return candidate;
  }

  Candidate plain(std::string reason) const {
    return {plain_event_program(layout_, goal_), Method::naive, std::move(reason)};
  }

  Candidate guided() {
    // The guide belongs to a stand-in chain, so no pilot can tell whether a larger atlas would pay.
    const Guide guide = choose_guide(layout_, guide_goal_, [](const Guide&) { return 0.0; }, setting_);
    const auto at_pace = [&](double pace) {
      return tried({guided_event_program(layout_, goal_, guide, pace), Method::guided,
                    "guided failures forced into the repairs under way, for general laws"});
    };
    Candidate best = at_pace(1);
    for (const double pace : {2.0, 0.5}) {
      if (best.work > kQuickWork) best = std::ranges::min(best, at_pace(pace), {}, &Candidate::work);
    }
    return best;
  }

  std::optional<Candidate> restart(double most_work) const {
    const Guide formula = formula_guide(layout_, {Reward::hit, false, guide_goal_.tilt});
    const std::optional<Ladder> ladder = find_ladder(layout_, goal_, formula, setting_, most_work);
    if (!ladder) return std::nullopt;
    return Candidate{restart_program(layout_, goal_, *ladder, &formula), Method::restart,
                     "RESTART, whose pilot run beat importance sampling"};
  }

  bool is_rare() const {
    return initial_value(layout_, formula_guide(layout_, {Reward::hit, false, guide_goal_.tilt})) < 1e-4;
  }

  Candidate best_of_all() {
    Candidate best = plain("plain simulation, as failures are not rare");
    // Branches leave from state 0 only, so a system that is seldom there would seem to have no outages.
    const bool has_cycles = !is_seldom_whole(layout_, setting_.lab);
    if (has_cycles) best = guided();
    if (!has_cycles || (best.work > kQuickWork / 10 && !is_rare())) {
      best = std::ranges::min(best, tried(plain("plain simulation, as failures are not rare")), {}, &Candidate::work);
    }
    if (best.work <= 30 * kQuickWork) return best;
    std::optional<Candidate> splitting = restart(std::min(best.work / 4, 1e3 * kQuickWork));
    if (!splitting) return best;
    if (!has_cycles) splitting->reason = "RESTART, as the system seldom has every unit working";
    return std::ranges::min(tried(*splitting), best, {}, &Candidate::work);
  }

  EventGoal goal_;
  Layout layout_;
  const Setting& setting_;
  GuideGoal guide_goal_;
  Pilot pilot_;
};

/// The long-run rate also counts the outages that follow others. An outage renews units, and so is followed by at most
/// the excess of outages that a new system has, −log C, or by the lack of them that wear-out brings.
double tail_error(const Memory& memory, double total_rate, double own_rate, double log_lead) {
  const double lack = total_rate * (memory.longest_life / 2 + memory.episode);
  const double excess = std::max(-log_lead, 0.0);
  const double unsettled = total_rate * memory.settled_at();  // the share of the MTTF before the tail holds
  const double early_losses = excess > 0 ? std::expm1(excess * total_rate / own_rate) : 0;
  return lack + excess + unsettled * (unsettled + early_losses);
}

class EventSolver final : public Solver {
 public:
  EventSolver(System part, const Setting& setting)
      : part_(std::move(part)),
        setting_(setting),
        memory_(memory_of(Layout(part_), kStartUpShare * setting.options.rel_error)),
        recovers_(always_recovers(part_)),
        settled_at_(memory_.settled_at()) {}

  Formula unavailability(Account& account) override { return steady_rate(SteadySum::down_time, account); }
  Formula frequency(Account& account) override { return steady_rate(SteadySum::passages, account); }

  /// Once ages have mixed, the system fails at the long-run rate of episodes of outage.
  std::optional<Tail> tail(Account& account) override {
    if (!recovers_) return std::nullopt;
    const Formula rate = steady_rate(SteadySum::episodes, account);
    const double first_rate = setting_.lab.preview(rate).value.value;
    if (!is_worth_approximating(tail_error(memory_, first_rate, first_rate, 0), first_rate)) return std::nullopt;

    const Formula log_lead = [rate, early = simulated({{settled_at_}, false}, settled_at_, account),
                              start = settled_at_] { return log1p(0 - early()) + rate() * start; };
    const auto error = [memory = memory_, rate, log_lead](double total_rate) {
      return tail_error(memory, total_rate, rate().value.value, log_lead().value.value);
    };
    setting_.lab.preview(log_lead);
    if (!is_worth_approximating(error(first_rate), first_rate)) return std::nullopt;
    account.remarks.insert(
        "taken from the long-run failure rate and the early life of the system, as failure is far rarer than "
        "the renewal of any unit; the interval allows for that");
    return Tail{[rate, log_lead] { return Decay{rate(), log_lead()}; }, error};
  }

  Formula mttf(Account& account) override {
    Account own = account;
    if (const std::optional<Tail> end = tail(own)) {
      account = own;
      return [end = *end] {
        const Decay decay = end.decay();
        return decay.mttf().give_or_take(end.error(decay.rate.value.value));
      };
    }
    const Experiment& lifetimes = experiment({Goal::lifetime}, Reward::hit, account);
    return [&lifetimes] { return lifetimes.mean(0); };
  }

  Formula mission(double time, bool counts_down_time, Account& account) override {
    if (!can_fail_by(time)) return [] { return Quantity{}; };
    const double far = 4 * settled_at_;
    if (time > far && recovers_ && counts_down_time) {
      return [early = simulated({{settled_at_}, true}, settled_at_, account), late = unavailability(account),
              share = settled_at_ / time] {
        return (share * early() + (1 - share) * late()).give_or_take(share * kLeftAfterMixing);
      };
    }
    Account own = account;
    const std::optional<Tail> end = time > far ? tail(own) : std::nullopt;
    // A rough tail is for missions that are too long to simulate.
    if (end && (time > 10 * far || end->error(end->decay().rate.value.value) <= tolerance())) {
      account = own;
      return [end = *end, time, share = settled_at_ / time] {
        const Decay decay = end.decay();
        return decay.unreliability(time).give_or_take(end.error(decay.rate.value.value) + share * kLeftAfterMixing);
      };
    }
    // Ageing makes early failures unlike late ones, so only horizons of like length share their samples.
    std::vector<double> alike;
    std::ranges::copy_if(setting_.needs.times(counts_down_time), std::back_inserter(alike), [&](double other) {
      return std::floor(std::log2(other) / 2) == std::floor(std::log2(time) / 2) && can_fail_by(other);
    });
    return simulated(mission_with(part_, time, counts_down_time, alike), time, account);
  }

  Formula bound(double /*time*/, Side /*side*/, Account& /*account*/) override {
    Place{part_.catalogue->source}.fail("the bounds need exponential laws and a method for them, such as auto or bfb",
                                        "ask for unreliability itself");
  }

 private:
  struct Run {
    Experiment* experiment = nullptr;
    Candidate chosen;
  };

  /// The share of the start's effect that may remain after `settled_at_`.
  static constexpr double kLeftAfterMixing = 0.003;

  /// Of the error asked for.
  static constexpr double kStartUpShare = 0.03;

  double tolerance() const { return 3 * kApproximationShare * setting_.options.rel_error; }

  /// If the error is negligible, or whole lifetimes could not match it within about a minute.
  bool is_worth_approximating(double error, double rate) const {
    constexpr double kMostError = 0.25;
    constexpr double kMostFailures = 3e8;
    const double lifetimes = std::pow(2 / error, 2);
    return error <= tolerance() ||
           (error < kMostError && lifetimes * part_.initial_rate().value / rate > kMostFailures);
  }

  bool can_fail_by(double time) const {
    return part_.any_type([&](const Type& type) { return type.life.view().hazard(time).cumulative > 0; });
  }

  const Experiment& experiment(const EventGoal& goal, Reward reward, Account& account) {
    const bool is_guided = setting_.options.method == Method::automatic || setting_.options.method == Method::guided;
    Run& run =
        runs_[{goal.goal, goal.mission.horizons, goal.mission.counts_down_time, is_guided ? reward : Reward::hit}];
    if (run.experiment == nullptr) {
      run.chosen = Designer(part_, goal, reward, setting_).choose();
      run.experiment = &setting_.lab.add({run.chosen.program});
    }
    account.methods.emplace(name_of(run.chosen.method));
    account.reasons.insert(run.chosen.reason);
    return *run.experiment;
  }

  Formula steady_rate(SteadySum sum, Account& account) {
    if (memory_.start_up_error > tolerance()) {
      account.remarks.insert(
          "some units take far longer to reach their long-run ages than a history can last; the interval allows for "
          "that");
    }
    const Experiment& history =
        experiment({Goal::steady, {}, memory_}, sum == SteadySum::down_time ? Reward::down_time : Reward::hit, account);
    return [&history, sum, error = memory_.start_up_error] {
      return (history.mean(sum) / history.job().events.stretch).give_or_take(error);
    };
  }

  Formula simulated(const Mission& mission, double time, Account& account) {
    return mission_mean(
        experiment({Goal::mission, mission}, mission.counts_down_time ? Reward::down_time : Reward::hit, account),
        mission, time);
  }

  System part_;
  const Setting& setting_;
  Memory memory_;
  bool recovers_;
  double settled_at_;
  std::map<std::tuple<Goal, std::vector<double>, bool, Reward>, Run> runs_;
};

}  // namespace

std::unique_ptr<Solver> make_event_solver(System part, const Setting& setting) {
  return std::make_unique<EventSolver>(std::move(part), setting);
}

}  // namespace nines
