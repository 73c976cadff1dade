// Rewards, stocks, delays, planned outages, phases and grace, against closed forms. Each check that samples has a
// standard error of 0.3%, so a bias of 3% cannot pass, and a correct program fails this file once in 1,000 seeds.
#include <fmt/format.h>

#include "tests/support/checks.hpp"

namespace nines::test {
namespace {

Result sharp_result(const Model& model, const Measure& measure, const std::string& engine = "") {
  return estimate(model, {measure}, patient({.rel_error = 0.006, .engine = engine})).results.front();
}

/// By the default engine, which alone can reach what is rare.
void expect_value(const std::string& toml, const Measure& measure, double truth) {
  EXPECT_TRUE(agrees(sharp_result(parse_model(toml), measure), truth)) << name_of(measure) << " of\n" << toml;
}

/// By plain simulation too, which shares no shortcut with the default.
void expect_both_ways(const std::string& toml, const Measure& measure, double truth) {
  const Model model = parse_model(toml);
  SCOPED_TRACE(name_of(measure) + " of\n" + toml);
  const Result chosen = sharp_result(model, measure);
  EXPECT_TRUE(agrees(chosen, truth));
  if (chosen.method == "naive") return;
  EXPECT_TRUE(agrees(sharp_result(model, measure, "plain"), truth));
}

/// Where nothing is left to chance, so that every history is the same.
void expect_certain(const std::string& toml, const Measure& measure, double truth) {
  const Result result = estimate(parse_model(toml), {measure}, {.samples = 256}).results.front();
  EXPECT_NEAR(result.estimate, truth, 1e-6 * truth) << name_of(measure) << " at " << measure.time.value_or(0) << " of\n"
                                                    << toml;
}

std::string unit_with(const std::string& keys) { return "components.unit = { " + keys + " }\n"; }
std::string earning(const std::string& keys) { return "rewards.r = { " + keys + " }\n"; }

/// It first fails at `life`, if nothing stops it ageing.
std::string clockwork(const std::string& name, double life, double repair, const std::string& keys = "") {
  return fmt::format(
      "components.{} = {{ life = {{ law = 'fixed', mean = {} }}, repair = {{ law = 'fixed', mean = {} }}{}{} }}\n",
      name, life, repair, keys.empty() ? "" : ", ", keys);
}

/// Each unit is down a fifth of the time.
constexpr const char* kBusyPair = "components.unit = { count = 2, life.mean = 10, repair.mean = 2.5 }\n";
constexpr const char* kBusyUnit = "components.unit = { life.mean = 10, repair.mean = 2.5 }\n";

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

/// One unit, mended at once from a shelf of two. The parts on order are the busy servers of Erlang's loss system.
std::string shelf_of_two(double life, const std::string& lead_time) {
  return unit_with(fmt::format("life.mean = {}, repair = 'instant', takes = 'parts'", life)) +
         "stocks.parts = { size = 2, lead_time = " + lead_time + " }\n" + earning("rate = 'parts'");
}

double loss_of_three(double load) { return std::pow(load, 3) / (6 + 6 * load + 3 * load * load + std::pow(load, 3)); }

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

std::string phase_of(const std::string& name, const std::string& duration, const std::string& up = "") {
  return fmt::format("[[phases]]\nname = '{}'\nduration = {}\n{}", name, duration,
                     up.empty() ? "" : "up = '" + up + "'\n");
}

TEST(Phases, EachHasItsOwnDemand) {
  for (const double life : {10.0, 1e5}) {
    const std::string flight = unit_with(fmt::format("count = 2, life.mean = {}", life)) +
                               phase_of("climb", "1", "unit >= 2") + phase_of("cruise", "8");
    const auto expect = life == 10 ? expect_both_ways : expect_value;
    expect(flight, unreliability(9), 1 - std::exp(-2 / life) * (1 - std::pow(std::expm1(-8 / life), 2)));
    // The next climb needs both again.
    expect(flight, unreliability(9.5), -std::expm1(-19 / life));
  }
}

TEST(Phases, AChangeMayBeginOrEndAnOutage) {
  for (const char* peak : {"4", "{ mean = 4 }", "{ law = 'uniform', min = 1, max = 7 }"}) {
    const std::string model = kBusyPair + phase_of("slack", "6") + phase_of("peak", peak, "unit >= 2");
    expect_both_ways(model, unavailability(), 0.6 * 0.04 + 0.4 * 0.36);
    expect_both_ways(model, outage_frequency(), 0.6 * 0.32 * 0.1 + 0.4 * 0.64 * 0.2 + 0.32 / 10);
  }
}

TEST(Phases, ANameIsACondition) {
  const std::string weather = phase_of("calm", "{ mean = 6 }") + phase_of("storm", "{ mean = 2 }");
  const std::string count = earning("per_failure.unit = 1");
  const std::string mended = "life.mean = 5, repair = 'instant', ";
  expect_both_ways(unit_with(mended + "stress = [{ when = 'storm', factor = 5 }]") + count + weather, mean_reward("r"),
                   0.2 * (0.75 + 0.25 * 5));
  expect_both_ways(unit_with(mended + "runs_while = 'calm'") + count + weather, mean_reward("r"), 0.2 * 0.75);
  expect_both_ways(kBusyUnit + earning("rate = 'if(storm, 8*unit, 1)'") + weather, mean_reward("r"), 0.25 * 6.4 + 0.75);
  // The repair has an hour by 8, and its other two from 24.
  expect_certain(clockwork("unit", 7, 3, "repaired_while = 'shift'") + earning("rate = 'unit'") +
                     phase_of("shift", "8") + phase_of("night", "16"),
                 total_reward("r", 30), 7 + 4);
}

TEST(Phases, OneThatBeginsAtTheHorizonHasNoPart) {
  const std::string model = "up = 'a or b'\n" + clockwork("a", 3, 50) + clockwork("b", 99, 1) +
                            earning("per_outage = 1") + phase_of("cruise", "10") + phase_of("landing", "1", "a and b");
  for (const auto measure : {unreliability, point_unavailability, outages}) {
    expect_certain(model, measure(10), 0);
    expect_certain(model, measure(10.5), 1);
  }
  expect_certain(model, total_reward("r", 10), 0);
}

TEST(Phases, TheyChangeBeforeAnInspectionActs) {
  // Tenths do not add up exactly in binary.
  for (const double step : {1.0, 0.1}) {
    const std::string model =
        clockwork("unit", 99, 1) + earning("per_inspection = { early = 1, late = 100 }") +
        fmt::format("inspections.early = {{ every = {:g}, first = {:g}, when = 'night' }}\n", 3 * step, step) +
        fmt::format("inspections.late = {{ every = {:g}, when = 'night' }}\n", 3 * step) +
        phase_of("shift", fmt::format("{:g}", step)) + phase_of("night", fmt::format("{:g}", 2 * step));
    expect_certain(model, total_reward("r", 30000.5 * step), 10000);
  }
}

/// A repair of mean 2.5 outlasts the grace with this chance, and then has 2.5 still to go on average.
TEST(Grace, OnlyRepairsThatOutlastItAreOutages) {
  for (const auto& [grace, chance] : {std::pair("2", std::exp(-0.8)), std::pair("{ mean = 2 }", 5.0 / 9),
                                      std::pair("{ law = 'uniform', min = 0, max = 5 }", -std::expm1(-2) / 2)}) {
    const std::string model = fmt::format("grace = {}\n{}", grace, kBusyUnit);
    expect_both_ways(model, unavailability(), 0.2 * chance);
    expect_both_ways(model, mttf(), (10 + 2.5 * (1 - chance)) / chance);
  }
}

TEST(Grace, ARareOutageMustOutlastItToo) {
  const std::string pair = unit_with("count = 2, life.mean = 9999, repair.mean = 1");
  expect_value("grace = 1\n" + pair, unavailability(), 1e-8 * std::exp(-2));
  expect_value("grace.mean = 1\n" + pair, outage_frequency(), 2e-8 / 3);
}

TEST(Grace, EveryMeasureCountsFromItsEnd) {
  const std::string model =
      "grace = 2\n" + clockwork("unit", 10, 5) + earning("rate = 'if(system, 0, 1)', per_outage = 100");
  expect_certain(model, mttf(), 12);
  expect_certain(model, point_unavailability(12), 1);
  expect_certain(model, outages(28), 2);
  expect_certain(model, interval_unavailability(20), 0.15);
  expect_certain(model, total_reward("r", 20), 103);
}

/// `b` runs on through the grace from 10 to 12, rests until 15, and so fails at 16 instead of 13.
TEST(Grace, SystemMeansNotDown) {
  expect_certain("grace = 2\nup = 'a'\n" + clockwork("a", 10, 5) + clockwork("b", 13, 9, "runs_while = 'system'") +
                     earning("rate = 'b'"),
                 total_reward("r", 20), 16);
}

TEST(Grace, ABreakRestartsItButANewPhaseOrCauseDoesNot) {
  const std::string first = "grace = 4\n" + earning("rate = 'if(system, 0, 1)'") + clockwork("a", 10, 3);
  expect_certain(first + clockwork("b", 13.5, 5), total_reward("r", 20), 1);
  expect_certain(first + clockwork("b", 12.5, 3), total_reward("r", 20), 1.5);
  expect_certain(first + clockwork("b", 11, 5) + phase_of("one", "12", "a") + phase_of("two", "50", "b"),
                 total_reward("r", 20), 2);
}

TEST(PlantDerivatives, ByAPriceALeadTimeAndAGrace) {
  const auto expect_slope = [](const std::string& toml, const Measure& measure, double truth) {
    const Options options{.rel_error = 0.006, .wrt = {"x"}, .solves_derivatives = true};
    const Model model = parse_model("parameters.x = 2\n" + toml);
    EXPECT_TRUE(agrees(estimate(model, {measure}, patient(options)).results.at(1), truth, 1e-5 * truth)) << toml;
  };
  expect_slope(kBusyPair + earning("rate = 'x^2 * unit', per_failure.unit = 'x', per_outage = '10*x'"),
               mean_reward("r"), 4 * 1.6 + 0.16 + 0.32);
  // 2x / (x + 2.5) units work.
  expect_slope(unit_with("count = 2, life.mean = 'x', repair.mean = 2.5") + earning("rate = 'unit'"), mean_reward("r"),
               5 / (4.5 * 4.5));
  // Erlang's loss B of 3 servers at the load a = x / 10 has the slope B (3 / a − 1 + B).
  expect_slope(shelf_of_two(10, "{ mean = 'x' }"), unavailability(),
               loss_of_three(0.2) * (14 + loss_of_three(0.2)) / 10);
  expect_slope(std::string("grace.mean = 'x'\n") + kBusyUnit, unavailability(), -0.5 / (4.5 * 4.5));
  // No chain holds this life. By 2 the unit has worked for 2 − 2 / 3 on average, and has failed with chance 2 / 3.
  expect_slope(unit_with("life = { law = 'uniform', min = 0, max = 3 }") +
                   earning("rate = 'x^2 * unit', per_failure.unit = 'x'"),
               total_reward("r", 2), 4 * 4.0 / 3 + 2.0 / 3);
}

/// Both types are independent of the phases. The pump is down for 4 + 2 + 4 after each life of 10.
TEST(PlantStructs, TheyGiveEveryFeature) {
  Model model;
  model.up = "pump";
  model.grace = exponential_mean(2);
  model
      .add({.name = "pump",
            .life = exponential_mean(10),
            .repair = exponential_mean(4),
            .takes = "seals",
            .delay = exponential_mean(2)})
      .add({.name = "fan", .life = exponential_mean(5), .repair = instant()})
      .add_stock({.name = "seals", .size = 0, .lead_time = exponential_mean(4)})
      .add_inspection({.name = "service", .every = 10, .takes_out = {"fan"}, .duration = fixed(2)})
      .add_phase({.name = "low", .duration = exponential_mean(6)})
      .add_phase({.name = "high", .duration = exponential_mean(2)})
      .add_reward({.name = "income",
                   .rate = "if(high, 8, 4) * pump + fan",
                   .per_failure = {{"fan", -5}},
                   .per_inspection = {{"service", 10}},
                   .per_outage = 20});
  const double outlasts_grace = 1 - (1.0 / 3) * (1.0 / 2) * (1.0 / 3);
  const double income = 5 * 0.5 + 0.8 - 5 * 0.16 + 1 + outlasts_grace;
  for (const char* engine : {"", "plain"})
    EXPECT_TRUE(agrees(sharp_result(model, mean_reward("income"), engine), income)) << engine;
  EXPECT_TRUE(agrees(sharp_result(model, outage_frequency()), outlasts_grace / 20));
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

/// To first order, a unit of age x has failed with chance (x / 10⁴)². With a switch to the factor 4 at s, its age at T
/// is 4T − 3s, and the mean of that squared is 7T² for a uniform s.
TEST(Phases, StressAgesAUnitAsItDoesAfterAFailure) {
  const std::string aged = "life = { law = 'weibull', shape = 2, scale = 1e4 }, stress = [{ factor = 4, when = ";
  expect_value(unit_with(aged + "'storm' }]") + phase_of("calm", "4") + phase_of("storm", "9"), unreliability(10),
               2.8e-3 * 2.8e-3);
  expect_value(unit_with(aged + "'storm' }]") + phase_of("calm", "{ law = 'uniform', min = 0, max = 10 }") +
                   phase_of("storm", "99"),
               unreliability(10), 7e-6);
  expect_value("up = 'unit or other'\ncomponents.other.life.mean = 1e5\n" + unit_with(aged + "'not other' }]"),
               unreliability(10), 7e-10);
}

void expect_as_solved(const std::string& toml, const Measure& measure, const std::string& engine) {
  const Model model = parse_model(toml);
  EXPECT_TRUE(agrees(sharp_result(model, measure, engine), sharp_result(model, measure, "numerical").estimate)) << toml;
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

TEST(Phases, RoundingDoesNotMoveThemAgainstInspections) {
  expect_certain(kBusyUnit + earning("per_inspection.i = 1") +
                     "inspections.i = { every = 0.3, first = 0.1, when = 'night' }\n" + phase_of("day", "0.1") +
                     phase_of("night", "0.2"),
                 total_reward("r", 900.05), 3000);
}

TEST(Phases, TrainedBranchesFindTheOutagesThatAChangeBegins) {
  const std::string model =
      "up = 'a and b'\ncomponents.a = { count = 2, life.mean = 2000, repair.mean = 3 }\n"
      "components.b = { count = 2, active = 1, fails_to_start = 0.1, life.mean = 2000, repair.mean = 2 }\n" +
      phase_of("slack", "{ mean = 12 }") + "[[phases]]\nname = 'peak'\nduration.mean = 4\nup = 'a >= 2 and b'\n";
  expect_as_solved(model, interval_unavailability(60), "cross-entropy");
  expect_as_solved("grace.mean = 1\n" + model, unavailability(), "cross-entropy");
}

TEST(BoundedLives, AreForcedShortOfTheirEnd) {
  const Model model =
      parse_model(unit_with("count = 3, life = { law = 'triangular', min = 7, mode = 107, max = 507 }"));
  EXPECT_TRUE(agrees(sharp_result(model, unreliability(17), "branching"), std::pow(10.0 * 10 / (100 * 500), 3)));
}

}  // namespace
}  // namespace nines::test
