#include <map>
#include <typeindex>

#include "kernels/cuda/joint_driver.cuh"
#include "kernels/cuda/joint_launcher.hpp"

namespace nines::kernels {
namespace {

/// From a wave's lanes to its batches' sums, in the order that Launch prescribes. A thread has one of those.
struct SumCall {
  static constexpr int kBlocksAtOnce = 1;
  const void* scratch;
  double* sums;
  std::uint32_t lanes, lanes_per_batch, columns;
  std::int32_t rows;
  bool is_single;

  __device__ void operator()(std::uint32_t cell) const {
    const std::uint32_t batches = lanes / lanes_per_batch, batch = cell % batches, column = cell / batches;
    if (column >= columns) return;
    double sum = 0;
    for (std::uint32_t start = 0; start < min(lanes_per_batch, kPartialSums); ++start) {
      double partial = 0;
      for (std::uint32_t lane = start; lane < lanes_per_batch; lane += kPartialSums) {
        const std::size_t at = first_cell(batch * lanes_per_batch + lane, rows) + std::size_t{column} * kWarp;
        partial += is_single ? static_cast<double>(static_cast<const float*>(scratch)[at])
                             : static_cast<const double*>(scratch)[at];
      }
      sum += partial;
    }
    sums[batch * columns + column] = sum;
  }
};

/// For Wave::most_threads. The waves fill the GPU together.
constexpr std::uint32_t kThreadsForLane = 2;

/// A part, and the memory that it needs.
struct Tenant {
  JointPart* part;
  std::uint32_t lanes;
  std::size_t bytes_per_cell, scratch_lines, workspace_lines;

  const Program& program() const { return *part->launch->program; }
  std::size_t lines() const { return scratch_lines + workspace_lines; }
};

class CudaJointLauncher final : public JointLauncher {
 public:
  explicit CudaJointLauncher(int device) : device_(device) {}

  void run(std::span<JointPart* const> parts) override {
    constexpr std::size_t kMostLanesTogether = std::size_t{1} << 19, kMostLanesOfOne = kMostLanesTogether / 4;
    check(cudaSetDevice(device_), "cudaSetDevice");
    if (!state_) state_ = std::make_unique<State>();
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    const std::size_t most_lines = (free / sizeof(Program::Line) + state_->memory.size()) / 2;

    std::map<JointDriver*, std::vector<Tenant>> by_driver;
    for (JointPart* part : parts) {
      const Launch& launch = *part->launch;
      const std::uint32_t lanes = launch.batches * launch.lanes_per_batch;
      if (lanes > kMostLanesOfOne) continue;
      const std::unique_ptr<WaveDriver> own = launch.program->kernel->on_cuda(launch.program->shape());
      const WaveDriver& driver = *own;
      std::shared_ptr<JointDriver>& joint = state_->drivers[typeid(driver)];
      if (!joint) joint = driver.joint();
      const auto lines_for = [](std::size_t bytes) { return bytes / sizeof(Program::Line) + 1; };
      const std::size_t workspace_bytes = driver.workspace_bytes(lanes, kThreadsForLane * lanes);
      const Tenant tenant{part, lanes, driver.bytes_per_cell(),
                          lines_for(driver.bytes_per_cell() * cells_for(lanes, launch.program->shape().rows)),
                          lines_for(workspace_bytes)};
      if (joint && tenant.lines() <= most_lines && workspace_bytes <= driver.most_workspace_bytes())
        by_driver[joint.get()].push_back(tenant);
    }
    for (const auto& [driver, tenants] : by_driver) {
      // In waves of about one size.
      std::size_t lines = 0, lanes = 0;
      for (const Tenant& tenant : tenants)
        std::tie(lines, lanes) = std::pair(lines + tenant.lines(), lanes + tenant.lanes);
      const std::size_t waves = std::max(lines / most_lines, lanes / kMostLanesTogether) + 1;
      for (std::span<const Tenant> rest = tenants; !rest.empty();) {
        std::size_t count = 0;
        for (std::size_t taken = 0;
             count < rest.size() && taken <= lines / waves && taken + rest[count].lines() <= most_lines;)
          taken += rest[count++].lines();
        run_wave(*driver, rest.first(count));
        rest = rest.subspan(count);
      }
    }
  }

 private:
  /// What must be made on the device. The stream outlives the rest.
  struct State {
    Stream stream;
    DeviceArray<Program::Line> tables, memory;
    DeviceArray<double> sums;
    JointGrid<SumCall> adding;
    std::map<std::type_index, std::shared_ptr<JointDriver>> drivers;
  };

  /// All tables go up in one copy.
  std::vector<JointWave> waves_of(std::span<const Tenant> tenants) {
    const Stream& stream = state_->stream;
    std::vector<Program::Line> tables;
    std::size_t lines = 0;
    for (const Tenant& tenant : tenants) {
      tables.insert(tables.end(), tenant.program().tables.begin(), tenant.program().tables.end());
      lines += tenant.lines();
    }
    stream.upload(state_->tables, std::span<const Program::Line>(tables));
    Program::Line* scratch = state_->memory.room_for(lines, stream.handle());

    std::vector<JointWave> waves;
    const Program::Line* own_tables = state_->tables.data();
    for (const Tenant& tenant : tenants) {
      const Launch& launch = *tenant.part->launch;
      const std::size_t table_lines = tenant.program().tables.size();
      const bool fits = table_lines * sizeof(Program::Line) <= kSharedTableBytes;
      waves.push_back({&launch,
                       {own_tables, fits ? static_cast<std::uint32_t>(table_lines) : 0, scratch,
                        reinterpret_cast<std::byte*>(scratch + tenant.scratch_lines), launch.round,
                        launch.first_batch * launch.lanes_per_batch, tenant.lanes, kThreadsForLane * tenant.lanes}});
      own_tables += table_lines;
      scratch += tenant.lines();
    }
    return waves;
  }

  void run_wave(JointDriver& driver, std::span<const Tenant> tenants) {
    const Stream& stream = state_->stream;
    std::vector<JointWave> waves = waves_of(tenants);
    driver.run(waves, stream);

    std::size_t cells = 0;
    for (const Tenant& tenant : tenants) cells += tenant.part->sums.size();
    double* next = stream.zeroed(state_->sums, cells);
    for (std::size_t t = 0; t < tenants.size(); ++t) {
      const Tenant& tenant = tenants[t];
      state_->adding.add({waves[t].wave.scratch, next, tenant.lanes, tenant.part->launch->lanes_per_batch,
                          static_cast<std::uint32_t>(tenant.program().shape().columns), tenant.program().shape().rows,
                          tenant.bytes_per_cell == sizeof(float)},
                         static_cast<std::uint32_t>(tenant.part->sums.size()));
      next += tenant.part->sums.size();
    }
    state_->adding.launch(stream);
    std::vector<double> sums(cells);
    stream.download(std::span(sums), state_->sums);
    const double* own = sums.data();
    for (std::size_t t = 0; t < tenants.size(); ++t) {
      JointPart& part = *tenants[t].part;
      std::copy_n(own, part.sums.size(), part.sums.begin());
      own += part.sums.size();
      part.ending = waves[t].ending;
    }
  }

  int device_;
  std::unique_ptr<State> state_;
};

}  // namespace

std::unique_ptr<JointLauncher> make_joint_launcher(int device) { return std::make_unique<CudaJointLauncher>(device); }

}  // namespace nines::kernels
