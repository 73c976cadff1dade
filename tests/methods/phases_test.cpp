// Phases and grace, against closed forms.
#include "tests/support/plants.hpp"

namespace nines::test {
namespace {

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

}  // namespace
}  // namespace nines::test
