#include "host/running/automatic_launcher.hpp"

#include <fmt/format.h>

#include <chrono>
#include <utility>

#include "nines/errors.hpp"

namespace nines {
namespace {

using kernels::Ending;
using kernels::Launch;

double samples_in(const Launch& launch, std::uint32_t batches) {
  return static_cast<double>(batches) * launch.lanes_per_batch * launch.round.quota;
}

template <class Value>
bool is_ready(const std::future<Value>& future) {
  return future.valid() && future.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

}  // namespace

AutomaticLauncher::AutomaticLauncher(std::unique_ptr<Launcher> cpu,
                                     std::function<std::unique_ptr<Launcher>()> start_gpu,
                                     std::vector<std::string> warnings)
    : cpu_(std::move(cpu)), last_(cpu_.get()), start_gpu_(std::move(start_gpu)), warnings_(std::move(warnings)) {}

Ending AutomaticLauncher::run(const Launch& launch, std::span<double> sums) {
  Record& record = records_[launch.program];
  try {
    if (is_for_gpu(launch, record)) {
      last_ = gpu_.get();
      return record.gpu.run(*gpu_, launch, sums);
    }
  } catch (const DeviceError& error) {
    warnings_.push_back(fmt::format("the GPU failed, and the run went on with the CPU: {}", error.what()));
    gpu_.reset();
  }
  return run_on_cpu(launch, sums, record);
}

/// If not, it may have begun a race.
bool AutomaticLauncher::is_for_gpu(const Launch& launch, Record& record) {
  constexpr double kSecondsWorthARace = 0.005;
  if (launch.program == raced_.program && !covers(raced_, launch)) is_race_off_ = true;
  if (is_ready(race_)) end_race();
  const std::uint32_t batches = launch.batches + launch.batches_to_come;
  const double samples = samples_in(launch, batches);
  const double cpu_seconds = record.cpu_seconds_each * samples;
  if (!has_started(cpu_seconds)) return false;
  if (record.gpu.holds(launch)) return true;
  if (record.gpu.seconds_for(launch, batches) < cpu_seconds) {
    end_race();
    return true;
  }
  if (!race_.valid() && cpu_seconds > kSecondsWorthARace && samples >= 2 * record.samples_raced) {
    record.samples_raced = samples;
    begin_race(launch);
  }
  return false;
}

Ending AutomaticLauncher::run_on_cpu(const Launch& launch, std::span<double> sums, Record& record) {
  bool is_overtaken = false;
  Launch racing = launch;
  racing.should_stop = [&] {
    if (launch.should_stop && launch.should_stop()) return true;
    return is_overtaken = is_ready(race_) && launch.program == raced_.program && covers(raced_, launch);
  };
  last_ = cpu_.get();
  const auto start = std::chrono::steady_clock::now();
  const Ending ending = cpu_->run(racing, sums);
  if (is_overtaken) return run(launch, sums);
  record.cpu_seconds_each = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() /
                            samples_in(launch, launch.batches);
  return ending;
}

bool AutomaticLauncher::has_started(double cpu_seconds) {
  constexpr double kSecondsWorthAStart = 0.2;  // about what it takes, and the run's end would have to wait for it
  if (start_gpu_ && cpu_seconds > kSecondsWorthAStart)
    starting_ = std::async(std::launch::async, std::exchange(start_gpu_, nullptr));
  if (is_ready(starting_)) {
    gpu_ = starting_.get();
    if (gpu_) std::ranges::copy(gpu_->warnings(), std::back_inserter(warnings_));
  }
  return gpu_ != nullptr;
}

void AutomaticLauncher::begin_race(const Launch& launch) {
  is_race_off_ = false;
  raced_ = launch;
  raced_.batches += launch.batches_to_come;
  Launch own = launch;
  own.should_stop = [this] { return is_race_off_.load(); };
  own.seconds_to_risk = kernels::kInfinity;
  race_ = std::async(std::launch::async, [this, own]() -> std::optional<Prefetcher> {
    Prefetcher prefetcher;
    std::vector<double> sums(own.batches * static_cast<std::size_t>(own.program->shape().columns));
    if (prefetcher.run(*gpu_, own, sums) != Ending::finished) return std::nullopt;
    return prefetcher;
  });
}

/// A GPU that is still at it is called off.
void AutomaticLauncher::end_race() {
  if (!race_.valid()) return;
  is_race_off_ = true;
  Record& record = records_[std::exchange(raced_, {}).program];
  if (std::optional<Prefetcher> finished = race_.get()) record.gpu = std::move(*finished);
}

}  // namespace nines
