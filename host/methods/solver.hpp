// A method, applied to one part of a system.
#pragma once

#include <set>

#include "host/estimators/formulas.hpp"
#include "host/running/lab.hpp"
#include "host/tables/markov_programs.hpp"

namespace nines {

/// All that will be asked of the solvers, so that measures can share their experiments.
struct Needs {
  bool whole_cycles = false;
  bool moments = false;
  bool bounds = false;
  std::vector<double> unreliability_times = {};  ///< ascending
  std::vector<double> down_times = {};           ///< of interval unavailability

  const std::vector<double>& times(bool counts_down_time) const {
    return counts_down_time ? down_times : unreliability_times;
  }
};

struct Setting {
  Lab& lab;
  const Options& options;
  Needs needs;
};

/// What a plan has to say about itself.
struct Account {
  std::set<std::string> methods;
  std::set<std::string> reasons;  ///< for `auto`'s choices
  std::set<std::string> remarks;
  bool doubtful = false;
  /// A sampler that could miss the likeliest way to fail altogether, and never notice.
  bool needs_second_opinion = false;
};

/// A survival curve's tail, and a bound on the relative error of `decay.mttf()` for a total decay rate.
struct Tail {
  std::function<Decay()> decay;
  std::function<double(double total_rate)> error;
};

/// Each function adds its experiments to the lab, and returns the formula over them.
class Solver {
 public:
  Solver() = default;
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  virtual ~Solver() = default;

  virtual Formula unavailability(Account& account) = 0;
  /// Of passages from up to down.
  virtual Formula frequency(Account& account) = 0;
  virtual Formula mttf(Account& account) = 0;
  /// Unreliability, or with `counts_down_time` interval unavailability.
  virtual Formula mission(double time, bool counts_down_time, Account& account) = 0;
  virtual Formula bound(double time, Side side, Account& account) = 0;
  /// Nothing for a part that does not settle into a constant failure rate.
  virtual std::optional<Tail> tail(Account& account) = 0;
};

std::unique_ptr<Solver> make_markov_solver(System part, const Setting& setting);
std::unique_ptr<Solver> make_event_solver(System part, const Setting& setting);
/// Speeds up `whole`, the Markov solver of `part`, if the part outlives its units without repair. Else returns it.
std::unique_ptr<Solver> with_aftermath(std::unique_ptr<Solver> whole, const System& part, const Setting& setting);

/// The share of the requested error that an approximation may use up.
inline constexpr double kApproximationShare = 0.1;

/// Horizons far beyond the repair times want the same sampling, so they share one experiment.
/// `candidates` are ascending, and include `time`.
Mission mission_with(const System& system, double time, bool counts_down_time, const std::vector<double>& candidates);
/// The measure at one of a mission experiment's horizons.
Formula mission_mean(const Experiment& experiment, const Mission& mission, double time);

}  // namespace nines
