// The event-driven walks, where the truth is known.
#include <boost/math/distributions/normal.hpp>
#include <boost/math/quadrature/exp_sinh.hpp>

#include "tests/support/checks.hpp"
#include "tests/support/exact_chain.hpp"

namespace nines::test {
namespace {

constexpr std::array kEventMethods{Method::guided, Method::uniformization, Method::restart};

Model units(int count, int need, const Law& life, const Law& repair, const char* crew = "") {
  Model model;
  model.add_crew({"shop"});
  return model.add({.name = "unit", .count = count, .need = need, .life = life, .repair = repair, .crew = crew});
}

TEST(GeneralLaws, EventWalksAgreeWithTheMarkovWalkOnExponentialModels) {
  for (const char* name : {"standby", "dependencies"}) {
    const std::vector measures{mtbf(), unreliability(100)};
    const Report markov = estimate(reference(name), measures, patient({.rel_error = 0.002}));
    const Report events =
        estimate(reference(name), measures, patient({.rel_error = 0.05, .method = Method::uniformization}));
    for (std::size_t i = 0; i < measures.size(); ++i) {
      EXPECT_TRUE(agrees(events.results[i], markov.results[i].estimate, markov.results[i].std_error)) << name;
    }
  }
}

/// With unlimited repair the units are independent, each down for the share u of the time.
TEST(GeneralLaws, WeibullLivesWithFallingHazardDependOnTheMeansAlone) {
  const Model model = units(3, 2, {"weibull", {{"shape", 0.7}, {"mean", 500}}}, uniform(1, 3));
  const double u = 2.0 / 502;
  const double truth = 3 * u * u * (1 - u) + u * u * u;
  EXPECT_TRUE(agrees(estimate(model, {unavailability()}, patient({.rel_error = 0.001})).results.front(), truth));
  for (const Method method : kEventMethods) {
    EXPECT_TRUE(agrees(
        estimate(model, {unavailability()}, patient({.rel_error = 0.03, .method = method})).results.front(), truth));
  }
}

/// A pair with one repairer: a repair R is followed by an outage of (R − life)⁺, so with
/// g = E[e^(−λR)] the long-run unavailability is (m − (1 − g)/λ) / (m + g/(2λ)).
TEST(GeneralLaws, HeavyLognormalRepairsInAQueue) {
  constexpr double kRate = 1e-4;
  constexpr double kSigma = 2;
  const auto both_tails = [](double z) {
    const auto at = [](double y) { return -std::expm1(-kRate * std::exp(kSigma * y)); };
    return (at(z) + at(-z)) * std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi);
  };
  const double g = 1 - boost::math::quadrature::exp_sinh<double>().integrate(both_tails);
  const double mean = std::exp(kSigma * kSigma / 2);
  const double truth = (mean - (1 - g) / kRate) / (mean + g / (2 * kRate));
  Pool pool;
  for (std::uint64_t seed = 1; seed <= with_effort(20); ++seed) {
    const Model model = units(2, 1, exponential(kRate), lognormal(0, kSigma), "shop");
    const Result result =
        estimate(model, {unavailability()}, patient({.rel_error = 0.05, .seed = seed})).results.front();
    EXPECT_TRUE(agrees(result, truth));
    pool.add(result, truth);
  }
  pool.expect_honest();
}

TEST(GeneralLaws, FixedRepairsInAQueue) {
  const double g = std::exp(-1e-3 * 5);
  const double truth = (5 - (1 - g) / 1e-3) / (5 + g / 2e-3);
  for (const Method method : kEventMethods) {
    const Model model = units(2, 1, exponential(1e-3), fixed(5), "shop");
    EXPECT_TRUE(agrees(
        estimate(model, {unavailability()}, patient({.rel_error = 0.02, .method = method})).results.front(), truth));
  }
}

TEST(GeneralLaws, UnrepairedWeibullUnitsFollowTheirClosedForm) {
  for (const double shape : {0.6, 3.0}) {
    Model model;
    model.add({.name = "unit", .count = 4, .life = weibull(shape, 1000)});
    for (const Result& result :
         estimate(model, {unreliability(5), unreliability(900)}, patient({.rel_error = 0.02})).results) {
      EXPECT_TRUE(agrees(result, std::pow(-std::expm1(-std::pow(result.measure.time.value() / 1000, shape)), 4)));
    }
  }
}

/// Their ages take a million of the system's events to settle, and a spare's hazard depends on nothing else.
TEST(GeneralLaws, SlowSparesAndVictimsBesideFastChurnHaveTheirLongRunAges) {
  for (const auto& [dormancy, propagation] : {std::pair{0.0, 0.0}, {0.1, 0.0}, {0.0, 1e-5}, {1.0, 3e-5}}) {
    Model model = units(2, 1, erlang(3, 1e6), exponential(0.05), "shop");
    model.up = "unit";
    model.components[0].active = 1;
    model.components[0].dormancy = dormancy;
    model.add({.name = "filter", .life = exponential(0.05), .repair = exponential(100), .crew = "shop"});
    if (propagation > 0) model.components[1].propagates.push_back({"unit", 1, propagation});
    EXPECT_TRUE(agrees(estimate(model, {unavailability()}, patient({.rel_error = 0.03})).results.front(),
                       exact(model, unavailability())))
        << "dormancy " << dormancy << ", strike " << propagation;
  }
}

/// After an outage both units are new and likely to fail again, so outages come far more often than first ones.
TEST(GeneralLaws, InfantMortalityDoesNotShortenTheMttfByTheOutagesThatFollowOthers) {
  const Model model = units(2, 1, hyperexponential({0.9, 0.1}, {1e-2, 1e-5}), exponential(0.2), "shop");
  EXPECT_TRUE(agrees(estimate(model, {mttf()}, patient({.rel_error = 0.05})).results.front(), exact(model, mttf())));
}

/// Such units start in step, and for dozens of lives they fail together far more often than in the long run.
TEST(GeneralLaws, RegularLivesStayInStepThroughALongMission) {
  // With such short repairs the two fail independently, the n-th time at about n ± 0.03·√n lives.
  constexpr double kLife = 1000, kSpread = 0.03, kRepair = 0.01, kLives = 20;
  const Model model = units(2, 1, {"lognormal", {{"sigma", kSpread}, {"mean", kLife}}}, fixed(kRepair), "shop");
  const auto density = [](double lives) {
    double sum = 0;
    for (int n = 1; n <= 2 * kLives; ++n) sum += pdf(boost::math::normal(n, kSpread * std::sqrt(n)), lives);
    return sum;
  };
  double overlap = 0;
  for (int step = 0; step < 1000 * kLives; ++step) overlap += std::pow(density((step + 0.5) / 1000), 2) / 1000;
  const double truth = 2 * kRepair / kLife * overlap;
  const Result result = estimate(model, {unreliability(kLives * kLife)}, patient({.rel_error = 0.03})).results.front();
  EXPECT_TRUE(agrees(result, truth, 0.002 * truth));
}

/// Victims are renewed before their time. That raises the failure rate of units whose hazard falls,
/// and lowers it where it rises; docs/validation.md holds these against the published figures.
TEST(GeneralLaws, PropagationAmongAgeingUnitsAgreesWithThePhaseChain) {
  for (const char* name : {"large-hyper-spread", "large-erlang-spread"}) {
    Model model = reference(name).set("mtbf", 20'000).set("spread", 0.5);
    model.components.resize(2);  // the processors, which cause nearly all outages
    const double truth = exact(model, unavailability());
    EXPECT_TRUE(agrees(estimate(model, {unavailability()}, patient({.rel_error = 0.02})).results.front(), truth))
        << name;
    RecordProperty(name, ::testing::PrintToString(truth));
  }
}

/// The standard error is 0.3%, so a correct program fails once in 150,000 seeds.
TEST(RegularRepairs, AnOutagesTimeCountsForTheEarliestUnitAlone) {
  const Model model =
      parse_model("components.unit = { count = 3, life.mean = 90, repair = { law = 'fixed', mean = 10 } }");
  const Report report = estimate(model, {unavailability()}, patient({.rel_error = 0.006, .engine = "cross-entropy"}));
  EXPECT_TRUE(agrees_sharply(report.results.front(), 1e-3));
}

/// If the main unit fails at s, the spare has the age t − s/2 at t. Over a uniform s, its square has the mean 7t²/12.
/// A correct program fails once in 150,000 seeds.
TEST(WarmSpares, AgeSlowlyUntilTheirGateCallsOnThem) {
  const Model model = parse_model("toplevel top; top wsp A B; A lambda=1e-5; B rate=1e4 shape=2 dorm=0.5;");
  const Report report = estimate(model, {unreliability(10)}, patient({.rel_error = 0.006, .engine = "branching"}));
  EXPECT_TRUE(agrees_sharply(report.results.front(), 1e-4 * 7e-6 / 12));
}

}  // namespace
}  // namespace nines::test
