// What a run asks of its back end.
#pragma once

#include "host/estimate.hpp"

namespace nines::test {

/// Pilots' are left out. Their `should_stop` is dropped, as it dies with the run.
inline std::vector<kernels::Launch> launches_of(const Model& model, const Measure& measure, const Options& options) {
  struct Recording final : kernels::Launcher {
    kernels::Ending run(const kernels::Launch& launch, std::span<double> sums) override {
      launches.emplace_back(launch).should_stop = nullptr;
      return cpu->run(launch, sums);
    }
    std::string name() const override { return cpu->name(); }
    std::string device() const override { return cpu->device(); }

    std::unique_ptr<Launcher> cpu = make_host_launcher({});
    std::vector<kernels::Launch> launches;
  };
  const auto recording = std::make_shared<Recording>();
  Ranks alone(nullptr);
  run_model(model, {measure}, options, alone, {.launcher = recording});
  return recording->launches;
}

}  // namespace nines::test
