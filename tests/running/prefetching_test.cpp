// How rounds reach a GPU: several in one launch, and under `auto` in a race with the CPU. The devices are stand-ins.
#include <set>
#include <thread>

#include "host/running/automatic_launcher.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/launches.hpp"

namespace nines::test {
namespace {

using kernels::Ending;
using kernels::Launch;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

/// A batch's one sum is its number, plus a thousandth of its stream's. `work` says how each launch ends.
class StandIn final : public kernels::Launcher {
 public:
  StandIn(std::string name, std::function<Ending(const Launch&)> work)
      : name_(std::move(name)), work_(std::move(work)) {}
  std::uint32_t lanes_to_fill() const override { return name_ == "cpu" ? 2 : Launcher::lanes_to_fill(); }

  Ending run(const Launch& launch, std::span<double> sums) override {
    const Ending ending = work_(launch);
    for (std::uint32_t b = 0; b < launch.batches; ++b)
      sums[b] = ending == Ending::finished ? launch.first_batch + b + 1e-3 * launch.round.stream : -1;
    return ending;
  }
  std::string name() const override { return name_; }
  std::string device() const override { return name_; }

 private:
  std::string name_;
  std::function<Ending(const Launch&)> work_;
};

Ending at_once(const Launch& /*launch*/) { return Ending::finished; }
Ending in_a_while(const Launch& /*launch*/) {
  std::this_thread::sleep_for(std::chrono::milliseconds(1));
  return Ending::finished;
}
Ending only_when_stopped(const Launch& launch) {
  while (!launch.should_stop()) std::this_thread::yield();
  return Ending::stopped;
}

class EqualRounds : public ::testing::Test {
 protected:
  static constexpr std::uint32_t kRounds = 20'000;

  /// Of two batches.
  Launch round(std::uint32_t number, std::uint32_t rounds = kRounds) const {
    return {.program = program_,
            .round = {.quota = 1},
            .first_batch = 2 * number,
            .batches = 2,
            .should_stop = {},
            .batches_to_come = 2 * (rounds - 1 - number)};
  }
  static void expect_right_sums(kernels::Launcher& launcher, const Launch& launch) {
    std::array<double, 2> sums{};
    EXPECT_EQ(launcher.run(launch, sums), Ending::finished);
    const double stream = 1e-3 * launch.round.stream;
    EXPECT_THAT(sums, ElementsAre(launch.first_batch + stream, launch.first_batch + 1 + stream));
  }
  /// Takes rounds until that holds, and returns whether it came to.
  bool run_until(kernels::Launcher& launcher, const std::function<bool()>& holds) {
    for (; next_ + 1 < kRounds && !holds(); ++next_) expect_right_sums(launcher, round(next_));
    return holds();
  }
  void take_next(kernels::Launcher& launcher) { expect_right_sums(launcher, round(next_++)); }

  std::unique_ptr<kernels::Launcher> counting_gpu() {
    return std::make_unique<StandIn>("gpu", [this](const Launch& launch) {
      widths.push_back(launch.batches);
      return launch.should_stop && launch.should_stop() ? Ending::stopped : Ending::finished;
    });
  }
  std::vector<std::uint32_t> widths;

 private:
  std::shared_ptr<kernels::Program> program_ = std::make_shared<kernels::Program>(
      kernels::Program{nullptr, std::make_shared<kernels::Shape>(kernels::Shape{.columns = 1}), {}});
  std::uint32_t next_ = 0;
};

TEST_F(EqualRounds, RunInOneLaunch) {
  const auto gpu = with_prefetching(counting_gpu());
  for (std::uint32_t number = 0; number < 5; ++number) expect_right_sums(*gpu, round(number, 5));
  EXPECT_THAT(widths, ElementsAre(10));
}

TEST_F(EqualRounds, ServeNoOtherStreamAndNoLaterBatch) {
  const auto gpu = with_prefetching(counting_gpu());
  expect_right_sums(*gpu, round(0, 5));
  expect_right_sums(*gpu, round(5, 7));
  Launch other = round(6, 7);
  other.round.stream = 1;
  expect_right_sums(*gpu, other);
  EXPECT_THAT(widths, ElementsAre(10, 4, 2));
}

TEST_F(EqualRounds, RunOneByOneWithNoTimeToRisk) {
  const auto gpu = with_prefetching(counting_gpu());
  for (std::uint32_t number = 0; number < 3; ++number) {
    Launch launch = round(number, 3);
    launch.seconds_to_risk = -1;
    expect_right_sums(*gpu, launch);
  }
  EXPECT_THAT(widths, ElementsAre(2, 2, 2));
}

TEST_F(EqualRounds, LeaveNothingBehindWhenStopped) {
  const auto gpu = with_prefetching(counting_gpu());
  Launch stopped = round(0, 5);
  stopped.should_stop = [] { return true; };
  std::array<double, 2> sums{};
  EXPECT_EQ(gpu->run(stopped, sums), Ending::stopped);
  expect_right_sums(*gpu, round(1, 5));
}

TEST_F(EqualRounds, GoToAGpuThatOvertakesTheCpuInMidRound) {
  std::atomic<bool> is_racing = false, is_cpu_stuck = false;
  const auto cpu = [&](const Launch& launch) {
    is_cpu_stuck = is_racing.load();
    return is_cpu_stuck ? only_when_stopped(launch) : in_a_while(launch);
  };
  const auto gpu = [&](const Launch& launch) {
    for (is_racing = true; !is_cpu_stuck && !launch.should_stop();) std::this_thread::yield();
    return Ending::finished;
  };
  AutomaticLauncher launcher(std::make_unique<StandIn>("cpu", cpu),
                             [&] { return std::make_unique<StandIn>("gpu", gpu); });
  ASSERT_TRUE(run_until(launcher, [&] { return launcher.name() == "gpu"; }));
  take_next(launcher);
  EXPECT_EQ(launcher.name(), "gpu");
}

TEST_F(EqualRounds, DoNotWaitForASlowGpu) {
  std::atomic<bool> is_racing = false;
  const auto gpu = [&](const Launch& launch) {
    is_racing = true;
    return only_when_stopped(launch);
  };
  AutomaticLauncher launcher(std::make_unique<StandIn>("cpu", in_a_while),
                             [&] { return std::make_unique<StandIn>("gpu", gpu); });
  ASSERT_TRUE(run_until(launcher, [&] { return is_racing.load(); }));
  take_next(launcher);
  EXPECT_EQ(launcher.name(), "cpu");
}

TEST_F(EqualRounds, StayOnTheCpuWhenTheGpuFailsInARace) {
  const auto gpu = [](const Launch&) -> Ending { throw DeviceError("it fell off the bus"); };
  AutomaticLauncher launcher(std::make_unique<StandIn>("cpu", in_a_while),
                             [&] { return std::make_unique<StandIn>("gpu", gpu); });
  ASSERT_TRUE(run_until(launcher, [&] { return !launcher.warnings().empty(); }));
  take_next(launcher);
  EXPECT_THAT(launcher.warnings(), ElementsAre(HasSubstr("it fell off the bus")));
}

TEST_F(EqualRounds, StartNoGpuForAFirstRound) {
  bool has_started = false;
  {
    AutomaticLauncher launcher(std::make_unique<StandIn>("cpu", at_once), [&] {
      has_started = true;
      return nullptr;
    });
    take_next(launcher);
  }
  EXPECT_FALSE(has_started);
}

TEST(Rounds, TooNarrowForManyThreadsGiveTheBitsOfOne) {
  const auto on = [](int threads) {
    return to_csv(estimate(reference("fleet-spreading"), {unavailability()},
                           patient({.samples = 200'000, .backend = Backend::cpu, .threads = threads})));
  };
  EXPECT_EQ(on(256), on(1));
}

TEST(Rounds, KeepToWhatTheyAnnounceAndUseNoLaneTwice) {
  const std::vector<Launch> launches =
      launches_of(reference("shop-lognormal"), unavailability(), patient({.samples = 1'500'000}));
  std::set<std::pair<std::uint32_t, std::uint32_t>> used;
  int announced = 0;
  Launch ahead;
  for (const Launch& launch : launches) {
    EXPECT_TRUE(used.emplace(launch.round.stream, launch.first_batch).second);
    EXPECT_EQ(covers(ahead, launch), launch.first_batch > 0);
    announced += launch.first_batch > 0 ? 1 : 0;
    ahead = launch;
    ahead.batches += launch.batches_to_come;
  }
  EXPECT_GE(announced, 1);
}

}  // namespace
}  // namespace nines::test
