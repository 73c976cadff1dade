#include "host/running/backends.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <numeric>

#include "host/reading/text.hpp"
#include "kernels/cpu/cpu_launcher.hpp"
#include "kernels/cuda/cuda_launcher.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

using kernels::Launcher;

std::unique_ptr<Launcher> cpu_launcher(const Options& options) {
  const std::vector<const kernels::VectorTarget*> targets = kernels::vector_targets();
  const std::size_t chosen = options.vector_target.empty() ? 0
                                                           : Place{}.choose("vector target for this processor",
                                                                            options.vector_target, vector_targets());
  const bool scalar = options.backend == Backend::scalar || targets.empty();
  return kernels::make_cpu_launcher(scalar ? nullptr : targets[chosen],
                                    options.threads > 0 ? options.threads : kernels::allowed_cores());
}

std::unique_ptr<Launcher> cuda_launcher(const Options& options) {
  const kernels::CudaSurvey survey = kernels::survey_cuda();
  if (survey.devices.empty())
    throw DeviceError(fmt::format("the cuda back end does not work here: {}; use --backend cpu", survey.problem));
  std::vector<int> ordinals(survey.devices.size());
  std::iota(ordinals.begin(), ordinals.end(), 0);
  for (const int ordinal : options.devices) {
    if (ordinal < 0 || ordinal >= std::ssize(ordinals) || std::ranges::count(options.devices, ordinal) > 1) {
      Place{"--devices"}.fail(fmt::format("GPU {} is missing or named twice", ordinal),
                              "'nines devices' lists those that work");
    }
  }
  return kernels::make_cuda_launcher(options.devices.empty() ? ordinals : options.devices);
}

/// Every back end gives the same bits, so a run can start on the CPU, and move its large rounds to
/// the GPU once it has lasted as long as a GPU takes to start.
class AutomaticLauncher final : public Launcher {
 public:
  explicit AutomaticLauncher(const Options& options) : options_(options), cpu_(cpu_launcher(options)) {}

  kernels::Ending run(const kernels::Launch& launch, std::span<double> sums) override {
    const bool is_large = launch.batches * launch.lanes_per_batch >= kLanesWorthAGpu;
    if (is_large && !tried_gpu_ && std::chrono::steady_clock::now() - start_ > kGpuStartUp) {
      tried_gpu_ = true;
      try {
        gpu_ = cuda_launcher(options_);
        return gpu_->run(launch, sums);
      } catch (const DeviceError&) {
        gpu_.reset();  // a GPU that does not work is no GPU
      }
    }
    return (is_large && gpu_ ? gpu_ : cpu_)->run(launch, sums);
  }

  std::string name() const override { return (gpu_ ? gpu_ : cpu_)->name(); }
  std::string device() const override { return (gpu_ ? gpu_ : cpu_)->device(); }

 private:
  static constexpr std::uint32_t kLanesWorthAGpu = 2048;
  static constexpr std::chrono::milliseconds kGpuStartUp{250};

  const Options& options_;
  std::unique_ptr<Launcher> cpu_, gpu_;
  bool tried_gpu_ = false;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace

std::unique_ptr<Launcher> make_launcher(const Options& options) {
  if (options.backend == Backend::automatic) return std::make_unique<AutomaticLauncher>(options);
  return options.backend == Backend::cuda ? cuda_launcher(options) : cpu_launcher(options);
}

std::vector<std::string> vector_targets() {
  std::vector<std::string> names;
  for (const kernels::VectorTarget* target : kernels::vector_targets()) names.push_back(kernels::name_of(*target));
  return names;
}

std::vector<Device> devices() {
  const kernels::CudaSurvey survey = kernels::survey_cuda();
  std::vector<Device> found;
  found.reserve(survey.devices.size() + 3);
  for (const std::string& name : survey.devices)
    found.push_back({Backend::cuda, true, fmt::format("GPU {}: {}", found.size(), name)});
  if (found.empty()) found.push_back({Backend::cuda, false, survey.problem});
  const std::vector<std::string> targets = vector_targets();
  const int cores = kernels::allowed_cores();
  found.push_back({Backend::cpu, !targets.empty(),
                   targets.empty() ? "this processor has none of the vector instruction sets"
                                   : fmt::format("{}; {} threads", fmt::join(targets, ", "), cores)});
  found.push_back({Backend::scalar, true, fmt::format("one lane at a time; {} threads", cores)});
  return found;
}

}  // namespace nines
