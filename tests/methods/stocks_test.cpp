// Stocks and delays, against closed forms.
#include "tests/support/plants.hpp"

namespace nines::test {
namespace {

TEST(Stocks, OrdersRunSideBySideWhateverTheirLaw) {
  for (const char* lead_time : {"{ mean = 20 }", "{ law = 'fixed', mean = 20 }"}) {
    expect_both_ways(shelf_of_two(10, lead_time), unavailability(), loss_of_three(2));
    expect_both_ways(shelf_of_two(10, lead_time), mean_reward("r"), (2 * 1 + 1 * 2) / (1 + 2 + 2 + 4.0 / 3));
    expect_value(shelf_of_two(2e4, lead_time), unavailability(), loss_of_three(1e-3));
  }
}

TEST(Stocks, AnEmptyShelfStillOrders) {
  expect_both_ways(
      unit_with("life.mean = 10, repair.mean = 2, takes = 'parts'") + "stocks.parts = { size = 0, lead_time.mean = 8 }",
      unavailability(), 0.5);
}

TEST(Stocks, OneThatIsNeverRefilledRunsOut) {
  const std::string model = unit_with("life.mean = 10, repair = 'instant', takes = 'parts'") + "stocks.parts.size = 2";
  expect_both_ways(model, mttf(), 30);
  expect_both_ways(model, unreliability(30), 1 - 8.5 * std::exp(-3));
  expect_value(model, unreliability(1e-2), std::exp(-1e-3) * (1e-9 / 6 + 1e-12 / 24 + 1e-15 / 120));
}

/// Every period starts alike, and the system is down from its second failure.
TEST(Stocks, AVisitServesThoseWhoWaitAndFillsTheShelf) {
  expect_both_ways(unit_with("life.mean = 10, repair = 'instant', takes = 'parts'") +
                       "inspections.visit.every = 30\nstocks.parts = { size = 1, restocked_by = 'visit' }",
                   unavailability(), 1 - (2 - 5 * std::exp(-3)) / 3);
}

TEST(Stocks, AVisitFindsFailuresBeforeItRestocks) {
  const std::string model = clockwork("unit", 3, 1, "takes = 'parts', found_by = 'visit'") +
                            "inspections.visit.every = 10\nstocks.parts = { size = 1, restocked_by = 'visit' }\n";
  expect_certain(model + earning("rate = 'parts'"), total_reward("r", 25), 25);
}

TEST(Stocks, AHiddenFailureOrdersOnceItIsFound) {
  const std::string model = clockwork("unit", 3, 1, "takes = 'parts', found_by = 'test'") +
                            "inspections.test.every = 10\nstocks.parts = { size = 0, lead_time = 4 }\n";
  expect_certain(model + earning("rate = 'unit'"), total_reward("r", 17), 3 + 2);
}

/// Parts come at 12 and 13 for orders at 2 and 3. `a` has taken the one on the shelf, so `b` gets the first.
TEST(Stocks, PartsGoToThoseWhoAskedFirst) {
  const std::string model = clockwork("c", 4, 1, "takes = 'parts'") + clockwork("b", 3, 1, "takes = 'parts'") +
                            clockwork("a", 2, 50, "takes = 'parts'") + "stocks.parts = { size = 1, lead_time = 10 }\n";
  expect_certain(model + earning("rate = 'b'"), total_reward("r", 15), 3 + 2);
  expect_certain(model + earning("rate = 'c'"), total_reward("r", 15), 4 + 1);
}

TEST(Delays, TheyAddToTheDownTimeAndNeedNoRepairer) {
  const std::string travel = "delay = { law = 'uniform', min = 2, max = 10 }";
  expect_both_ways(unit_with("life.mean = 10, repair.mean = 4, " + travel), unavailability(), 0.5);
  expect_both_ways(
      "crews.one.size = 1\n" + unit_with("count = 2, life.mean = 6, repair = 'instant', crew = 'one', " + travel),
      unavailability(), 0.25);
  expect_value(unit_with("count = 3, life.mean = 9990, repair.mean = 4, " + travel), unavailability(), 1e-9);
}

TEST(Delays, AModesKeysReplaceTheTypes) {
  expect_both_ways("stocks = { near = { size = 0, lead_time = 1 }, far = { size = 0, lead_time = 9 } }\n" +
                       unit_with("life.mean = 10, repair.mean = 1, takes = 'near', delay = 2, modes = ["
                                 "{ probability = 0.5 }, { probability = 0.5, takes = 'far', delay = 6 }]"),
                   unavailability(), 0.5);
}

/// `a` fails first, at 2, but `b` is with the repairer from 4 to 8, and `a` from then to 12.
TEST(Delays, ACrewServesInTheOrderOfArrival) {
  const std::string model = "crews.one.size = 1\n" + clockwork("a", 2, 4, "crew = 'one', delay = 3") +
                            clockwork("b", 3, 4, "crew = 'one', delay = 1");
  expect_certain(model + earning("rate = 'a'"), total_reward("r", 13), 2 + 1);
  expect_certain(model + earning("rate = 'b'"), total_reward("r", 13), 3 + 3);
}

/// The delay runs from 7 to 11 though the crane is out from 6 to 12, and the repair from 12 to 13.
TEST(Delays, RepairedWhileDoesNotPauseThem) {
  expect_certain(clockwork("crane", 6, 6) + clockwork("unit", 7, 1, "delay = 4, repaired_while = 'crane'") +
                     earning("rate = 'unit'"),
                 total_reward("r", 17), 7 + 4);
}

}  // namespace
}  // namespace nines::test
