// For the tests of rewards, stocks, delays, planned outages, phases and grace. Each check that samples has a standard
// error of 0.3%, so a bias of 3% cannot pass, and a correct program fails one of them all once in 1,000 seeds.
#pragma once

#include <fmt/format.h>

#include "tests/support/checks.hpp"

namespace nines::test {

inline Result sharp_result(const Model& model, const Measure& measure, const std::string& engine = "") {
  return estimate(model, {measure}, patient({.rel_error = 0.006, .engine = engine})).results.front();
}

/// By the default engine, which alone can reach what is rare.
inline void expect_value(const std::string& toml, const Measure& measure, double truth) {
  EXPECT_TRUE(agrees(sharp_result(parse_model(toml), measure), truth)) << name_of(measure) << " of\n" << toml;
}

/// By plain simulation too, which shares no shortcut with the default.
inline void expect_both_ways(const std::string& toml, const Measure& measure, double truth) {
  const Model model = parse_model(toml);
  SCOPED_TRACE(name_of(measure) + " of\n" + toml);
  const Result chosen = sharp_result(model, measure);
  EXPECT_TRUE(agrees(chosen, truth));
  if (chosen.method == "naive") return;
  EXPECT_TRUE(agrees(sharp_result(model, measure, "plain"), truth));
}

/// Where nothing is left to chance, so that every history is the same.
inline void expect_certain(const std::string& toml, const Measure& measure, double truth) {
  const Result result = estimate(parse_model(toml), {measure}, {.samples = 256}).results.front();
  EXPECT_NEAR(result.estimate, truth, 1e-6 * truth) << name_of(measure) << " at " << measure.time.value_or(0) << " of\n"
                                                    << toml;
}

inline std::string unit_with(const std::string& keys) { return "components.unit = { " + keys + " }\n"; }
inline std::string earning(const std::string& keys) { return "rewards.r = { " + keys + " }\n"; }

/// It first fails at `life`, if nothing stops it ageing.
inline std::string clockwork(const std::string& name, double life, double repair, const std::string& keys = "") {
  return fmt::format(
      "components.{} = {{ life = {{ law = 'fixed', mean = {} }}, repair = {{ law = 'fixed', mean = {} }}{}{} }}\n",
      name, life, repair, keys.empty() ? "" : ", ", keys);
}

/// Each unit is down a fifth of the time.
inline constexpr const char* kBusyPair = "components.unit = { count = 2, life.mean = 10, repair.mean = 2.5 }\n";
inline constexpr const char* kBusyUnit = "components.unit = { life.mean = 10, repair.mean = 2.5 }\n";

/// One unit, mended at once from a shelf of two. The parts on order are the busy servers of Erlang's loss system.
inline std::string shelf_of_two(double life, const std::string& lead_time) {
  return unit_with(fmt::format("life.mean = {}, repair = 'instant', takes = 'parts'", life)) +
         "stocks.parts = { size = 2, lead_time = " + lead_time + " }\n" + earning("rate = 'parts'");
}

inline double loss_of_three(double load) {
  return std::pow(load, 3) / (6 + 6 * load + 3 * load * load + std::pow(load, 3));
}

inline void expect_as_solved(const std::string& toml, const Measure& measure, const std::string& engine) {
  const Model model = parse_model(toml);
  EXPECT_TRUE(agrees(sharp_result(model, measure, engine), sharp_result(model, measure, "numerical").estimate)) << toml;
}

}  // namespace nines::test
