// How much an engine may spend on a query, and how it gives up in the middle.
#pragma once

#include <limits>
#include <stdexcept>
#include <string>

namespace nines {

/// Work is counted, never timed, so that runs repeat. Its unit is one transition of the quickest walk, about 3 ns.
/// Every engine is offered a budget before any gets a larger one, and keeps what it has built.
struct Budget {
  double work;

  constexpr bool is_limited() const { return work < std::numeric_limits<double>::infinity(); }
  auto operator<=>(const Budget&) const = default;
};
inline constexpr Budget kFirstBudget{8e8}, kUnlimited{std::numeric_limits<double>::infinity()};

/// The share of the requested error that an approximation may use up.
inline constexpr double kApproximationShare = 0.1;

/// Why an engine does not answer a query.
struct Reason {
  std::string text;
  bool is_over_budget = false;  ///< so a larger budget may change that
  Budget needs = kUnlimited;    ///< one that would, if it knows
};

/// Carries a reason out of a set-up that is under way, as when a table outgrows its limit. Choice makes a value of it.
struct Declined : std::runtime_error {
  explicit Declined(Reason why) : std::runtime_error(why.text), reason(std::move(why)) {}
  explicit Declined(const char* why) : Declined(Reason{why}) {}

  Reason reason;
};

}  // namespace nines
