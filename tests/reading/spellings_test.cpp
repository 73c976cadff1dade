// Input as people write it means what a clean file means.
#include "host/reading/resolve.hpp"
#include "tests/support/checks.hpp"

namespace nines::test {
namespace {

double mean_life(const std::string& law, const std::string& top = "") {
  return resolve(parse_model(top + "[components.unit]\nlife = { " + law + " }\n")).type_of(0).life.law.mean;
}

std::string unnamed_results(Model model) {
  model.name = "";
  return to_csv(estimate(model, {}, {.samples = 1000}));
}

TEST(Units, TimesAndRates) {
  EXPECT_DOUBLE_EQ(mean_life("mean = '6.5 d'"), 156);
  EXPECT_DOUBLE_EQ(mean_life("mean = '1.2e6 h'"), 1.2e6);
  EXPECT_DOUBLE_EQ(mean_life("mean = '30 min'"), 0.5);
  EXPECT_DOUBLE_EQ(mean_life("mean = '2 Years + 1w'"), 2 * 8760 + 168);
  EXPECT_DOUBLE_EQ(mean_life("afr = '0.41%'"), 8760 / 0.0041);
  EXPECT_DOUBLE_EQ(mean_life("fit = 500"), 2e6);
  EXPECT_DOUBLE_EQ(mean_life("rate = '2 per year'"), 4380);
  EXPECT_DOUBLE_EQ(mean_life("rate = '2/d'"), 12);
  EXPECT_DOUBLE_EQ(mean_life("mean = 1_000"), 1000);
}

TEST(Units, TimeUnitGivesBareNumbersAndResultsTheirUnit) {
  EXPECT_DOUBLE_EQ(mean_life("mean = 3", "time_unit = 'days'\n"), 3);
  EXPECT_DOUBLE_EQ(mean_life("mean = '36 h'", "time_unit = 'days'\n"), 1.5);
  EXPECT_DOUBLE_EQ(mean_life("fit = 500", "time_unit = 'y'\n"), 2e6 / 8760);
  Model model = reference("duplex");
  EXPECT_DOUBLE_EQ(parse_time(model, "10y"), 87600);
  model.time_unit = "d";
  EXPECT_DOUBLE_EQ(parse_time(model, "10y"), 3650);
  EXPECT_EQ(estimate(model, {mttf()}, {.samples = 1000}).time_unit, "d");
}

TEST(Arithmetic, FollowsTheUsualPrecedence) {
  EXPECT_DOUBLE_EQ(mean_life("mean = '2 + 3*4^2/8 - -1'"), 9);
  EXPECT_DOUBLE_EQ(mean_life("mean = '2^3^2'"), 512);
  EXPECT_DOUBLE_EQ(mean_life("mean = '10 + -2^2'"), 6);
  EXPECT_DOUBLE_EQ(mean_life("mean = '(a + 1) * b'", "[parameters]\na = 'b / 2'\nb = 4\n"), 12);
}

TEST(Names, TheWordsOfPlantsAreNotReserved) {
  for (const std::string name : {"if", "grace", "min", "max", "phases", "stocks", "rewards", "delay", "mean", "per"}) {
    Model model;
    model.up = name + " or other";
    model.add({.name = name, .life = exponential(1), .repair = exponential(3)})
        .add({.name = "other", .life = exponential(1), .repair = exponential(1)});
    EXPECT_TRUE(agrees(estimate(model, {unavailability()}).results.front(), 0.125)) << name;
    model.grace = exponential(4);
    model.add_reward({.name = name, .rate = "if(other, min(9, 4 * " + name + "), 0)"});
    const Report report = estimate(model, {unavailability(), mean_reward(name)});
    EXPECT_TRUE(agrees(report.results[0], 0.0625)) << name;
    EXPECT_TRUE(agrees(report.results[1], 1.5)) << name;
  }
}

TEST(Names, AComponentMayBeCalledSystemAndAParameterIfOrGrace) {
  const Model model = parse_model(
      "parameters = { if = 1, grace = 3 }\ncomponents.system = { life.rate = 'if', repair.rate = 'grace * if' }");
  EXPECT_TRUE(agrees(estimate(model, {unavailability()}).results.front(), 0.25));
}

TEST(Conditions, AndBindsTighterThanOrAndCopiesCountSingly) {
  const auto is_up = [](const std::string& up, const std::vector<int>& working) {
    Model model;
    model.up = up;
    model.add({.name = "a", .life = exponential(1)})
        .add({.name = "b", .count = 2, .copies = 2, .life = exponential(1)});
    const System system = resolve(model);
    return bool{system.logic.evaluate(working)[system.up]};
  };
  EXPECT_TRUE(is_up("a or b[1] and b[2]", {1, 0, 0}));
  EXPECT_FALSE(is_up("(a or b[1]) and b[2]", {1, 0, 0}));
  EXPECT_FALSE(is_up("b", {1, 2, 0}));
  EXPECT_TRUE(is_up("atleast(2, a, b)", {0, 1, 1}));
  EXPECT_TRUE(is_up("a + b >= 3", {1, 2, 0}));
  EXPECT_FALSE(is_up("a + b > 3", {1, 2, 0}));
}

constexpr std::u16string_view kPumps =
    u"up = \"pompé\"\n[crews.shop]\ndiscipline = \"shared\"\n[components.pompé]\ncount = 2\n"
    u"life = { mean = \"1 y\" }\nrepair = { mean = \"6 h\" }\ncrew = \"shop\"\n";

std::string encoded(const std::function<std::string(char16_t)>& bytes_of, std::string bytes = "") {
  for (const char16_t letter : kPumps) bytes += bytes_of(letter);
  return bytes;
}

std::string in_1252(char16_t letter) { return {static_cast<char>(letter)}; }
std::string in_utf8(char16_t letter) { return letter == u'é' ? "é" : in_1252(letter); }

TEST(Spellings, EncodingsLineEndsAndLetterCaseChangeNothing) {
  const std::string clean = unnamed_results(parse_model(encoded(in_utf8)));
  for (const std::string& bytes : {
           encoded(in_utf8, "\xEF\xBB\xBF"),
           encoded(in_1252),
           encoded([](char16_t letter) { return in_1252(letter) + '\0'; }, "\xFF\xFE"),
           encoded([](char16_t letter) { return '\0' + in_1252(letter); }, "\xFE\xFF"),
           encoded([](char16_t letter) { return in_1252(letter) + '\0'; }),
           encoded([](char16_t letter) { return letter == u'\n' ? "\r\n" : in_utf8(letter); }),
           encoded([](char16_t letter) {
             return letter == u'é' ? "É" : in_1252(static_cast<char16_t>(std::toupper(letter)));
           }),
           encoded([](char16_t letter) { return letter == u'é' ? "насос泵" : in_utf8(letter); }),
       }) {
    EXPECT_EQ(unnamed_results(parse_model(bytes)), clean);
  }
}

TEST(Spellings, CodeBuildsTheSameModelAsAFile) {
  Model model;
  model.add_crew({"shop", 1, Discipline::shared});
  model.add(
      {.name = "pump", .count = 2, .life = exponential_mean(8760), .repair = exponential_mean("6 h"), .crew = "shop"});
  EXPECT_EQ(unnamed_results(model), unnamed_results(parse_model(encoded(in_utf8))));
}

}  // namespace
}  // namespace nines::test
