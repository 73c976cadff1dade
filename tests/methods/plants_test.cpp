// What a plant's features have in common, against closed forms.
#include "tests/support/plants.hpp"

namespace nines::test {
namespace {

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

TEST(BoundedLives, AreForcedShortOfTheirEnd) {
  const Model model =
      parse_model(unit_with("count = 3, life = { law = 'triangular', min = 7, mode = 107, max = 507 }"));
  EXPECT_TRUE(agrees(sharp_result(model, unreliability(17), "branching"), std::pow(10.0 * 10 / (100 * 500), 3)));
}

}  // namespace
}  // namespace nines::test
