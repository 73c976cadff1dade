#include "host/running/ranks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "kernels/launch/task.hpp"
#include "nines/errors.hpp"

namespace nines {
namespace {

using kernels::Ending;

// A status is an Ending, or one of these.
constexpr std::byte kStopped{0x7F}, kBadInput{0x80}, kFailure{0x81};

/// Every rank throws it from the same exchange.
struct StoppedTogether : Stopped {};

std::vector<std::vector<std::byte>> gather(Team& team, std::byte status, std::span<const std::byte> payload) {
  std::vector<std::byte> message(payload.begin(), payload.end());
  message.push_back(status);
  return team.all_gather(message);
}

}  // namespace

std::vector<std::vector<std::byte>> Ranks::exchange(std::byte status, std::span<const std::byte> payload) {
  std::vector<std::vector<std::byte>> messages = gather(*team_, status, payload);
  for (std::size_t rank = 0; rank < messages.size(); ++rank) {
    const std::vector<std::byte>& message = messages[rank];
    if (message.back() < kBadInput) continue;
    has_failed_ = true;
    const std::string text = fmt::format(
        "rank {}: {}", rank, std::string_view(reinterpret_cast<const char*>(message.data()), message.size() - 1));
    if (message.back() == kBadInput) throw InputError(text);
    throw RunError(text);
  }
  if (std::ranges::any_of(messages, [](const auto& message) { return message.back() == kStopped; }))
    throw StoppedTogether();
  return messages;
}

/// The stage ends with an exchange, so a rank that is stopped finds the others still within it.
bool Ranks::attempt(Deadline& deadline, const std::function<void()>& stage) try {
  std::byte status{0};
  try {
    deadline.enforce_during(stage);
  } catch (const StoppedTogether&) {
    throw;
  } catch (const Stopped&) {
    status = kStopped;
  }
  if (team_ != nullptr) exchange(status, {});
  return status != kStopped;
} catch (const StoppedTogether&) {
  return false;
}

void Ranks::announce(const std::exception& error) {
  if (team_ == nullptr || has_failed_) return;
  has_failed_ = true;
  const std::string_view text = error.what();
  gather(*team_, dynamic_cast<const InputError*>(&error) != nullptr ? kBadInput : kFailure,
         std::as_bytes(std::span(text)));
}

void Ranks::fail_together(const std::string& message) {
  has_failed_ = true;
  throw InputError(message);
}

bool Ranks::any(bool stop) {
  if (team_ == nullptr) return stop;
  return std::ranges::any_of(exchange(std::byte{stop}, {}),
                             [](const auto& message) { return message.back() != std::byte{0}; });
}

std::vector<std::string> Ranks::share(std::string_view mine) {
  if (team_ == nullptr) return {std::string(mine)};
  std::vector<std::string> all;
  for (const std::vector<std::byte>& message : exchange(std::byte{0}, std::as_bytes(std::span(mine))))
    all.emplace_back(reinterpret_cast<const char*>(message.data()), message.size() - 1);
  return all;
}

Ending Ranks::run(kernels::Launcher& launcher, kernels::Launch launch, std::span<double> sums,
                  std::optional<std::string>& failure) {
  const auto run_own = [&](std::span<double> own) {
    try {
      return launcher.run(launch, own);
    } catch (const DeviceError& error) {
      failure = error.what();
      return Ending::stopped;
    }
  };
  if (team_ == nullptr) return run_own(sums);
  const std::uint32_t grain = std::max(kernels::kWidestVector / launch.lanes_per_batch, 1U);  // whole vectors
  const std::uint32_t pieces = launch.batches / grain;
  const auto first_of = [&](int rank) {
    return pieces * static_cast<std::uint32_t>(rank) / static_cast<std::uint32_t>(team_->size()) * grain;
  };
  launch.batches_to_come = 0;  // those after its own are another rank's
  launch.first_batch += first_of(team_->rank());
  launch.batches = first_of(team_->rank() + 1) - first_of(team_->rank());
  const std::span<double> mine = sums.first(launch.batches * static_cast<std::size_t>(launch.program->shape().columns));
  Ending ending = launch.batches > 0 ? run_own(mine) : Ending::finished;

  std::span<std::byte> unfilled = std::as_writable_bytes(sums);
  for (const std::vector<std::byte>& message : exchange(static_cast<std::byte>(ending), std::as_bytes(mine))) {
    if (message.size() - 1 > unfilled.size()) throw RunError("the ranks were given different models or options");
    std::memcpy(unfilled.data(), message.data(), message.size() - 1);
    unfilled = unfilled.subspan(message.size() - 1);
    ending = std::max(ending, static_cast<Ending>(message.back()));
  }
  if (ending != Ending::stopped) return ending;
  const std::vector<std::string> failures = share(failure.value_or(""));
  for (std::size_t rank = 0; rank < failures.size(); ++rank) {
    if (!failures[rank].empty()) failure = fmt::format("rank {}: {}", rank, failures[rank]);
  }
  return ending;
}

}  // namespace nines
