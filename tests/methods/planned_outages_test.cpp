// Planned outages, against closed forms.
#include "tests/support/plants.hpp"

namespace nines::test {
namespace {

std::string taken_out(const std::string& name, const std::string& keys) {
  return fmt::format("inspections.{} = {{ takes_out = ['unit'], {} }}\n", name, keys);
}

TEST(PlannedOutages, UnitsThatAreOutNeitherAgeNorAreStruck) {
  const std::string service = taken_out("service", "every = 10, duration = 4") + earning("per_failure.unit = 1");
  const std::string mended = "life.mean = 5, repair = 'instant'";
  expect_both_ways(unit_with(mended) + service, unavailability(), 0.4);
  expect_both_ways(
      unit_with(mended) + service + "components.source = { " + mended + ", propagates = [{ to = 'unit' }] }",
      mean_reward("r"), 0.6 * 0.4);
  expect_both_ways(unit_with("life = { law = 'weibull', shape = 2, scale = 20 }") + service, total_reward("r", 30),
                   1 - std::exp(-1.1 * 1.1));
}

TEST(PlannedOutages, OneThatIsDueDuringItsLastIsSkipped) {
  const std::string mended = unit_with("life.mean = 5, repair = 'instant'");
  const std::string random = mended + taken_out("service", "every = 10, duration.mean = 8");
  expect_both_ways(random, unavailability(), -0.8 * std::expm1(-1.25));
  expect_both_ways(random + earning("per_inspection.service = 1"), mean_reward("r"), -0.1 * std::expm1(-1.25));
  expect_certain(clockwork("unit", 99, 1) + taken_out("service", "every = 10, duration = 15") +
                     earning("rate = 'unit', per_inspection.service = 100"),
                 total_reward("r", 45), 15 + 200);
}

TEST(PlannedOutages, AUnitThatTwoTakeOutWaitsForBoth) {
  const std::string model = clockwork("unit", 99, 1) + taken_out("one", "every = 50, first = 10, duration = 6") +
                            earning("rate = 'unit', per_outage = 100");
  expect_certain(model + taken_out("other", "every = 50, first = 12, duration = 2"), total_reward("r", 30), 124);
  expect_certain(model + taken_out("other", "every = 50, first = 12, duration = 8"), total_reward("r", 30), 120);
  // The system is judged after the whole instant, so one outage runs on into the next.
  expect_certain(model + taken_out("other", "every = 50, first = 16, duration = 3"), total_reward("r", 30), 121);
}

TEST(PlannedOutages, AUnitWhoseRepairEndsMeanwhileWorksAtOnce) {
  expect_certain(clockwork("unit", 9, 3) + taken_out("service", "every = 10, duration = 5") + earning("rate = 'unit'"),
                 total_reward("r", 19), 9 + 7);
}

TEST(PlannedOutages, TheyFindAndRenewAsTheyBegin) {
  const std::string uptime = earning("rate = 'unit'");
  expect_certain(
      clockwork("unit", 12, 1) + taken_out("service", "every = 10, duration = 2, renews = ['unit']") + uptime,
      total_reward("r", 35), 35 - 3 * 2);
  expect_certain(
      clockwork("unit", 7, 1, "found_by = 'service'") + taken_out("service", "every = 10, duration = 5") + uptime,
      total_reward("r", 17), 7 + 6);
}

TEST(PlannedOutages, SparesGoTooAndNoneNeedsAStart) {
  expect_certain(clockwork("unit", 99, 1, "count = 2, active = 1, fails_to_start = 0.9") +
                     taken_out("service", "every = 10, duration = 4") + earning("rate = 'unit'"),
                 total_reward("r", 30), 2 * 22);
}

TEST(PlannedOutages, TheOtherTrainRarelyFailsMeanwhile) {
  const std::string trains = "up = 'unit or other'\n" + unit_with("life.mean = 5, repair = 'instant'") +
                             "components.other = { count = 2, life.mean = 9999, repair.mean = 1 }\n";
  expect_value(trains + taken_out("service", "every = 10, duration = 2"), unavailability(), 0.2e-8);
  expect_value(trains + taken_out("service", "every = 10, duration = 2"), outage_frequency(), 0.1e-8 + 0.2 * 2e-8);
  expect_value(trains + taken_out("service", "every = 10, duration = { law = 'uniform', min = 1, max = 3 }"),
               unavailability(), 0.2e-8);
}

TEST(PlannedOutages, SkippingLengthensThePeriodOfTheLongRun) {
  const std::string aged = unit_with("life = { law = 'weibull', shape = 2, mean = 50 }, repair = 'instant'");
  for (const auto& [duration, period] : {std::pair(24.0, 40), std::pair(44.0, 60)}) {
    const std::string model =
        aged + taken_out("service", fmt::format("every = 20, first = 10, duration = {}", duration));
    expect_both_ways(model, unavailability(), duration / period);
    // A coarser error takes shorter histories.
    EXPECT_TRUE(
        agrees(estimate(parse_model(model), {unavailability()}, patient({})).results.front(), duration / period));
  }
}

TEST(PlannedOutages, SkippedOnesKeepTheirPlaceAgainstAnother) {
  // Out from 20 to 41, 60 to 81 and 100 to 121 by the one, and from 0 to 6 and 60 to 66 by the other.
  const std::string model = unit_with("life = { law = 'weibull', shape = 2, mean = 50 }, repair = 'instant'") +
                            taken_out("often", "every = 20, duration = 21") +
                            taken_out("seldom", "every = 60, duration = 6");
  expect_both_ways(model, unavailability(), (63.0 + 5) / 120);
}

TEST(PlannedOutages, OneAtTimeZeroIsTheFirstOutage) {
  const std::string model = unit_with("life = { law = 'weibull', shape = 2, mean = 5 }, repair = 'instant'") +
                            taken_out("service", "every = 10, first = 0, duration = 2");
  expect_certain(model, outages(15), 2);
  EXPECT_EQ(estimate(parse_model(model), {mttf()}, patient({})).results.front().estimate, 0);
}

/// Each is taken out in its turn, and the two never together.
std::string trains_in_turn(const std::string& keys, const std::string& duration) {
  return fmt::format(
      "up = 'a or b'\ncomponents.a = {{ {0} }}\ncomponents.b = {{ {0} }}\n"
      "inspections.of_a = {{ every = 100, first = 130, takes_out = ['a'], duration = {1} }}\n"
      "inspections.of_b = {{ every = 100, first = 80, takes_out = ['b'], duration = {1} }}\n",
      keys, duration);
}

TEST(PlannedOutages, BranchesKeepThemInTurn) {
  const std::string reliable = "life.mean = 1e6, repair.mean = 1";
  for (const Measure& measure : {unavailability(), unreliability(500)})
    expect_as_solved(trains_in_turn(reliable, "4"), measure, "branching");
  const Model varying = parse_model(trains_in_turn(reliable, "{ law = 'uniform', min = 2, max = 6 }"));
  EXPECT_TRUE(agrees(sharp_result(varying, unavailability(), "branching"), 2 * 0.04 * 1e-6));
}

TEST(PlannedOutages, BranchesKeepTheOrderOfOneInstant) {
  expect_as_solved(
      "up = 'a or b'\ncomponents.a = { life.mean = 1e5, repair.mean = 3 }\n"
      "components.b = { life.mean = 1e4, repair = 'instant', found_by = 'test' }\n"
      "inspections.test.every = 50\n"
      "inspections.service = { every = 100, when = 'b', takes_out = ['a'], duration = 4 }\n",
      unavailability(), "branching");
}

}  // namespace
}  // namespace nines::test
