// Keeps a run that is short of time from being worse than plain simulation.
#pragma once

#include "host/model/deadline.hpp"
#include "host/model/system.hpp"
#include "nines/report.hpp"

namespace nines {

/// Whether the result of plain simulation should replace another.
bool is_better(const Result& plain, const Result& other);

/// A run of its own, which changes no bit of the run proper. Only a result that has not converged can give way to it.
class PlainFallback {
 public:
  /// All of these must outlive it.
  PlainFallback(const System& system, const std::vector<Measure>& measures, const Options& options, Deadline& deadline)
      : system_(system), measures_(measures), options_(options), deadline_(deadline) {}

  /// Unless the run proper is nearly there. It takes most of the time left, or little if it looks like doing no better.
  void simulate();
  void improve(Report& report) const;

 private:
  std::optional<Result> simulate(const System& system, const Measure& measure, double seconds, double error_to_beat);

  const System& system_;
  const std::vector<Measure>& measures_;
  const Options& options_;
  Deadline& deadline_;
  std::vector<Result> results_;
  std::uint64_t transitions_ = 0;
};

}  // namespace nines
