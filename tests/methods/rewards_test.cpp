// Rewards and their percentiles, against closed forms.
#include "tests/support/plants.hpp"

namespace nines::test {
namespace {

TEST(Rewards, ARateFollowsTheWorkingUnits) {
  expect_both_ways(kBusyPair + earning("rate = 'min(5, 3*unit)'"), mean_reward("r"), 0.64 * 5 + 0.32 * 3);
  expect_both_ways(kBusyPair + earning("rate = 'if(unit >= 2, 1, 4) - if(system, 0, 10)'"), mean_reward("r"),
                   0.64 + 0.36 * 4 - 0.04 * 10);
  expect_both_ways(kBusyPair + earning("rate = '2 - unit'"), total_reward("r", 6), 0.4 * (6 + 2 * std::expm1(-3)));
}

TEST(Rewards, IndependentUnitsEarnByTheirMeansAlone) {
  const std::string pair = unit_with(
      "count = 2, life = { law = 'gamma', shape = 3, mean = 10 }, "
      "repair = { law = 'triangular', min = 1, mode = 2, max = 4.5 }");
  expect_both_ways(pair + earning("rate = 'unit^2', per_failure.unit = 10"), mean_reward("r"), 2.88 + 1.6);
}

TEST(Rewards, EachOutageEarnsOnce) {
  expect_both_ways(kBusyPair + earning("per_outage = 100"), mean_reward("r"), 100 * 0.32 * 0.1);
}

TEST(Rewards, AFailureEarnsWhateverItsCause) {
  const std::string count = earning("per_failure.unit = 1");
  const std::string mended = "life.mean = 10, repair = 'instant'";
  expect_both_ways(unit_with(mended + ", count = 2, common_cause = 0.4") + count, total_reward("r", 50), 10);
  expect_both_ways(unit_with(mended) + count + "components.source = { " + mended +
                       ", propagates = [{ to = 'unit', probability = 0.5 }] }",
                   total_reward("r", 50), 7.5);
  expect_both_ways(unit_with("life.mean = 10, failed_at_start = 0.5") + count, total_reward("r", 5),
                   1 - 0.5 * std::exp(-0.5));
  // The spare fails either as it is called, or in a life of its own.
  expect_both_ways(unit_with("count = 2, active = 1, life.mean = 10, fails_to_start = 0.4") + count,
                   total_reward("r", 10), 1.4 * (1 - std::exp(-1)) + 0.6 * (1 - 2 * std::exp(-1)));
}

TEST(Rewards, AnInspectionEarnsOnlyIfItActs) {
  expect_both_ways(
      unit_with("life.mean = 20") + "inspections.i = { every = 10, when = 'unit' }\n" + earning("per_inspection.i = 1"),
      total_reward("r", 30), std::exp(-0.5) + std::exp(-1) + std::exp(-1.5));
}

TEST(Rewards, EventsAtTheHorizonCount) {
  const std::string model = clockwork("unit", 10, 1) + "inspections.i.every = 5\n" +
                            earning("per_inspection.i = 1, per_failure.unit = 10, per_outage = 100");
  expect_certain(model, total_reward("r", 9.99), 1);
  expect_certain(model, total_reward("r", 10), 112);
}

TEST(Rewards, ASystemThatCannotFailStillEarns) {
  expect_both_ways(std::string("up = 'unit >= 0'\n") + kBusyPair + earning("rate = 'unit', per_outage = 9"),
                   mean_reward("r"), 1.6);
}

TEST(Rewards, WhatOnlyRareStatesEarnIsFound) {
  const std::string shortfall = earning("rate = 'max(0, 2 - unit)'");
  const double down = 1e-4 / (1 + 1e-4);
  expect_value(unit_with("count = 4, life.mean = 1e4, repair.mean = 1") + shortfall, mean_reward("r"),
               4 * std::pow(down, 3) * (1 - down) + 2 * std::pow(down, 4));
  // With one of two units lost by t, with chance 2p(1 − p), and both with p², the mean shortfall is 2p = 2(t / 10⁴)².
  expect_value(unit_with("count = 2, life = { law = 'weibull', shape = 2, scale = 1e4 }") + shortfall,
               total_reward("r", 3), 2 * 9 / 1e8);
}

TEST(Percentiles, OfALife) {
  const std::string model = unit_with("life = { law = 'uniform', min = 50, max = 150 }");
  expect_value(model + earning("rate = 'unit'"), reward_percentile("r", 10, 200), 60);
  expect_value(model + earning("rate = '-2*unit'"), reward_percentile("r", 10, 200), -280);
  expect_value(unit_with("life.mean = 100") + earning("rate = 'unit'"), reward_percentile("r", 90, 500),
               100 * std::log(10));
}

TEST(Percentiles, OfATotalThatManyHistoriesShare) {
  expect_value(unit_with("life.mean = 100") + earning("rate = 'unit'"), reward_percentile("r", 90, 100), 100);
  expect_value(unit_with("life.mean = 100") + earning("per_outage = 7"), reward_percentile("r", 10, 100), 0);
  // A Poisson count of mean 5 is at most 7 with chance 0.867, and at most 8 with 0.932.
  expect_value(unit_with("life.mean = 10, repair = 'instant'") + earning("per_failure.unit = 1"),
               reward_percentile("r", 90, 50), 8);
}

TEST(Rewards, ARareCostIsNotLostBesideACommonOne) {
  const std::string aged = unit_with("count = 2, life = { law = 'weibull', shape = 2, scale = 1e3 }");
  // Both have failed by t with chance (t / 1000)⁴, to first order.
  for (const char* rate : {"if(unit < 1, 1e12, 1)", "max(1, 1e12 * (1 - unit))", "if(unit >= 2, 1, if(unit, 1, 1e12))"})
    expect_value(aged + earning(fmt::format("rate = '{}'", rate)), total_reward("r", 2), 2 + 32.0 / 5);
  expect_value(aged + "components.often = { life.mean = 1, repair = 'instant' }\n" +
                   earning("per_failure = { often = 1, unit = 1e6 }"),
               total_reward("r", 1), 1 + 2);
}

TEST(Rewards, ARareFailureEarns) {
  expect_value(unit_with("life = { law = 'weibull', shape = 2, scale = 1e5 }, repair.mean = 1") +
                   earning("per_failure.unit = 1"),
               total_reward("r", 10), 1e-8);
}

TEST(Rewards, ATermThatIsNeverEarnedLeavesTheRest) {
  expect_both_ways(unit_with("life.mean = 10, repair = 'instant', takes = 'parts'") +
                       "inspections.visit.every = 10\nstocks.parts = { size = 0, restocked_by = 'visit' }\n" +
                       earning("rate = 'parts + unit'"),
                   total_reward("r", 20), -20 * std::expm1(-1));
}

TEST(Rewards, ATermThatIsZeroForThisPriceHasADerivative) {
  const Model model = parse_model(kBusyPair + earning("rate = '1 + min(5, price * unit)'") + "parameters.price = 0\n");
  const Report report = estimate(model, {mean_reward("r")}, patient({.wrt = {"price"}}));
  EXPECT_NEAR(report.results.back().estimate, 1.6, 1e-3);
}

}  // namespace
}  // namespace nines::test
