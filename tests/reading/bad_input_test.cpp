// Bad input gets its file, line, cause and remedy.
#include "tests/support/checks.hpp"

namespace nines::test {
namespace {

/// A sound component on lines 1 and 2 of what follows `before`.
std::string around_unit(const std::string& before, const std::string& after = "") {
  return before + "[components.unit]\nlife = { rate = 0.01 }\n" + after;
}

std::string with_life(const std::string& law) { return "[components.unit]\nlife = { " + law + " }\n"; }

std::string repeated(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

void expect_refused(const std::string& toml, const std::string& place, const std::string& words) {
  EXPECT_THAT(refusal([&] { describe(parse_model(toml, "m.toml")); }),
              AllOf(::testing::StartsWith(place), HasSubstr(words), HasSubstr("; ")));
}

TEST(BadModel, UnknownKeysAndNamesGetTheNearest) {
  expect_refused(around_unit("", "cuont = 2"), "m.toml:3:", "did you mean 'count'?");
  expect_refused(with_life("rat = 1"), "m.toml:2:", "did you mean 'rate'?");
  expect_refused(with_life("law = 'weibul', shape = 1"), "m.toml:2:", "did you mean 'weibull'?");
  expect_refused(around_unit("up = 'unti'\n"), "m.toml:1:", "did you mean 'unit'?");
  expect_refused(around_unit("[crews.shop]\n", "crew = 'shp'"), "m.toml:4:", "did you mean 'shop'?");
  expect_refused(around_unit("", "propagates = [{ to = 'units' }]"), "m.toml:3:", "did you mean 'unit'?");
  expect_refused("[parameters]\nlambda = 1\n" + with_life("rate = 'lamda'"), "m.toml:4:", "did you mean 'lambda'?");
}

TEST(BadModel, Numbers) {
  expect_refused(with_life("rate = -1"), "m.toml:2:", "negative");
  expect_refused(with_life("rate = inf"), "m.toml:2:", "not a finite number");
  expect_refused(with_life("rate = nan"), "m.toml:2:", "not a finite number");
  expect_refused(with_life("rate = '1/0'"), "m.toml:2:", "division by zero");
  expect_refused(around_unit("", "count = 2\nneed = 3"), "m.toml:4:", "above count");
  expect_refused(around_unit("", "count = 2.5"), "m.toml:3:", "whole number");
  expect_refused(around_unit("", "modes = [{ probability = 0.5 }, { probability = 0.4 }]"), "m.toml:3:", "sum to 0.9");
  expect_refused(around_unit("", "dormancy = 2"), "m.toml:3:", "between 0 and 1");
}

TEST(BadModel, Laws) {
  expect_refused("[components.unit]\ncount = 2\n", "m.toml:1:", "no life");
  expect_refused(with_life("rate = 1, mean = 1"), "m.toml:2:", "only one of");
  expect_refused(around_unit("", "repair = { law = 'normal', mean = 1 }"), "m.toml:3:", "sigma");
  expect_refused(with_life("law = 'uniform', min = 2, max = 1"), "m.toml:2:", "not above min");
  expect_refused(with_life("law = 'hyperexponential', probabilities = [1], rates = [1, 2]"),
                 "m.toml:2:", "1 probabilities but 2 rates");
  expect_refused(with_life("rate = '5 d'"), "m.toml:2:", "is a time, but a rate belongs here");
}

TEST(BadModel, Structure) {
  expect_refused("", "m.toml:", "no components");
  expect_refused(around_unit("[parameters]\na = 'b'\nb = 'a'\n"), "m.toml:2:", "cycle");
  expect_refused(around_unit("[conditions]\na = 'b'\nb = 'a'\n"), "m.toml:2:", "cycle");
  expect_refused(around_unit("up = 'unit >= 2'\n"), "m.toml:1:", "down at time 0");
  expect_refused(around_unit("up = 'not unit'\n"), "m.toml:1:", "negation");
  expect_refused(around_unit("up = 'system'\n"), "m.toml:1:", "runs_while");
  expect_refused(around_unit("up = 'unit[2]'\n"), "m.toml:1:", "no copy 2");
  expect_refused(around_unit("[parameters]\ntime_unit = 'd'\n"), "m.toml:2:", "above the first [table]");
}

TEST(BadModel, StocksAndDelays) {
  const std::string repaired = "repair.mean = 1\n";
  expect_refused(around_unit("stocks.seals.size = 1\n", repaired + "takes = 'seal'"),
                 "m.toml:5:", "did you mean 'seals'?");
  expect_refused(around_unit("", repaired + "takes = 'seals'"), "m.toml:4:", "unknown stock 'seals'");
  expect_refused(around_unit("", repaired + "delay = -2"), "m.toml:4:", "negative");
  expect_refused(around_unit("[stocks.seals]\nlead_time = 5\n"), "m.toml:1:", "no size");
  expect_refused(around_unit("[stocks.seals]\nsize = -1\n"), "m.toml:2:", "whole number");
  expect_refused(around_unit("[stocks.seals]\nsize = 1\nlead_time = -5\n"), "m.toml:3:", "negative");
  expect_refused(around_unit("[stocks.seals]\nsize = 1\nrestocked_by = 'boat'\n"),
                 "m.toml:3:", "unknown inspection 'boat'");
  expect_refused(
      around_unit("inspections.boat.every = 9\nstocks.seals = { size = 1, lead_time = 5, restocked_by = 'boat' }\n"),
      "m.toml:2:", "both 'lead_time' and 'restocked_by'");
  expect_refused(around_unit("stocks.unit.size = 1\n"), "m.toml:1:", "same name");
}

TEST(BadModel, PlannedOutages) {
  const std::string service = "[inspections.service]\nevery = 10\n";
  expect_refused(around_unit(service + "takes_out = ['unit']\nduration = -1\n"), "m.toml:4:", "negative");
  expect_refused(around_unit(service + "takes_out = ['unti']\nduration = 1\n"), "m.toml:3:", "did you mean 'unit'?");
  expect_refused(around_unit(service + "takes_out = ['unit']\n"), "m.toml:1:", "no 'duration'");
  expect_refused(around_unit(service + "duration = 1\n"), "m.toml:1:", "takes nothing out");
}

TEST(BadModel, PhasesAndGrace) {
  const std::string climb = "[[phases]]\nname = 'climb'\n";
  expect_refused(around_unit(climb + "duration = 1\n", "runs_while = 'clmb'"), "m.toml:6:", "did you mean 'climb'?");
  expect_refused(around_unit(climb + "duration = -1\n"), "m.toml:3:", "negative");
  expect_refused(around_unit(climb + "duration = 0\n"), "m.toml:3:", "zero");
  expect_refused(around_unit(climb), "m.toml:1:", "no duration");
  expect_refused(around_unit(climb + "duration = 1\nup = 'not unit'\n"), "m.toml:4:", "negation");
  expect_refused(around_unit(climb + "duration = 1\nup = 'unit >= 2'\n"), "m.toml:4:", "down at time 0");
  expect_refused(around_unit("grace = '-5 min'\n"), "m.toml:1:", "negative");
}

TEST(BadModel, Rewards) {
  const std::string cost = "[rewards.cost]\n";
  expect_refused(around_unit(cost + "rate = '100 / unit'\n"), "m.toml:2:", "divides by zero");
  expect_refused(around_unit(cost + "rate = 'log(unit)'\n"), "m.toml:2:", "when 'unit' is 0");
  expect_refused(around_unit(cost + "rate = '3 * unti'\n"), "m.toml:2:", "did you mean 'unit'?");
  expect_refused(around_unit(cost + "rate = 'if(unit, 1)'\n"), "m.toml:2:", "','");
  expect_refused(around_unit(cost + "per_failure.unti = 1\n"), "m.toml:2:", "did you mean 'unit'?");
  expect_refused(around_unit(cost + "per_inspection.test = 1\n"), "m.toml:2:", "unknown inspection 'test'");
}

TEST(BadModel, TypingThatCouldBeMisread) {
  expect_refused(with_life("mean = '6,5 d'"), "m.toml:2:", "decimal comma");
  expect_refused(with_life("mean = 6,5"), "m.toml:2:", "decimal comma");
  expect_refused(with_life("mean = '1,200,000 h'"), "m.toml:2:", "thousands separator");
  expect_refused(with_life("mean = '1 200 h'"), "m.toml:2:", "thousands separator");
  expect_refused(with_life("mean = “6.5 d”"), "m.toml:2:", "curly quotes");
  expect_refused(with_life("mean = '5 m'"), "m.toml:2:", "unknown unit");
  expect_refused(with_life("afr = 0.41"), "m.toml:2:", "0.41%");
  expect_refused(around_unit("\nname = '\xCD\xE0\xF1\xEE\xF1'\n"), "m.toml:2:", "save it as UTF-8");  // Windows-1251
  expect_refused(around_unit("name = 'pompé \xFF'\n"), "m.toml:1:", "save it as UTF-8");
}

TEST(BadModel, PastALimitItIsRefusedAtOnce) {
  expect_refused(std::string(9 << 20, '#'), "m.toml:", "larger than 8 MiB");
  expect_refused(around_unit("[crews.shop]\n", "count = 2000\ncopies = 2000\nrepair = { rate = 1 }\ncrew = 'shop'"),
                 "m.toml:2:", "more than 2000000 units");
  expect_refused(with_life("rate = '" + repeated("(", 5000) + "1'"), "m.toml:2:", "nesting deeper");
  expect_refused(around_unit("up = '" + repeated("(", 5000) + "unit'\n"), "m.toml:1:", "nesting deeper");
  const Model one_large_part =
      parse_model(around_unit("[crews.shop]\n", "count = 300000\nrepair = { rate = 1 }\ncrew = 'shop'"));
  EXPECT_THAT(refusal([&] { estimate(one_large_part); }), HasSubstr("250000"));
}

TEST(BadModel, MissingFile) {
  EXPECT_THAT(refusal([] { load_model("no/such.toml"); }), HasSubstr("no/such.toml: cannot read it"));
}

std::string refusal_of(const Model& model, const Measure& measure, const Options& options = {}) {
  return refusal([&] { estimate(model, {measure}, options); });
}

TEST(BadRequest, MeasuresThatDoNotExistNameTheComponent) {
  const Model unrepaired = parse_model(around_unit(""));
  EXPECT_THROW(estimate(unrepaired, {unavailability()}), UndefinedMeasure);
  EXPECT_THAT(refusal_of(unrepaired, mtbf()), AllOf(HasSubstr("component 'unit'"), HasSubstr("down for good")));
  EXPECT_THAT(estimate(unrepaired).results, ::testing::ElementsAre(::testing::Field(&Result::measure, mttf())));

  const Model deadlock = parse_model(around_unit("", "repair = { rate = 1 }\nrepaired_while = 'system'"));
  EXPECT_THAT(refusal_of(deadlock, unavailability()), AllOf(HasSubstr("component 'unit'"), HasSubstr("deadlock")));
  const Model never_found = parse_model(
      "components.unit = { count = 2, life.mean = 200, repair.mean = 17, found_by = 'test' }\n"
      "inspections.test = { every = 60, when = 'unit' }");
  EXPECT_THAT(refusal_of(never_found, unavailability()), AllOf(HasSubstr("'when'"), HasSubstr("deadlock")));
  EXPECT_THAT(refusal_of(parse_model(with_life("rate = 0")), mttf()), HasSubstr("never go down"));
}

TEST(BadRequest, AStockThatIsNeverRefilledHasNoLongRun) {
  const Model model = parse_model(
      around_unit("rewards.cost.per_failure.unit = 1\nstocks.seals.size = 2\n", "repair.mean = 1\ntakes = 'seals'"),
      "m.toml");
  for (const Measure& measure : {unavailability(), outage_frequency(), mean_reward("cost")}) {
    EXPECT_THAT(refusal_of(model, measure), AllOf(::testing::StartsWith("m.toml:2:"), HasSubstr("stock 'seals'"),
                                                  HasSubstr("never refilled"), HasSubstr("; give it a lead_time")));
  }
}

TEST(BadRequest, Rewards) {
  const Model model = parse_model(around_unit("rewards.cost.rate = 'unit'\n"));
  EXPECT_THAT(refusal_of(model, total_reward("cots", 1)),
              AllOf(HasSubstr("unknown reward"), HasSubstr("did you mean 'cost'?")));
  EXPECT_THAT(refusal_of(reference("duplex"), mean_reward("cost")), HasSubstr("; add a [rewards.NAME] table"));
  EXPECT_THAT(refusal_of(model, measure_named("total:cost")), HasSubstr("needs a horizon"));
  for (const int percent : {0, 100})
    EXPECT_THAT(refusal_of(model, reward_percentile("cost", percent, 1)), HasSubstr("99"));
}

/// The backup outlives its supply in half of all histories, and then never fails.
TEST(BadRequest, ALongRunThatDependsOnChanceIsRefused) {
  Model model;
  model.add({.name = "backup", .life = exponential(0.01), .runs_while = "supply"});
  model.add({.name = "supply", .life = exponential(0.01)});
  model.add({.name = "main", .life = exponential(0.01), .repair = exponential(1)});
  model.up = "main or backup";
  EXPECT_THAT(refusal_of(model, unavailability()), AllOf(HasSubstr("'backup'"), HasSubstr("no single long run")));
  model.up = "main or (backup and supply)";
  EXPECT_TRUE(agrees(estimate(model, {unavailability()}, patient({})).results.front(), 1.0 / 101));
}

TEST(BadRequest, DerivativesAndBounds) {
  EXPECT_THAT(refusal_of(reference("erasure"), mttf(), {.wrt = {"stripes"}}), HasSubstr("sets this count"));
  EXPECT_THAT(refusal_of(reference("duplex"), mttf(), {.wrt = {"lamda"}}), HasSubstr("did you mean 'lambda'?"));

  EXPECT_THAT(refusal_of(reference("raid5-weibull"), unreliability_upper_bound(1)), HasSubstr("need exponential laws"));
  EXPECT_THAT(refusal_of(reference("raid5-weibull"), mttf(), {.method = Method::bfb}),
              HasSubstr("needs exponential laws"));
  for (const char* name : {"spread", "cpu_a.repair_rate"}) {
    EXPECT_THAT(refusal_of(reference("computer"), unreliability_upper_bound(1), {.wrt = {name}}),
                ::testing::Not("(accepted)"));
  }
}

TEST(BadRequest, Options) {
  const Model model = reference("duplex");
  EXPECT_THAT(refusal_of(model, {MeasureKind::unreliability}), HasSubstr("needs a horizon"));
  EXPECT_THAT(refusal_of(model, unreliability(-1)), HasSubstr("positive time"));
  EXPECT_THAT(refusal_of(model, mttf(), {.rel_error = NAN}), HasSubstr("--rel-error"));
  EXPECT_THAT(refusal_of(model, mttf(), {.confidence = 95}), HasSubstr("--confidence"));
  EXPECT_THAT(refusal_of(model, mttf(), {.method = Method::bfb, .bias = 1}), HasSubstr("--bias"));
  EXPECT_THAT(refusal_of(model, mttf(), {.method = Method::restart, .thresholds = {2, 1}}), HasSubstr("rising order"));
  EXPECT_THAT(refusal([&] { Model(model).set("mu", 1); }), HasSubstr("no parameter 'mu'"));
}

}  // namespace
}  // namespace nines::test
