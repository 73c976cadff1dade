// Which experiment estimates each mean over the cycles of a Markov part.
#pragma once

#include <map>

#include "host/methods/solver.hpp"

namespace nines {

/// Measure-specific sampling: what is rare comes from biased cycles, and cycle times from cycles of their own.
class Cycles {
 public:
  /// Both must outlive this.
  Cycles(const Layout& layout, const Setting& setting);

  Formula mean(kernels::CycleSum sum, Account& account);
  /// For the sums that exist for parameters only.
  std::function<Linear(Index variable)> parameter_mean(kernels::CycleSum sum, Account& account);

  bool is_guided() const { return method_ == Method::guided; }
  Sampling sampling() const;
  void sign(Account& account) const;

 private:
  struct Guided {
    Experiment* experiment = nullptr;
    std::string reason;
  };

  Experiment& source_of(kernels::CycleSum sum, bool for_derivatives, Account& account);
  Experiment& unguided(const Sampling& sampling, bool needs_hits);
  Guided make_guided(const GuideGoal& goal, kernels::CycleSum sum);
  kernels::CycleOptions options(bool whole) const { return {whole, setting_.needs.moments}; }

  const Layout& layout_;
  const Setting& setting_;
  Method method_;
  Experiment* biased_ = nullptr;
  Experiment* plain_ = nullptr;
  std::map<std::pair<kernels::Reward, bool>, Guided> guided_;
};

}  // namespace nines
