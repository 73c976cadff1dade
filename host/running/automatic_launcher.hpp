// The back end `auto`. All give the same bits, so each round goes where it is done first.
#pragma once

#include <atomic>
#include <future>
#include <optional>

#include "host/running/prefetcher.hpp"

namespace nines {

/// The CPU begins. Where the GPU may be quicker, the two race: the GPU takes this round and those to come, while the
/// CPU goes on. So a GPU that is slower, or slow to start, costs no time. Once it is surely quicker, it runs alone.
class AutomaticLauncher final : public kernels::Launcher {
 public:
  /// `start_gpu` is called on another thread, once there is enough work. It returns null if there is no GPU.
  AutomaticLauncher(std::unique_ptr<Launcher> cpu, std::function<std::unique_ptr<Launcher>()> start_gpu,
                    std::vector<std::string> warnings = {});
  AutomaticLauncher(const AutomaticLauncher&) = delete;
  AutomaticLauncher& operator=(const AutomaticLauncher&) = delete;
  ~AutomaticLauncher() override { is_race_cancelled_ = true; }

  kernels::Ending run(const kernels::Launch& launch, std::span<double> sums) override;
  /// Of the one that ran the last round.
  std::string name() const override { return last_->name(); }
  std::string device() const override { return last_->device(); }
  std::vector<std::string> warnings() const override { return warnings_; }

 private:
  struct Record {
    double samples_raced = 0;  ///< with many more, a GPU that lost may win
    Prefetcher cpu, gpu;
  };

  bool choose_gpu_or_race(const kernels::Launch& launch, Record& record);
  kernels::Ending run_on_cpu(const kernels::Launch& launch, std::span<double> sums, Record& record);
  bool start_if_worthwhile(double cpu_seconds);
  void begin_race(const kernels::Launch& launch);
  void end_race();

  std::unique_ptr<Launcher> cpu_, gpu_;
  const Launcher* last_;
  std::function<std::unique_ptr<Launcher>()> start_gpu_;  ///< null once it has been called
  std::future<std::unique_ptr<Launcher>> starting_;
  ByProgram<Record> records_;
  std::vector<std::string> warnings_;

  kernels::Launch raced_;
  std::atomic<bool> is_race_cancelled_ = false;
  std::future<std::optional<Prefetcher>> race_;  ///< last, as its thread uses the others
};

}  // namespace nines
