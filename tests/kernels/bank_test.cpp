// Trunks so long that they fill the bank several times. Each back end has another room, and all give the same sums.
#include "kernels/cuda/cuda_launcher.hpp"
#include "kernels/cuda/joint_launcher.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/launches.hpp"

namespace nines::test {
namespace {

/// Its batches lie beyond a first round's.
kernels::Launch long_trunks(const std::string& model, std::uint32_t batches) {
  kernels::Launch launch = launches_of(reference(model), unavailability(), patient({.samples = 256})).back();
  launch.round.quota = 1000;
  launch.first_batch = 1000;
  launch.batches = batches;
  launch.lanes_per_batch = 16;
  return launch;
}

std::vector<double> room_for_sums(const kernels::Launch& launch) {
  return std::vector<double>(launch.batches * static_cast<std::size_t>(launch.program->shape().columns));
}

std::vector<double> sums_on(kernels::Launcher& launcher, const kernels::Launch& launch) {
  std::vector<double> sums = room_for_sums(launch);
  EXPECT_EQ(launcher.run(launch, sums), kernels::Ending::finished);
  EXPECT_GT(sums.front(), 0);
  return sums;
}

std::vector<double> scalar_sums(const kernels::Launch& launch) {
  return sums_on(*make_host_launcher({.backend = Backend::scalar}), launch);
}

TEST(Bank, FillsAgainOnVectors) {
  const kernels::Launch launch = long_trunks("shop-lognormal", 4);
  EXPECT_EQ(sums_on(*make_host_launcher({}), launch), scalar_sums(launch));
}

using CudaBank = OnGpu;

TEST_F(CudaBank, FillsAgainAloneAndInASharedLaunch) {
  // Neither has whole warps.
  const std::array launches{long_trunks("shop-lognormal", 3), long_trunks("large-weibull", 1)};
  std::array sums{room_for_sums(launches[0]), room_for_sums(launches[1])};
  kernels::JointPart first{launches.data(), sums[0]};
  kernels::JointPart second{&launches[1], sums[1]};
  kernels::make_joint_launcher(0)->run(std::array{&first, &second});
  for (std::size_t i = 0; i < launches.size(); ++i) {
    const std::vector<double> expected = scalar_sums(launches[i]);
    EXPECT_EQ(sums[i], expected) << i;
    EXPECT_EQ(sums_on(*kernels::make_cuda_launcher({0}), launches[i]), expected) << i;
  }
}

}  // namespace
}  // namespace nines::test
