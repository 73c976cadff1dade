// Plans each measure: splits the system, picks a solver for each part, and combines their formulas.
#pragma once

#include "host/analysis/parts.hpp"
#include "host/methods/solver.hpp"
#include "host/running/campaign.hpp"

namespace nines {

class Planner {
 public:
  /// The options and the lab must outlive the planner, and the planner its plans.
  Planner(const System& system, const std::vector<Measure>& measures, const Options& options, Lab& lab);

  /// Throws UndefinedMeasure if the measure does not exist.
  Plan plan(const Measure& measure);
  /// Of all the plans so far.
  bool needs_second_opinion() const { return needs_second_opinion_; }
  std::string choice() const;

 private:
  using OutageFormula = std::function<Outage()>;

  const Module& modules(Splitting splitting);
  Solver& solver(Index part, bool long_run, Account& account);
  static OutageFormula combine(const Module& module, bool with_frequency,
                               const std::function<OutageFormula(Index)>& of_part);
  Formula formula_for(const Measure& measure, Account& account);
  OutageFormula outage_of(Index part, bool with_chance, bool with_frequency, Account& account);
  Formula long_run(bool is_mtbf, Account& account);
  Formula mttf(Account& account);
  Formula mission(double time, bool counts_down_time, Splitting splitting, Account& account);
  Formula interval_unavailability(double time, Account& account);

  System system_;
  Setting setting_;
  PartList parts_;
  std::map<Splitting, Module> modules_;
  struct Chosen {
    std::unique_ptr<Solver> solver;
    std::string reason;
  };
  std::map<std::pair<Index, bool>, Chosen> solvers_;
  std::set<std::string> reasons_;
  double most_parts_ = 1;
  bool needs_second_opinion_ = false;
};

}  // namespace nines
