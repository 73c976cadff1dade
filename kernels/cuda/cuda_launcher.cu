#include <algorithm>
#include <atomic>
#include <bit>
#include <future>
#include <list>

#include "kernels/cuda/cuda_launcher.hpp"
#include "kernels/cuda/device.cuh"
#include "kernels/cuda/slice_pace.hpp"
#include "kernels/cuda/sum_kernels.cuh"
#include "kernels/cuda/wave_driver.cuh"
#include "kernels/lanes/one_lane.hpp"

namespace nines::kernels {
namespace {

/// A thread's current device and its pending error belong to the host program, and restoring a device would make a
/// context there. So every GPU is driven from a thread of its own.
template <class Work>
auto on_gpu(int ordinal, Work work) {
  return std::async(std::launch::async, [ordinal, work] {
    check(cudaSetDevice(ordinal), "cudaSetDevice");
    return work();
  });
}

/// It must be the current device for as long as this lives.
class Gpu {
 public:
  explicit Gpu(std::uint32_t most_threads) : most_threads_(most_threads) {}

  /// Fills `sums` for these batches, unless it is stopped.
  void run(const Launch& launch, std::uint32_t first_batch, std::uint32_t batches, std::span<double> sums,
           const std::atomic<bool>& is_stopped) {
    begin(launch, first_batch, batches);
    for (; next_lane_ < end_lane_; next_lane_ += wave_.lanes) {
      begin_wave();
      do {
        if (is_stopped) return stream_.wait();
      } while (!driver_->run_slice(stream_));
      driver_->bytes_per_cell() == sizeof(float) ? add_wave<float>() : add_wave<double>();
    }
    stream_.launch(add_partials<double>, blocks_for(sums.size()), kBlockThreads, 0, partials_.data(), shape_.partials,
                   sums.size(), sums_.room_for(sums.size(), stream_.handle()));
    stream_.download(sums, sums_);
  }

 private:
  struct Resident {
    std::weak_ptr<const Program> program;
    DeviceArray<Program::Line> tables;
    std::unique_ptr<WaveDriver> driver;
  };

  void begin(const Launch& launch, std::uint32_t first_batch, std::uint32_t batches) {
    const Resident& resident = resident_for(launch.program);
    driver_ = resident.driver.get();
    stream_.redirect(driver_->callers_stream());
    launch_ = &launch;
    const auto columns = static_cast<std::uint32_t>(launch.program->shape().columns);
    next_lane_ = first_lane_ = first_batch * launch.lanes_per_batch;
    end_lane_ = first_lane_ + batches * launch.lanes_per_batch;

    shape_ = {columns, launch.lanes_per_batch, std::min<std::uint32_t>(launch.lanes_per_batch, kPartialSums),
              launch.program->shape().rows};
    stream_.zeroed(partials_, std::size_t{batches} * columns * shape_.partials);
    const std::size_t lines = launch.program->tables.size();
    wave_ = {};
    wave_.tables = resident.tables.data();
    wave_.shared_lines = lines * sizeof(Program::Line) <= kSharedTableBytes ? static_cast<std::uint32_t>(lines) : 0;
    wave_.round = launch.round;
    wave_.most_threads = most_threads_;
  }

  /// Tables go up once, and stay for as long as their program lives.
  const Resident& resident_for(const std::shared_ptr<const Program>& program) {
    residents_.remove_if([](const Resident& resident) { return resident.program.expired(); });
    for (const Resident& resident : residents_) {
      if (resident.program.lock() == program) return resident;
    }
    Resident& added = residents_.emplace_back();
    stream_.upload(added.tables, std::span(program->tables));
    added.driver = program->kernel->on_cuda(program->shape());
    added.program = program;
    return added;
  }

  std::size_t scratch_bytes(std::uint32_t lanes) const {
    return driver_->bytes_per_cell() * cells_for(lanes, shape_.rows);
  }
  std::size_t workspace_bytes(std::uint32_t lanes) const { return driver_->workspace_bytes(lanes, most_threads_); }

  /// In what it holds already, or else in half of the free memory.
  bool has_room_for(std::uint32_t lanes) const {
    if (workspace_bytes(lanes) > driver_->most_workspace_bytes()) return false;
    if (scratch_bytes(lanes) <= scratch_.size() && workspace_bytes(lanes) <= workspace_.size()) return true;
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    return scratch_bytes(lanes) + workspace_bytes(lanes) <= (free + scratch_.size() + workspace_.size()) / 2;
  }

  /// A wave has whole batches, or a power of two within one. Waves are of about one size, as a small last one would
  /// take nearly as long as a full one.
  std::uint32_t lanes_in_wave() const {
    const auto parts = [](std::uint32_t whole, std::uint32_t each) { return (whole + each - 1) / each; };
    const std::uint32_t left = end_lane_ - next_lane_, in_batch = launch_->lanes_per_batch;
    for (std::uint32_t waves = parts(left, kMostLanesInWave); left % in_batch == 0 && waves < left / in_batch;
         waves += 1 + waves / 8) {
      if (const std::uint32_t lanes = parts(left / in_batch, waves) * in_batch; has_room_for(lanes)) return lanes;
    }
    for (std::uint32_t lanes = std::bit_floor(in_batch - next_lane_ % in_batch); lanes > 0; lanes /= 2) {
      if (has_room_for(lanes)) return lanes;
    }
    throw DeviceError("the GPU has too little free memory for this model; use --backend cpu");
  }

  void begin_wave() {
    wave_.first_lane = next_lane_;
    wave_.lanes = lanes_in_wave();
    wave_.scratch = scratch_.room_for(scratch_bytes(wave_.lanes), stream_.handle());
    wave_.workspace = workspace_.room_for(workspace_bytes(wave_.lanes), stream_.handle());
    driver_->begin(wave_, stream_);
  }

  template <class Scalar>
  void add_wave() {
    const std::size_t batch_cells = std::size_t{shape_.columns} * shape_.partials;
    const std::size_t cells = std::max(wave_.lanes / shape_.lanes_per_batch, 1U) * batch_cells;
    stream_.launch(add_lanes<Scalar>, blocks_for(cells), kBlockThreads, 0, static_cast<const Scalar*>(wave_.scratch),
                   wave_.lanes, next_lane_ % shape_.lanes_per_batch, shape_, cells,
                   partials_.data() + (next_lane_ - first_lane_) / shape_.lanes_per_batch * batch_cells);
  }

  std::uint32_t most_threads_;
  Stream stream_;
  const Launch* launch_ = nullptr;
  WaveDriver* driver_ = nullptr;
  SumShape shape_{};
  Wave wave_{};
  std::uint32_t first_lane_ = 0, next_lane_ = 0, end_lane_ = 0;

  std::list<Resident> residents_;
  DeviceArray<std::byte> scratch_, workspace_;
  DeviceArray<double> partials_, sums_;
};

class CudaLauncher final : public Launcher {
 public:
  /// A GPU that is full, or in another process's exclusive use, is left out.
  explicit CudaLauncher(const std::vector<int>& devices) {
    std::vector<std::future<Member>> starts;
    starts.reserve(devices.size());
    for (const int ordinal : devices) starts.push_back(on_gpu(ordinal, [ordinal] { return started(ordinal); }));
    for (std::size_t i = 0; i < devices.size(); ++i) {
      try {
        members_.push_back(starts[i].get());
      } catch (const DeviceError& error) {
        if (members_.empty() && i + 1 == devices.size()) throw;
        warnings_.push_back("GPU " + std::to_string(devices[i]) + " was left out: " + error.what());
      }
    }
  }

  ~CudaLauncher() override {
    for (Member& member : members_) on_gpu(member.ordinal, [&member] { member.gpu.reset(); }).wait();
  }

  Ending run(const Launch& launch, std::span<double> sums) override {
    constexpr std::chrono::milliseconds kPatience{10};
    if (launch.should_stop && launch.should_stop()) return Ending::stopped;
    Queue queue{.piece = batches_in_piece(launch, static_cast<std::uint32_t>(members_.size()))};
    std::vector<std::future<void>> workers;
    workers.reserve(members_.size());
    try {
      for (const Member& member : members_)
        workers.push_back(on_gpu(member.ordinal, [&, gpu = member.gpu.get()] { serve(*gpu, queue, launch, sums); }));
      for (std::future<void>& worker : workers) {
        while (worker.wait_for(kPatience) != std::future_status::ready) {
          if (launch.should_stop && launch.should_stop()) queue.is_stopped = true;
        }
        worker.get();
      }
    } catch (...) {
      queue.is_stopped = true;
      throw;
    }
    return queue.is_stopped ? Ending::stopped : Ending::finished;
  }

  std::string name() const override { return "cuda"; }
  std::string device() const override {
    std::string names;
    for (const Member& member : members_) names += (names.empty() ? "" : " + ") + member.name;
    return names;
  }
  std::vector<std::string> warnings() const override { return warnings_; }

 private:
  struct Member {
    int ordinal;
    std::string name;
    std::unique_ptr<Gpu> gpu;
  };
  /// Each GPU takes the next piece when it is free, so a slow one sets no pace.
  struct Queue {
    std::uint32_t piece;
    std::atomic<std::uint32_t> next = 0;
    std::atomic<bool> is_stopped = false;
  };

  static Member started(int ordinal) {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, ordinal), "cudaGetDeviceProperties");
    const auto most_threads =
        static_cast<std::uint32_t>(properties.multiProcessorCount) * kResidentBlocks * kBlockThreads;
    return {ordinal, properties.name, std::make_unique<Gpu>(most_threads)};
  }

  /// An even share, or less where that still fills a GPU.
  static std::uint32_t batches_in_piece(const Launch& launch, std::uint32_t gpus) {
    return std::max(std::min((launch.batches + gpus - 1) / gpus, kMostLanesInWave / launch.lanes_per_batch), 1U);
  }

  static void serve(Gpu& gpu, Queue& queue, const Launch& launch, std::span<double> sums) try {
    const auto columns = static_cast<std::size_t>(launch.program->shape().columns);
    while (!queue.is_stopped) {
      const std::uint32_t first = queue.next.fetch_add(queue.piece);
      if (first >= launch.batches) return;
      const std::uint32_t batches = std::min(queue.piece, launch.batches - first);
      gpu.run(launch, launch.first_batch + first, batches, sums.subspan(first * columns, batches * columns),
              queue.is_stopped);
    }
  } catch (...) {
    queue.is_stopped = true;
    throw;
  }

  std::vector<Member> members_;
  std::vector<std::string> warnings_;
};

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

__global__ void draw_block(Counter at, std::uint32_t lane, Array<std::uint32_t, 4>* words) {
  *words = OneLane<float>::random_words(at, lane);
}

}  // namespace

CudaDevices find_cuda_devices() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver) return {{}, "no NVIDIA driver, or one too old for this build's CUDA"};
  if (status != cudaSuccess) return {{}, cudaGetErrorString(status)};
  CudaDevices found{{}, count == 0 ? "no CUDA device" : ""};
  for (int ordinal = 0; ordinal < count; ++ordinal) {
    cudaDeviceProp properties{};
    if (const cudaError_t failed = cudaGetDeviceProperties(&properties, ordinal); failed != cudaSuccess) {
      return {{}, cudaGetErrorString(failed)};
    }
    found.devices.emplace_back(properties.name);
    found.uuids.emplace_back(properties.uuid.bytes, sizeof properties.uuid.bytes);
  }
  int driver = 0;
  if (cudaDriverGetVersion(&driver) == cudaSuccess)
    found.versions = "driver for CUDA " + version_text(driver) + ", toolkit " + version_text(CUDART_VERSION);
  return found;
}

std::unique_ptr<Launcher> make_cuda_launcher(const std::vector<int>& devices) {
  return std::make_unique<CudaLauncher>(devices);
}

std::array<std::uint32_t, 4> cuda_random_words(const Counter& at, std::uint32_t lane, int device) {
  const auto draw = [&] {
    const Stream stream;
    DeviceArray<Array<std::uint32_t, 4>> block;
    stream.launch(draw_block, 1, 1, 0, at, lane, block.room_for(1, stream.handle()));
    Array<std::uint32_t, 4> words{};
    stream.download(std::span(&words, 1), block);
    return std::array{words[0], words[1], words[2], words[3]};
  };
  return on_gpu(device, draw).get();
}

}  // namespace nines::kernels
