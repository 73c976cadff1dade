// The three ways to share outages, or down time, among the sets of failed units with which they begin.
#pragma once

#include <map>

#include "host/model/system.hpp"
#include "host/running/runner.hpp"

namespace nines {

using FailedSet = std::vector<Cause::Units>;
using SetWeights = std::map<FailedSet, double>;

/// Calls `visit` with the group of each unit that a planned outage has taken out.
void for_each_taken_out(const auto& components, const auto& visit) {
  const auto head = components.out_head();
  for (auto unit = components.after(head); unit != head; unit = components.after(unit))
    visit(static_cast<Index>(components.group_of(unit)));
}

/// `failed` is by group, and leaves out the units that planned outages have taken out.
FailedSet failed_set(const System& system, const std::vector<int>& failed);
double total_of(const SetWeights& weights);

/// The most that may stay unexplained before the causes are sampled and not worked out.
inline constexpr double kMostUnexplained = 0.02;

struct CauseQuestion {
  const System& system;
  const Result& result;  ///< that is to be explained
  bool is_of_down_time;  ///< and not of outages
  Runner& runner;

  const Measure& measure() const { return result.measure; }
  bool is_long_run() const { return !measure().time && measure().kind != MeasureKind::mttf; }
};

struct CauseShares {
  std::map<FailedSet, Cause::Share> listed;
  double unlisted = 0;  ///< the most that any other set has

  Cause::Share of(const FailedSet& set) const {
    return listed.contains(set) ? listed.at(set) : Cause::Share{0, 0, unlisted};
  }
};

/// For a mission of independent units without repair, from the decision diagram. Nothing if that will not do.
std::optional<CauseShares> static_shares(const CauseQuestion& question);
/// From the chain's likeliest states. Nothing if that will not do.
std::optional<CauseShares> solved_shares(const CauseQuestion& question);
/// Lists none if the run is stopped too soon.
CauseShares sampled_shares(const CauseQuestion& question);

}  // namespace nines
