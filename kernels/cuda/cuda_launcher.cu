#include <algorithm>
#include <bit>
#include <chrono>
#include <list>

#include "kernels/cuda/cuda_launcher.hpp"
#include "kernels/cuda/device.cuh"
#include "kernels/cuda/sum_kernels.cuh"
#include "kernels/cuda/walk_kernel.cuh"

namespace nines::kernels {
namespace {

unsigned blocks_for(std::size_t threads) {
  return static_cast<unsigned>((threads + kBlockThreads - 1) / kBlockThreads);
}

/// One GPU's share of a launch. Its work is a series of slices, so that one thread can keep several GPUs busy.
class Gpu {
 public:
  /// It must be the current device.
  explicit Gpu(int ordinal) : ordinal_(ordinal) {}

  void begin(const Launch& launch, std::uint32_t first_batch, std::uint32_t batches) {
    select();
    launch_ = &launch;
    const Job& job = launch.program->job;
    next_lane_ = first_lane_ = first_batch * launch.lanes_per_batch;
    end_lane_ = first_lane_ + batches * launch.lanes_per_batch;
    sum_cells_ = std::size_t{batches} * static_cast<std::size_t>(job.columns);
    shape_ = {static_cast<std::uint32_t>(job.columns), launch.lanes_per_batch,
              std::min<std::uint32_t>(launch.lanes_per_batch, kPartialSums)};
    stream_.zeroed(partials_, sum_cells_ * shape_.partials);
    const std::size_t lines = launch.program->tables.size();
    wave_ = {};
    wave_.tables = resident_tables(launch.program);
    wave_.shared_lines = lines * sizeof(Program::Line) <= kSharedTableBytes ? static_cast<std::uint32_t>(lines) : 0;
    wave_.round = launch.round;
    with_walk(job, [&]<class Walk>(std::type_identity<Walk>) { begin_wave<Walk>(); });
  }

  bool done() const { return next_lane_ == end_lane_; }

  void start_slice() {
    select();
    wave_.steps = static_cast<std::uint32_t>(std::min<std::uint64_t>(slice_, launch_->step_limit - steps_taken_));
    wave_.any_unfinished = stream_.zeroed(any_unfinished_, 1);
    slice_began_ = std::chrono::steady_clock::now();
    with_walk(launch_->program->job, [&]<class Walk>(std::type_identity<Walk>) {
      stream_.launch(walk_slice<Walk>, blocks_for(wave_.lanes), kBlockThreads,
                     wave_.shared_lines * sizeof(Program::Line), launch_->program->job, wave_);
    });
  }

  /// Returns false if a lane is over the step limit.
  bool end_slice() {
    select();
    unsigned unfinished = 0;
    stream_.download(std::span(&unfinished, 1), any_unfinished_);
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
    if (sum_cells_ == 0) return 0;
    stream_.launch(add_partials<double>, blocks_for(sum_cells_), kBlockThreads, 0, partials_.data(), shape_.partials,
                   sum_cells_, sums_.room_for(sum_cells_));
    stream_.download(sums.first(sum_cells_), sums_);
    return sum_cells_;
  }

 private:
  static constexpr std::chrono::milliseconds kShortSlice{25};
  static constexpr std::uint32_t kMostSteps = 1U << 16;
  /// Starting a lane writes all its rows, so this bounds a wave's first slice.
  static constexpr std::size_t kMostScratchBytes = std::size_t{1} << 31;

  struct Resident {
    std::weak_ptr<const Program> program;
    DeviceArray<Program::Line> tables;
  };

  void select() const { check(cudaSetDevice(ordinal_), "cudaSetDevice"); }

  /// Tables go up once, and stay for as long as their program lives.
  const Program::Line* resident_tables(const std::shared_ptr<const Program>& program) {
    residents_.remove_if([](const Resident& resident) { return resident.program.expired(); });
    for (const Resident& resident : residents_) {
      if (resident.program.lock() == program) return resident.tables.data();
    }
    Resident& added = residents_.emplace_back();
    stream_.upload(added.tables, std::span(program->tables));
    added.program = program;
    return added.tables.data();
  }

  /// Takes as many lanes as half the free memory holds: a power of two, so that no batch is cut unevenly.
  template <class Walk>
  void begin_wave() {
    if (done()) return;
    const std::size_t row_bytes =
        sizeof(typename Walk::L::Scalar) * static_cast<std::size_t>(launch_->program->job.rows);
    std::size_t lanes = end_lane_ - next_lane_;
    if (lanes * row_bytes > kMostScratchBytes)
      lanes = std::bit_floor(std::max<std::size_t>(kMostScratchBytes / row_bytes, 1));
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
    wave_.scratch = stream_.zeroed(scratch_, lanes * row_bytes);
    wave_.walks = walks_.room_for(lanes * sizeof(Walk));
    wave_.finished = finished_.room_for(lanes);
    wave_.first_lane = next_lane_;
    wave_.lanes = static_cast<std::uint32_t>(lanes);
    wave_.first_slice = true;
    steps_taken_ = 0;
    slice_ = sizeof(typename Walk::L::Scalar) == sizeof(float) ? 64 * kStepGrain : kStepGrain;
  }

  template <class Walk>
  void end_wave() {
    using Scalar = typename Walk::L::Scalar;
    const std::size_t batch_cells = std::size_t{shape_.columns} * shape_.partials;
    const std::size_t cells = std::max(wave_.lanes / shape_.lanes_per_batch, 1U) * batch_cells;
    stream_.launch(add_lanes<Scalar>, blocks_for(cells), kBlockThreads, 0, static_cast<const Scalar*>(wave_.scratch),
                   wave_.lanes, next_lane_ % shape_.lanes_per_batch, shape_, cells,
                   partials_.data() + (next_lane_ - first_lane_) / shape_.lanes_per_batch * batch_cells);
    next_lane_ += wave_.lanes;
    begin_wave<Walk>();
  }

  int ordinal_;
  Stream stream_;
  const Launch* launch_ = nullptr;
  SumShape shape_{};
  Wave wave_{};
  std::uint32_t first_lane_ = 0, next_lane_ = 0, end_lane_ = 0;
  std::uint32_t slice_ = kStepGrain;
  std::uint64_t steps_taken_ = 0;
  std::size_t sum_cells_ = 0;
  std::chrono::steady_clock::time_point slice_began_;
  std::list<Resident> residents_;
  DeviceArray<unsigned char> scratch_, walks_;
  DeviceArray<bool> finished_;
  DeviceArray<unsigned> any_unfinished_;
  DeviceArray<double> partials_, sums_;
};

class CudaLauncher final : public Launcher {
 public:
  explicit CudaLauncher(const std::vector<int>& devices) {
    const KeptDevice kept;
    for (const int ordinal : devices) {
      cudaDeviceProp properties{};
      check(cudaGetDeviceProperties(&properties, ordinal), "cudaGetDeviceProperties");
      device_ += (device_.empty() ? "" : " + ") + std::string(properties.name);
      check(cudaSetDevice(ordinal), "cudaSetDevice");
      gpus_.emplace_back(ordinal);
    }
  }

  Ending run(const Launch& launch, std::span<double> sums) override {
    const KeptDevice kept;
    const auto count = static_cast<std::uint32_t>(gpus_.size());
    std::uint32_t index = 0;
    for (Gpu& gpu : gpus_) {
      const std::uint32_t first = launch.batches * index / count;
      gpu.begin(launch, launch.first_batch + first, launch.batches * ++index / count - first);
    }
    const Ending ending = run_slices(launch);
    for (Gpu& gpu : gpus_) sums = sums.subspan(gpu.download(sums));
    return ending;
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

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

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
  int driver = 0;
  if (cudaDriverGetVersion(&driver) == cudaSuccess)
    survey.versions = "driver for CUDA " + version_text(driver) + ", toolkit " + version_text(CUDART_VERSION);
  return survey;
}

std::unique_ptr<Launcher> make_cuda_launcher(const std::vector<int>& devices) {
  return std::make_unique<CudaLauncher>(devices);
}

std::array<std::uint32_t, 4> cuda_random_words(const Counter& at, std::uint32_t lane, int device) {
  const KeptDevice kept;
  check(cudaSetDevice(device), "cudaSetDevice");
  const Stream stream;
  DeviceArray<Array<std::uint32_t, 4>> block;
  stream.launch(draw_block, 1, 1, 0, at, lane, block.room_for(1));
  Array<std::uint32_t, 4> words{};
  stream.download(std::span(&words, 1), block);
  return {words[0], words[1], words[2], words[3]};
}

}  // namespace nines::kernels
