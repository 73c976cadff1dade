#include <nlohmann/json.hpp>

#include "host/output/wording.hpp"
#include "host/studies/report_bytes.hpp"
#include "tests/support/checks.hpp"

namespace nines::test {
namespace {

using ::testing::Not;

Result result_of(const Measure& measure, double estimate, double half_width) {
  Result result;
  result.measure = measure;
  result.method = "guided";
  result.estimate = estimate;
  result.std_error = half_width / 2;
  result.lower = estimate - half_width;
  result.upper = estimate + half_width;
  result.converged = true;
  return result;
}

Result derivative_of(const std::string& name, double elasticity) {
  Result result = result_of(mttf(), elasticity, 0.01);
  result.wrt = name;
  result.elasticity = elasticity;
  return result;
}

Report report_of(const std::string& model, std::vector<Result> results) {
  Report report;
  report.model = model;
  report.time_unit = "h";
  report.confidence = 0.95;
  report.results = std::move(results);
  return report;
}

TEST(Table, ShowsOnlyTheDigitsThatTheIntervalSupports) {
  EXPECT_EQ(with_supported_digits(3.81234e-7, 4e-9), "3.81e-7");
  EXPECT_EQ(with_supported_digits(3.81234e-7, 4e-11), "3.8123e-7");
  EXPECT_EQ(with_supported_digits(163625.4, 900), "1.636e5");
  EXPECT_EQ(with_supported_digits(65.0123, 0.5), "65.0");
}

TEST(Table, GivesUnitsNinesAndDowntime) {
  const std::string table =
      to_table(report_of("m", {result_of(unavailability(), 1e-5, 1e-7), result_of(mttf(), 87600, 500)}));
  EXPECT_THAT(table, AllOf(HasSubstr("5.0 nines, down 5.3 min a year"), HasSubstr("8.76e4 h"), HasSubstr("10 years")));
}

TEST(Table, RanksParametersByElasticity) {
  const std::string table =
      to_table(report_of("m", {result_of(mttf(), 1, 0.01), derivative_of("minor", 0.1), derivative_of("major", -1.5)}));
  EXPECT_LT(table.find("major"), table.find("minor"));
}

TEST(Json, NumbersRoundTripAndWhatIsNotFiniteIsNull) {
  const auto json = nlohmann::json::parse(to_json(report_of("m", {result_of(unreliability(64), 1e-40 / 3, NAN)})));
  EXPECT_EQ(json["format"], 1);
  const auto& result = json["results"][0];
  EXPECT_EQ(result["estimate"], 1e-40 / 3);
  EXPECT_EQ(result["time"], 64);
  EXPECT_TRUE(result["upper"].is_null() && result["wrt"].is_null());
}

TEST(UsersText, StaysTextEverywhere) {
  const std::string name = "=cmd|<script>\"x\",\x1b[2J\n";
  const Study study{name, {name}, {report_of(name, {result_of(mttf(), 1, 0.01), derivative_of(name, 1)})}};
  EXPECT_THAT(to_html(study, {}, name),
              AllOf(Not(HasSubstr("<script")), HasSubstr("&#60;script&#62;"), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(to_table(study), AllOf(Not(HasSubstr("\x1b")), HasSubstr("\\x1b[2J")));
  EXPECT_THAT(to_csv(study),
              AllOf(HasSubstr("\n\"'=cmd|<script>\"\"x\"\",\\x1b"), Not(HasSubstr(",=")), Not(HasSubstr("\"="))));
  EXPECT_EQ(std::ranges::count(to_csv(study), '\n'), 3);
  EXPECT_EQ(nlohmann::json::parse(to_json(study))["model"], name);
}

TEST(RewardMeasures, AreReadAsTheyAreSpelt) {
  for (const char* name : {"mttf", "mean:output", "total:Cost", "p1:x", "p99:x"})
    EXPECT_EQ(name_of(measure_named(name)), name);
  EXPECT_EQ(measure_named(" Mean: output"), mean_reward("output"));
  for (const char* name : {"p0:x", "p100:x", "p99999999999:x", "p:x", "p10", "mean:", "total", "mttf:x", ":"})
    EXPECT_THROW(measure_named(name), InputError) << name;
  for (const Measure& measure : {mean_reward(""), reward_percentile("x", 0, 1), reward_percentile("x", 100, 1)})
    EXPECT_THROW(estimate(reference("duplex"), {measure}), InputError) << name_of(measure);
}

TEST(RewardMeasures, AreNoProbabilities) {
  Result result = result_of(reward_percentile("profit", 10, 8760), -250, 1);
  result.unit = "EUR";
  const Report report = report_of("m", {result, result_of(mean_reward("share"), 0.001, 1e-5)});
  EXPECT_THAT(to_table(report), AllOf(HasSubstr("p10:profit at 1 y"), HasSubstr("-250.0 EUR"),
                                      HasSubstr("10% of histories stay at or below"), Not(HasSubstr("nines"))));
  EXPECT_THAT(to_csv(report), AllOf(HasSubstr(",p10:profit,8760,"), HasSubstr(",unit\n"), HasSubstr(",EUR\n")));
  const auto json = nlohmann::json::parse(to_json(report));
  EXPECT_EQ(json["results"][0]["measure"], "p10:profit");
  EXPECT_EQ(json["results"][0]["unit"], "EUR");

  const Result saved = reports_from(to_bytes({{0, report}})).at(0).results.front();
  EXPECT_TRUE(saved.measure == result.measure && saved.unit == "EUR");
}

TEST(RewardMeasures, NegativeValuesAreDrawn) {
  const auto at = [](double value) { return report_of("m", {result_of(mean_reward("profit"), value, 0.1)}); };
  EXPECT_THAT(to_html({"price", {"1", "2"}, {at(-20), at(0)}}, {}, ""), HasSubstr(">-10</text>"));
}

TEST(UsersText, StaysTextInRewards) {
  const std::string name = "=<script>,\x1b[2J\n";
  Result result = result_of(mean_reward(name), 1, 0.01);
  result.unit = name;
  const Study study{.reports = {report_of("m", {result})}, .target = 2, .workings = {{name, name, name}}};
  EXPECT_THAT(to_html(study, {}, ""), AllOf(Not(HasSubstr("<script")), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(to_table(study), Not(HasSubstr("\x1b")));
  EXPECT_THAT(to_csv(study), AllOf(HasSubstr(",\"mean:=<script>,"), HasSubstr(",\"'=<script>,")));
}

TEST(Describe, TellsHowTheModelWasRead) {
  EXPECT_THAT(describe(reference("erasure")),
              AllOf(HasSubstr("20 units, of which 17 must work"), HasSubstr("mean 156 h (6.5 days)")));
}

}  // namespace
}  // namespace nines::test
