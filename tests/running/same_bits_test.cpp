// One seed, one result, wherever it runs. The cases reach every walk and sampler.
#include <barrier>
#include <future>

#include "host/running/ranks.hpp"
#include "tests/support/checks.hpp"

namespace nines::test {
namespace {

struct Case {
  std::string name;
  std::string model;  ///< a reference model, or the text of one
  std::vector<Measure> measures;
  Options options;
};

/// Hidden failures, a common cause, stress, failure to start, an overhaul, instant repair, and a worn start.
constexpr const char* kUpkeep = R"toml(
  up = "2*pump + valve >= 3"
  inspections.test = { every = 50, renews = ["valve"] }
  inspections.alarm = { when = "pump < 2" }
  [components.pump]
  count = 3
  active = 2
  life = { rate = 1e-3 }
  repair = { mean = 5 }
  found_by = ["test", "alarm"]
  common_cause = 0.01
  fails_to_start = 0.02
  stress = [{ when = "not valve", factor = 3 }]
  [components.valve]
  life = { law = "weibull", shape = 2, mean = 400 }
  age = 100
  failed_at_start = 0.01
  repair = "instant"
  found_by = "test"
)toml";

constexpr const char* kLazyRepair = R"toml(
  inspections.alarm = { when = "disk <= 4" }
  components.disk = { count = 6, need = 3, life = { rate = 1e-4 }, repair = { mean = 5 }, found_by = "alarm", common_cause = 1e-6 }
)toml";

constexpr const char* kBusyCrew = R"toml(
  crews.shop.size = 2
  [components.unit]
  count = 12
  need = 5
  life = { law = "weibull", shape = 1.5, mean = 200 }
  repair = { law = "lognormal", sigma = 0.7, mean = 10 }
  crew = "shop"
)toml";

constexpr const char* kSharedCrew = R"toml(
  crews.shop.size = 1
  components.van = { count = 2, need = 1, life.mean = 9000, repair = { law = "lognormal", sigma = 0.5, mean = 40 }, crew = "shop" }
  components.bus = { count = 8, need = 4, life.mean = 400, repair = { law = "lognormal", sigma = 0.5, mean = 4 }, crew = "shop" }
)toml";

constexpr const char* kLargeCrew = R"toml(
  crews.shop.size = 5
  [components.unit]
  count = 16
  active = 12
  need = 5
  dormancy = 0.2
  life = { law = "weibull", shape = 1.5, mean = 100 }
  repair = { law = "lognormal", sigma = 0.5, mean = 10 }
  crew = "shop"
)toml";

/// Preemption, a hidden mode, an overhaul, and victims that age.
constexpr const char* kClocks = R"toml(
  up = "pump or fan"
  crews.shop = { size = 2, discipline = "priority" }
  inspections.look = { every = 100, renews = ["fan"] }
  components.fan = { count = 2, life = { law = "weibull", shape = 2, mean = 900 }, repair = { mean = 3 }, crew = "shop", priority = 1 }
  [components.pump]
  count = 3
  life = { mean = 700 }
  crew = "shop"
  propagates = [{ to = "fan", probability = 0.01 }]
  modes = [
    { probability = 0.9, repair = { law = "uniform", min = 2, max = 6 } },
    { probability = 0.1, repair = { law = "fixed", mean = 9 }, found_by = "look" },
  ]
)toml";

constexpr const char* kIndependentUnits = R"toml(
  up = "(a >= 1 or b) and (a >= 2 or b >= 2)"
  components.a = { count = 3, life = { law = "weibull", shape = 0.8, mean = 3000 }, repair = { law = "fixed", mean = 8 } }
  components.b = { count = 3, life = { mean = 900 }, repair = { law = "lognormal", sigma = 0.7, mean = 10 } }
)toml";

constexpr const char* kFleet = R"toml(
  up = "10.5*a + 17.25*b + 23*c + 31.1*d >= 2250"
  components.a = { count = 32, life.mean = 400, repair.mean = 12 }
  components.b = { count = 32, life.mean = 500, repair.mean = 40 }
  components.c = { count = 32, life.mean = 400, repair.mean = 5 }
  components.d = { count = 32, life.mean = 900, repair.mean = 25 }
)toml";

constexpr const char* kMesh = R"toml(
  up = "connected(net, a, d) and atleast(2, 'net.a-b', 'net.b-c', 'net.c-d')"
  parameters.wear = 1
  networks.net.link = { life.mean = "300 / wear", repair.mean = 2 }
  networks.net.links = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"], ["a", "c"]]
)toml";

constexpr const char* kStaticTree =
    "toplevel T; T 2of3 G H C; G and A B; H or B C; A lambda=1e-4; B lambda=2e-4; C lambda=1e-5;";
constexpr const char* kDynamicTree =
    "toplevel T; T pand L R; L wsp A S; R wsp B S; A lambda=1e-5; B lambda=2e-5; S lambda=1e-5 dorm=0.5;";
constexpr const char* kRepairedTree =
    "toplevel T; T and G C; G pand A B; A lambda=1e-3 repair=1; B lambda=2e-3 repair=1; C lambda=1e-3 repair=0.5;";

constexpr const char* kRewards = R"toml(
  inspections.overhaul = { every = 20, renews = ["pump"] }
  components.pump = { count = 2, life = { law = "weibull", shape = 2, mean = 30 }, repair.mean = 3 }
  rewards.cost = { rate = "sqrt(pump) + if(system, 0, 9)", per_failure.pump = 5, per_inspection.overhaul = 2 }
)toml";

constexpr const char* kStocks = R"toml(
  stocks.seals = { size = 1, lead_time = 12 }
  components.pump = { count = 2, life.mean = 200, repair.mean = 2, takes = "seals", delay = { law = "uniform", min = 1, max = 3 } }
)toml";

constexpr const char* kPlannedOutages = R"toml(
  up = "pump or fan"
  inspections.service = { every = 20, takes_out = ["fan"], duration = { law = "uniform", min = 1, max = 5 } }
  components.fan = { life.mean = 90, repair.mean = 2, found_by = "service" }
  components.pump = { life = { law = "weibull", shape = 2, mean = 100 }, repair.mean = 3, stress = [{ when = "not fan", factor = 2 }] }
)toml";

constexpr const char* kPhases = R"toml(
  phases = [{ name = "climb", duration = 1, up = "engine >= 3" }, { name = "cruise", duration = { law = "uniform", min = 6, max = 9 } }]
  components.engine = { count = 3, need = 2, life.mean = 900, repair.mean = 4, stress = [{ when = "climb", factor = 5 }] }
)toml";

constexpr const char* kGrace = R"toml(
  grace = 1.5
  components.feed = { count = 2, life.mean = 60, repair = { law = "lognormal", sigma = 0.5, mean = 3 } }
)toml";

constexpr const char* kCompoundLaws = R"toml(
  crews.shop.size = 1
  [components.pump]
  count = 2
  crew = "shop"
  life = { law = "earliest", of = [{ mean = 300 }, { law = "weibull", shape = 3, b10 = 40 }] }
  repair.law = "mixture"
  repair.of = [
    { probability = 0.7, law = "triangular", min = 1, mode = 2, max = 4 },
    { probability = 0.3, law = "gamma", shape = 2.5, mean = 6 },
  ]
)toml";

constexpr const char* kWholePlant = R"toml(
  up = "pump or fan"
  grace.mean = 0.5
  phases = [{ name = "slack", duration = 8 }, { name = "peak", duration.mean = 4, up = "pump + fan >= 2" }]
  stocks.seals = { size = 1, restocked_by = "service" }
  inspections.service = { every = 15, takes_out = ["fan"], duration = 2 }
  components.fan = { life.mean = 50, repair.mean = 2, repaired_while = "slack" }
  components.pump = { count = 2, life = { law = "gamma", shape = 2, mean = 30 }, repair.mean = 2, takes = "seals", delay = 1 }
  rewards.output = { rate = "if(peak, 2, 1) * pump + seals", per_outage = -5 }
)toml";

std::vector<Case> cases() {
  return {
      {"static", kMesh, {mtbf()}, {.samples = 512, .wrt = {"wear"}, .engine = "static"}},
      {"packed", "computer", {mttf()}, {.samples = 400'000, .method = Method::bfb}},
      {"packed_whole", "computer", {unavailability(), mtbf()}, {.rel_error = 0.1, .method = Method::bfb}},
      {"packed_derivatives",
       "computer",
       {unreliability_upper_bound(64)},
       {.samples = 4000, .wrt = {"all"}, .method = Method::bfb}},
      {"naive", "standby", {mttf()}, {.samples = 4000, .method = Method::naive}},
      {"fb", "bridge", {unavailability()}, {.samples = 4000, .method = Method::fb}},
      {"queue", "crew-priority", {mttf()}, {.samples = 4000, .method = Method::bfb}},
      {"msdis", "crew-critical", {unavailability()}, {.samples = 4000, .method = Method::msdis}},
      {"forcing",
       "computer",
       {unreliability(16), interval_unavailability(16)},
       {.samples = 2000, .method = Method::bfb}},
      {"table", "computer", {unavailability(), mttf()}, {.rel_error = 0.02}},
      {"table_derivatives", "dependencies", {unavailability()}, {.samples = 2000, .wrt = {"all"}}},
      {"table_missions",
       "standby",
       {unreliability(100), interval_unavailability(100)},
       {.samples = 2000, .wrt = {"all"}}},
      {"uniformization", "priority-hyper", {unavailability()}, {.samples = 2000, .method = Method::uniformization}},
      {"ageing", "raid5-weibull", {unreliability(8760)}, {.samples = 2000}},
      {"busy_crew", kBusyCrew, {unavailability(), unreliability(200)}, {.rel_error = 0.2, .method = Method::guided}},
      {"crew_sharers", kSharedCrew, {unavailability()}, {.samples = 2000, .method = Method::guided}},
      {"clocks", kClocks, {mtbf(), unreliability(150)}, {.samples = 1000, .method = Method::guided}},
      {"large_crew", kLargeCrew, {unavailability()}, {.rel_error = 0.2, .method = Method::guided}},
      {"conditional", kIndependentUnits, {unreliability(500), mttf()}, {.rel_error = 0.2}},
      {"fleet", kFleet, {unreliability(200)}, {.rel_error = 0.1}},
      {"listed_restart", "crew-fcfs", {unavailability()}, {.samples = 2000, .method = Method::restart, .splits = {3}}},
      {"upkeep", kUpkeep, {unavailability(), outages(120)}, {.samples = 2000}},
      {"lazy_repair", kLazyRepair, {mttf()}, {.samples = 2000}},
      {"static_tree", kStaticTree, {unreliability(10)}, {.samples = 2000, .method = Method::guided}},
      {"dynamic_tree", kDynamicTree, {unreliability(100)}, {.samples = 2000}},
      {"repaired_tree", kRepairedTree, {unavailability()}, {.samples = 2000}},
      {"rewards", kRewards, {total_reward("cost", 40), reward_percentile("cost", 90, 20)}, {.rel_error = 0.2}},
      {"stocks", kStocks, {unavailability()}, {.samples = 512, .method = Method::guided}},
      {"planned_outages", kPlannedOutages, {unreliability(45)}, {.samples = 512, .method = Method::guided}},
      {"phases", kPhases, {unreliability(20)}, {.samples = 512, .method = Method::guided}},
      {"grace", kGrace, {unavailability()}, {.samples = 512, .method = Method::guided}},
      {"compound_laws", kCompoundLaws, {unreliability(50)}, {.samples = 512, .method = Method::guided}},
      {"whole_plant",
       kWholePlant,
       {total_reward("output", 35), outages(35)},
       {.samples = 512, .method = Method::naive}},
      {"restart",
       "repairman-erlang",
       {unavailability()},
       {.samples = 2000, .method = Method::restart, .importance = Importance::distance, .splits = {3}}}};
}

std::string results_of(const Case& work, const std::function<void(Options&)>& place) {
  Options options = patient(work.options);
  place(options);
  const bool is_text = work.model.find(' ') != std::string::npos;
  const Report report = estimate(is_text ? parse_model(work.model) : reference(work.model), work.measures, options);
  EXPECT_GT(report.transitions, 0U);
  return to_csv(report) + std::to_string(report.transitions);
}

std::string on(const Case& work, Backend backend, int threads, const std::string& target = "") {
  return results_of(work, [&](Options& options) {
    options.backend = backend;
    options.threads = threads;
    options.vector_target = target;
  });
}

/// Ranks as threads of one process.
class ThreadTeam final : public Team {
 public:
  struct Table {
    std::vector<std::vector<std::byte>> messages;
    std::barrier<> meeting;
  };

  ThreadTeam(Table& table, int rank) : table_(table), rank_(rank) {}
  int rank() const override { return rank_; }
  int size() const override { return static_cast<int>(table_.messages.size()); }
  std::vector<std::vector<std::byte>> all_gather(std::span<const std::byte> mine) override {
    table_.messages[static_cast<std::size_t>(rank_)].assign(mine.begin(), mine.end());
    table_.meeting.arrive_and_wait();
    std::vector<std::vector<std::byte>> all = table_.messages;
    table_.meeting.arrive_and_wait();
    return all;
  }

 private:
  Table& table_;
  int rank_;
};

std::vector<std::future<std::string>> on_three_ranks(const Case& work, const std::function<void(Options&)>& change) {
  ThreadTeam::Table table{std::vector<std::vector<std::byte>>(3), std::barrier<>(3)};
  std::vector<std::future<std::string>> ranks;
  ranks.reserve(3);
  for (int rank = 0; rank < 3; ++rank) {
    ranks.push_back(std::async(std::launch::async, [&, rank] {
      ThreadTeam team(table, rank);
      return results_of(work, [&](Options& options) {
        options.team = &team;
        options.threads = 1;
        change(options);
      });
    }));
  }
  for (const auto& rank : ranks) rank.wait();
  return ranks;
}

auto every_case() { return ::testing::Range(std::size_t{0}, cases().size()); }
std::string name_of_case(const ::testing::TestParamInfo<std::size_t>& test) { return cases()[test.param].name; }

class SameBits : public ::testing::TestWithParam<std::size_t> {};

TEST_P(SameBits, OnEveryVectorTargetThreadCountAndRank) {
  const Case work = cases()[GetParam()];
  const std::string scalar = on(work, Backend::scalar, 1);
  EXPECT_EQ(on(work, Backend::scalar, 3), scalar);
  for (const std::string& target : vector_targets()) {
    for (const int threads : {1, 5}) EXPECT_EQ(on(work, Backend::cpu, threads, target), scalar) << target;
  }
  for (auto& rank : on_three_ranks(work, [](Options&) {})) EXPECT_EQ(rank.get(), scalar);
}

INSTANTIATE_TEST_SUITE_P(Cpu, SameBits, every_case(), name_of_case);

class SameBitsOnGpu : public OnGpu, public ::testing::WithParamInterface<std::size_t> {};

TEST_P(SameBitsOnGpu, OnOneDeviceAndOnAll) {
  const Case work = cases()[GetParam()];
  const std::string scalar = on(work, Backend::scalar, 1);
  EXPECT_EQ(on(work, Backend::cuda, 0), scalar);
  const auto on_the_first = [](Options& options) {
    options.backend = Backend::cuda;
    options.devices = {0};
  };
  EXPECT_EQ(results_of(work, on_the_first), scalar);
}

INSTANTIATE_TEST_SUITE_P(Cuda, SameBitsOnGpu, every_case(), name_of_case);

TEST(Seeds, AnotherSeedGivesOtherBits) {
  const Case work = cases().front();
  EXPECT_NE(results_of(work, [](Options& options) { options.seed = 2; }), on(work, Backend::cpu, 0));
}

TEST(Teams, AStopOnOneRankEndsTheSetUpOfThemAllAlike) {
  const std::stop_source source;
  source.request_stop();
  ThreadTeam::Table table{std::vector<std::vector<std::byte>>(2), std::barrier<>(2)};
  const auto work_of = [&](int rank) {
    ThreadTeam team(table, rank);
    const Options options{.team = &team, .stop = rank == 1 ? source.get_token() : std::stop_token()};
    return estimate(reference("duplex"), {mttf()}, patient(options)).results.front().warnings;
  };
  std::array ranks{std::async(std::launch::async, work_of, 0), std::async(std::launch::async, work_of, 1)};
  for (auto& rank : ranks) EXPECT_THAT(rank.get(), Contains(HasSubstr("while the model was being read")));
}

TEST(Teams, AStoppedRankFindsTheOthersInWhicheverExchangeTheyAre) {
  ThreadTeam::Table table{std::vector<std::vector<std::byte>>(3), std::barrier<>(3)};
  const auto work_of = [&](int rank) {
    ThreadTeam team(table, rank);
    Ranks own(&team);
    const std::stop_source source;
    Deadline deadline(patient({.stop = source.get_token()}));
    int exchanges = 0;
    const bool has_finished = own.attempt(deadline, [&] {
      for (; exchanges < 10; ++exchanges) {
        if (rank > 0 && exchanges == 4) source.request_stop();
        heed_deadline();
        own.any(false);
      }
    });
    return std::tuple(has_finished, exchanges, own.share(std::to_string(rank)).back());
  };
  std::array ranks{std::async(std::launch::async, work_of, 0), std::async(std::launch::async, work_of, 1),
                   std::async(std::launch::async, work_of, 2)};
  for (auto& rank : ranks) EXPECT_EQ(rank.get(), std::tuple(false, 4, std::string("2")));
}

TEST(Teams, AnErrorOnOneRankEndsThemAllWithItsMessage) {
  const auto spoil_rank_one = [](Options& options) { options.vector_target = options.team->rank() == 1 ? "MMX" : ""; };
  for (auto& rank : on_three_ranks(cases().front(), spoil_rank_one)) {
    EXPECT_THAT(refusal([&] { rank.get(); }), HasSubstr("'MMX'"));
  }
}

}  // namespace
}  // namespace nines::test
