#include <cuda_runtime.h>
#include <thrust/copy.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <list>

#include "kernels/cuda/cuda_launcher.hpp"
#include "kernels/cuda/walk_kernel.cuh"
#include "nines/errors.hpp"

namespace nines::kernels {
namespace {

void check(cudaError_t status, const char* call) {
  if (status != cudaSuccess) throw DeviceError(std::string(call) + " failed: " + cudaGetErrorString(status));
}

/// Thrust's own allocator throws from a destructor once the device has failed.
template <class T>
struct QuietAllocator : thrust::device_allocator<T> {
  template <class U>
  struct rebind {                     // NOLINT(readability-identifier-naming)
    using other = QuietAllocator<U>;  // NOLINT(readability-identifier-naming)
  };
  void deallocate(thrust::device_ptr<T> pointer, std::size_t /*size*/) noexcept { cudaFree(pointer.get()); }
};

template <class T>
using DeviceVector = thrust::device_vector<T, QuietAllocator<T>>;

template <class T>
T* room_for(DeviceVector<T>& vector, std::size_t size) {
  if (vector.size() < size) {
    DeviceVector<T>().swap(vector);  // frees first, so that both never need to fit
    vector.resize(size);
  }
  return vector.data().get();
}

/// One GPU's share of a launch. Its work is a series of slices, so that one thread can keep several GPUs busy.
class Gpu {
 public:
  explicit Gpu(int ordinal) : ordinal_(ordinal) {}

  void begin(const Launch& launch, std::uint32_t first_batch, std::uint32_t batches) {
    select();
    launch_ = &launch;
    const Job& job = launch.program->job;
    next_lane_ = first_lane_ = first_batch * launch.lanes_per_batch;
    end_lane_ = first_lane_ + batches * launch.lanes_per_batch;
    sum_cells_ = std::size_t{batches} * static_cast<std::size_t>(job.columns);
    check(cudaMemset(room_for(sums_, sum_cells_), 0, sum_cells_ * sizeof(double)), "cudaMemset");
    const std::size_t lines = launch.program->tables.size();
    wave_ = {};
    wave_.tables = resident_tables(launch.program);
    wave_.shared_lines = lines * sizeof(Program::Line) <= kSharedTableBytes ? static_cast<std::uint32_t>(lines) : 0;
    wave_.round = launch.round;
    wave_.any_unfinished = room_for(any_unfinished_, 1);
    with_walk(job, [&]<class Walk>(std::type_identity<Walk>) { begin_wave<Walk>(); });
  }

  bool done() const { return next_lane_ == end_lane_; }

  void start_slice() {
    select();
    wave_.steps = static_cast<std::uint32_t>(std::min<std::uint64_t>(slice_, launch_->step_limit - steps_taken_));
    check(cudaMemsetAsync(wave_.any_unfinished, 0, sizeof(unsigned)), "cudaMemsetAsync");
    slice_began_ = std::chrono::steady_clock::now();
    with_walk(launch_->program->job, [&]<class Walk>(std::type_identity<Walk>) {
      const unsigned blocks = (wave_.lanes + kBlockThreads - 1) / kBlockThreads;
      walk_slice<Walk>
          <<<blocks, kBlockThreads, wave_.shared_lines * sizeof(Program::Line)>>>(launch_->program->job, wave_);
    });
    check(cudaGetLastError(), "a kernel launch");
  }

  /// Returns false if a lane is over the step limit.
  bool end_slice() {
    select();
    unsigned unfinished = 0;
    check(cudaMemcpy(&unfinished, wave_.any_unfinished, sizeof unfinished, cudaMemcpyDeviceToHost), "a kernel");
    wave_.first_slice = false;
    steps_taken_ += wave_.steps;
    if (unfinished != 0) {
      // Slices grow only while they stay far below a desktop watchdog's two seconds.
      const auto took = std::chrono::steady_clock::now() - slice_began_;
      if (took < kShortSlice) slice_ = std::min(slice_ * 4, kMostSteps);
      if (took > 8 * kShortSlice) slice_ = std::max(slice_ / 2, kStepGrain);
      return steps_taken_ < launch_->step_limit;
    }
    with_walk(launch_->program->job, [&]<class Walk>(std::type_identity<Walk>) { end_wave<Walk>(); });
    return true;
  }

  std::size_t download(std::span<double> sums) {
    select();
    thrust::copy_n(sums_.begin(), sum_cells_, sums.begin());
    return sum_cells_;
  }

 private:
  static constexpr std::chrono::milliseconds kShortSlice{25};
  static constexpr std::uint32_t kMostSteps = 1U << 16;

  struct Resident {
    std::weak_ptr<const Program> program;
    DeviceVector<Program::Line> tables;
  };

  void select() const { check(cudaSetDevice(ordinal_), "cudaSetDevice"); }

  /// Tables go up once, and stay for as long as their program lives.
  const Program::Line* resident_tables(const std::shared_ptr<const Program>& program) {
    residents_.remove_if([](const Resident& resident) { return resident.program.expired(); });
    for (const Resident& resident : residents_) {
      if (resident.program.lock() == program) return resident.tables.data().get();
    }
    residents_.push_back({program, {program->tables.begin(), program->tables.end()}});
    return residents_.back().tables.data().get();
  }

  /// Takes as many lanes as half the free memory holds: a power of two, so that no batch is cut unevenly.
  template <class Walk>
  void begin_wave() {
    if (done()) return;
    const std::size_t row_bytes =
        sizeof(typename Walk::L::Scalar) * static_cast<std::size_t>(launch_->program->job.rows);
    std::size_t lanes = end_lane_ - next_lane_;
    if (lanes * row_bytes > scratch_.size() || lanes * sizeof(Walk) > walks_.size()) {
      std::size_t free = 0;
      std::size_t total = 0;
      check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
      const std::size_t fit = (free + scratch_.size() + walks_.size()) / 2 / (row_bytes + sizeof(Walk) + 1);
      if (fit == 0) throw DeviceError("the GPU has too little free memory for this model; use --backend cpu");
      if (fit < lanes) lanes = std::bit_floor(fit);
    }
    if (const std::uint32_t into_batch = next_lane_ % launch_->lanes_per_batch; into_batch != 0) {
      lanes = std::min<std::size_t>(lanes, launch_->lanes_per_batch - into_batch);
    }
    wave_.scratch = room_for(scratch_, lanes * row_bytes);
    wave_.walks = room_for(walks_, lanes * sizeof(Walk));
    wave_.finished = room_for(finished_, lanes);
    wave_.first_lane = next_lane_;
    wave_.lanes = static_cast<std::uint32_t>(lanes);
    wave_.first_slice = true;
    steps_taken_ = 0;
    slice_ = launch_->program->job.walk == WalkKind::packed_cycles ? 64 * kStepGrain : kStepGrain;
    check(cudaMemsetAsync(wave_.scratch, 0, lanes * row_bytes), "cudaMemsetAsync");
  }

  template <class Walk>
  void end_wave() {
    using Scalar = typename Walk::L::Scalar;
    const auto columns = static_cast<std::uint32_t>(launch_->program->job.columns);
    const std::uint32_t each = std::min(launch_->lanes_per_batch, wave_.lanes);
    double* const sums =
        sums_.data().get() + std::size_t{(next_lane_ - first_lane_) / launch_->lanes_per_batch} * columns;
    thrust::for_each_n(thrust::device, thrust::counting_iterator<std::uint32_t>(0), wave_.lanes / each * columns,
                       AddLanes<Scalar>{static_cast<const Scalar*>(wave_.scratch), sums, wave_.lanes, each, columns});
    next_lane_ += wave_.lanes;
    begin_wave<Walk>();
  }

  int ordinal_;
  const Launch* launch_ = nullptr;
  Wave wave_{};
  std::uint32_t first_lane_ = 0, next_lane_ = 0, end_lane_ = 0;
  std::uint32_t slice_ = kStepGrain;
  std::uint64_t steps_taken_ = 0;
  std::size_t sum_cells_ = 0;
  std::chrono::steady_clock::time_point slice_began_;
  std::list<Resident> residents_;
  DeviceVector<unsigned char> scratch_, walks_;
  DeviceVector<bool> finished_;
  DeviceVector<unsigned> any_unfinished_;
  DeviceVector<double> sums_;
};

/// Thrust reports a failed call in exceptions of its own.
template <class Work>
auto translating_errors(const Work& work) {
  try {
    return work();
  } catch (const thrust::system_error& error) {
    throw DeviceError(std::string("a CUDA call failed: ") + error.what());
  } catch (const thrust::system::detail::bad_alloc& error) {
    throw DeviceError(std::string("the GPU could not allocate memory: ") + error.what());
  }
}

class CudaLauncher final : public Launcher {
 public:
  explicit CudaLauncher(const std::vector<int>& devices) {
    for (const int ordinal : devices) {
      cudaDeviceProp properties{};
      check(cudaGetDeviceProperties(&properties, ordinal), "cudaGetDeviceProperties");
      device_ += (device_.empty() ? "" : " + ") + std::string(properties.name);
      gpus_.emplace_back(ordinal);
    }
  }

  Ending run(const Launch& launch, std::span<double> sums) override {
    return translating_errors([&] {
      const auto count = static_cast<std::uint32_t>(gpus_.size());
      std::uint32_t index = 0;
      for (Gpu& gpu : gpus_) {
        const std::uint32_t first = launch.batches * index / count;
        gpu.begin(launch, launch.first_batch + first, launch.batches * ++index / count - first);
      }
      const Ending ending = run_slices(launch);
      for (Gpu& gpu : gpus_) sums = sums.subspan(gpu.download(sums));
      return ending;
    });
  }

  std::string name() const override { return "cuda"; }
  std::string device() const override { return device_; }

 private:
  Ending run_slices(const Launch& launch) {
    while (!std::ranges::all_of(gpus_, &Gpu::done)) {
      if (launch.should_stop && launch.should_stop()) return Ending::stopped;
      for (Gpu& gpu : gpus_) {
        if (!gpu.done()) gpu.start_slice();
      }
      for (Gpu& gpu : gpus_) {
        if (!gpu.done() && !gpu.end_slice()) return Ending::over_step_limit;
      }
    }
    return Ending::finished;
  }

  std::list<Gpu> gpus_;
  std::string device_;
};

__global__ void draw_block(Counter at, std::uint32_t lane, Array<std::uint32_t, 4>* words) {
  *words = OneLane<float>::random_words(at, lane);
}

}  // namespace

CudaSurvey survey_cuda() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver) return {{}, "no NVIDIA driver, or one too old for this build's CUDA"};
  if (status != cudaSuccess) return {{}, cudaGetErrorString(status)};
  CudaSurvey survey{{}, count == 0 ? "no CUDA device" : ""};
  for (int ordinal = 0; ordinal < count; ++ordinal) {
    cudaDeviceProp properties{};
    if (const cudaError_t failed = cudaGetDeviceProperties(&properties, ordinal); failed != cudaSuccess) {
      return {{}, cudaGetErrorString(failed)};
    }
    survey.devices.emplace_back(properties.name);
  }
  return survey;
}

std::unique_ptr<Launcher> make_cuda_launcher(const std::vector<int>& devices) {
  return std::make_unique<CudaLauncher>(devices);
}

std::array<std::uint32_t, 4> cuda_random_words(const Counter& at, std::uint32_t lane) {
  return translating_errors([&]() -> std::array<std::uint32_t, 4> {
    DeviceVector<Array<std::uint32_t, 4>> block(1);
    draw_block<<<1, 1>>>(at, lane, block.data().get());
    check(cudaGetLastError(), "a kernel launch");
    const Array<std::uint32_t, 4> words = block[0];
    return {words[0], words[1], words[2], words[3]};
  });
}

}  // namespace nines::kernels
