#include "host/running/prefetcher.hpp"

#include <algorithm>
#include <chrono>

namespace nines {
namespace {

using kernels::Ending;
using kernels::Launch;

std::size_t columns_of(const Launch& launch) { return static_cast<std::size_t>(launch.program->shape().columns); }

class PrefetchingLauncher final : public kernels::Launcher {
 public:
  explicit PrefetchingLauncher(std::unique_ptr<Launcher> launcher) : launcher_(std::move(launcher)) {}

  Ending run(const Launch& launch, std::span<double> sums) override {
    std::erase_if(prefetchers_, [](const auto& entry) { return entry.first.expired(); });
    return prefetchers_[launch.program].run(*launcher_, launch, sums);
  }
  std::string name() const override { return launcher_->name(); }
  std::string device() const override { return launcher_->device(); }
  std::vector<std::string> warnings() const override { return launcher_->warnings(); }

 private:
  std::unique_ptr<Launcher> launcher_;
  ByProgram<Prefetcher> prefetchers_;
};

}  // namespace

bool covers(const Launch& whole, const Launch& part) {
  const auto shape = [](const Launch& launch) {
    return std::tuple(launch.round.seed, launch.round.stream, launch.round.quota, launch.lanes_per_batch);
  };
  return shape(whole) == shape(part) && whole.first_batch <= part.first_batch &&
         part.first_batch + part.batches <= whole.first_batch + whole.batches;
}

Ending Prefetcher::run(kernels::Launcher& launcher, const Launch& launch, std::span<double> sums) {
  if (!holds(launch)) {
    Launch wide = launch;
    wide.batches = batches_to_run(launch, launcher.lanes_to_fill());
    std::vector<double> all(wide.batches * columns_of(launch));
    const auto start = std::chrono::steady_clock::now();
    if (const Ending ending = launcher.run(wide, all); ending != Ending::finished) return ending;
    seconds_ = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    sums_ = std::move(all);
    last_ = std::move(wide);
    last_.program = nullptr;
  }
  std::copy_n(&sums_[(launch.first_batch - last_.first_batch) * columns_of(launch)], sums.size(), sums.begin());
  return Ending::finished;
}

bool Prefetcher::holds(const Launch& launch) const { return covers(last_, launch); }

/// More lanes and longer ones take at most proportionally longer. Fewer or shorter ones may save nothing.
double Prefetcher::seconds_for(const Launch& launch, double batches) const {
  if (sums_.empty()) return kernels::kInfinity;
  const double more_lanes = batches * launch.lanes_per_batch / last_.batches / last_.lanes_per_batch;
  const double longer = static_cast<double>(launch.round.quota) / last_.round.quota;
  return seconds_ * std::max(more_lanes, 1.0) * std::max(longer, 1.0);
}

std::uint32_t Prefetcher::batches_to_run(const Launch& launch, std::uint32_t lanes_to_fill) const {
  constexpr std::size_t kMostSums = std::size_t{1} << 22;  // a GPU keeps up to kPartialSums doubles for each
  const auto is_worthwhile = [&](std::uint32_t batches) {
    return batches <= launch.batches + launch.batches_to_come && batches * launch.lanes_per_batch <= lanes_to_fill &&
           batches * columns_of(launch) <= kMostSums && seconds_for(launch, batches) <= launch.seconds_to_risk;
  };
  std::uint32_t batches = launch.batches;
  while (is_worthwhile(batches + launch.batches)) batches += launch.batches;
  return batches;
}

std::unique_ptr<kernels::Launcher> with_prefetching(std::unique_ptr<kernels::Launcher> launcher) {
  return std::make_unique<PrefetchingLauncher>(std::move(launcher));
}

}  // namespace nines
