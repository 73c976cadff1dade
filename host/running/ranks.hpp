// Shares launches among the processes of a team, and keeps their decisions the same.
#pragma once

#include <exception>

#include "host/model/deadline.hpp"
#include "kernels/launch/launch.hpp"
#include "nines/options.hpp"

namespace nines {

/// Every exchange carries a status, so an error or a stop on one rank reaches the others in whichever exchange they
/// are.
class Ranks {
 public:
  /// Without a team it works alone.
  explicit Ranks(Team* team) : team_(team != nullptr && team->size() > 1 ? team : nullptr) {}

  /// Runs this rank's batches, and fills `sums` with everyone's. A GPU that fails stops the launch, and every
  /// rank's `failure` says why.
  kernels::Ending run(kernels::Launcher& launcher, kernels::Launch launch, std::span<double> sums,
                      std::optional<std::string>& failure);
  /// Runs a stage that heed_deadline() may end. Returns whether it finished on every rank.
  bool attempt(Deadline& deadline, const std::function<void()>& stage);
  /// Whether any rank wants to stop.
  bool any(bool stop);
  /// Every rank's bytes.
  std::vector<std::string> share(std::string_view mine);
  bool leads() const { return team_ == nullptr || team_->rank() == 0; }
  bool is_alone() const { return team_ == nullptr; }
  /// Tells the others, unless it came from them.
  void announce(const std::exception& error);
  /// Throws InputError. Every rank calls it at the same point.
  [[noreturn]] void fail_together(const std::string& message);

 private:
  std::vector<std::vector<std::byte>> exchange(std::byte status, std::span<const std::byte> payload);

  Team* team_;
  bool has_failed_ = false;
};

}  // namespace nines
