#include "tests/support/random_models.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <utility>

namespace nines::test {
namespace {

class Dice {
 protected:
  explicit Dice(std::mt19937_64& random) : random_(random) {}

  int below(int limit) { return static_cast<int>(random_() % static_cast<std::uint64_t>(limit)); }
  bool one_in(int n) { return below(n) == 0; }
  double between(double low, double high) {
    return low * std::pow(high / low, static_cast<double>(random_() >> 11) * 0x1p-53);
  }

 private:
  std::mt19937_64& random_;
};

class Writer : Dice {
 public:
  Writer(const Recipe& recipe, std::mt19937_64& random)
      : Dice(random), recipe_(recipe), types_(2 + below(recipe.most_types - 1)) {
    for (int t = 0; t < types_; ++t) {
      counts_.push_back(1 + below(3));
      copies_.push_back(counts_.back() < 3 && one_in(5) ? 2 : 1);
    }
  }

  std::string write() {
    constexpr std::array kDisciplines{"fcfs", "shared", "priority", "priority-nonpreemptive", "critical"};
    std::string text = recipe_.classic || one_in(3) ? "" : "up = \"" + gate(2) + "\"\n";
    text += fmt::format("[parameters]\nlambda = 1\nmu = 1\np = {}\n", between(0.02, 0.45));
    for (int crew = 0; crew < 2; ++crew) {
      const char* const discipline = recipe_.classic ? "shared" : kDisciplines.at(static_cast<std::size_t>(below(5)));
      text += fmt::format("[crews.c{}]\ndiscipline = \"{}\"\n", crew, discipline);
      text += one_in(4) ? "size = 2\n" : "";
    }
    for (int t = 0; t < types_; ++t) text += component(t);
    return recipe_.upkeep ? text + inspections() : text;
  }

  double slowest_repair() const { return slowest_repair_; }

 private:
  bool has_feature(int one_in_so_many) { return recipe_.features && one_in(one_in_so_many); }

  std::string name(int t) {
    return fmt::format("t{}{}", t, copies_[static_cast<std::size_t>(t)] > 1 && one_in(3) ? "[2]" : "");
  }

  std::string term(int depth) {
    if (depth > 0 && one_in(2)) return fmt::format("({})", gate(depth - 1));
    const int t = below(types_);
    return one_in(5) ? fmt::format("t{} + t{} >= {}", t, (t + 1) % types_, 1 + below(2)) : name(t);
  }

  std::string gate(int depth) {
    const int form = below(3);
    const std::vector<std::string> terms{term(depth), term(depth), term(0)};
    if (form == 0) return fmt::format("atleast(2, {})", fmt::join(terms, ", "));
    return terms[0] + (form == 1 ? " and " : " or ") + terms[1];
  }

  std::string law(const std::string& mean) {
    const int family = recipe_.phases ? below(3) : 0;
    if (family == 1) return fmt::format(R"({{ law = "erlang", stages = 2, mean = "{}" }})", mean);
    if (family == 2)
      return fmt::format(R"({{ law = "hyperexponential", probabilities = [0.2, 0.8], means = ["3*{0}", "0.5*{0}"] }})",
                         mean);
    return fmt::format(R"({{ mean = "{}" }})", mean);
  }

  std::string inspections() {
    std::string text = fmt::format("[inspections.test]\nevery = {}\n", between(0.3, 10) * slowest_repair_);
    if (one_in(4)) text += fmt::format("when = \"{}\"\n", name(below(types_)));
    if (recipe_.phases && one_in(2)) text += fmt::format("renews = [\"t{}\"]\n", below(types_));
    return text + fmt::format("[inspections.alarm]\nwhen = \"not system or not {}\"\n", name(below(types_)));
  }

  /// One type at most fails to start or is repaired instantly, as the order within an instant is not defined.
  std::string upkeep(int t, bool is_exponential, double life) {
    constexpr std::array kFinders{R"("test")", R"("alarm")", R"(["test", "alarm"])"};
    std::string text;
    if (one_in(2)) text += fmt::format("found_by = {}\n", kFinders.at(static_cast<std::size_t>(below(3))));
    if (is_exponential && one_in(3)) text += "common_cause = \"p/10\"\n";
    if (one_in(3)) text += fmt::format("stress = [{{ when = \"not {}\", factor = 3 }}]\n", name(below(types_)));
    if (one_in(5)) text += "failed_at_start = \"p/10\"\n";
    if (one_in(4)) text += fmt::format("age = {}\n", life);
    if (one_in(2)) text += "dormancy = \"p\"\n";
    if (!one_in(2) || copies_[static_cast<std::size_t>(t)] > 1 || std::exchange(has_chain_reaction_, true)) return text;
    text += "fails_to_start = \"p/5\"\n";
    return text + (t > 0 && one_in(2) ? fmt::format("runs_while = \"not {}\"\n", name(below(t))) : "active = 1\n");
  }

  std::string component(int t) {
    const int count = counts_[static_cast<std::size_t>(t)];
    const double repair = between(1, std::pow(10.0, recipe_.repair_decades));
    const double life = repair / between(recipe_.least_load, recipe_.most_load);
    slowest_repair_ = std::max(slowest_repair_, repair);
    std::string text =
        fmt::format("[components.t{}]\ncount = {}\ncopies = {}\n", t, count, copies_[static_cast<std::size_t>(t)]);
    text += fmt::format("need = {}\n", count > 2 && one_in(2) ? 2 : 1);
    text += fmt::format("priority = {}\n", below(3));
    const std::string life_law = law(fmt::format("{}{}", life, t == 0 ? "/lambda" : ""));
    text += "life = " + life_law + "\n";
    const bool is_instant = recipe_.upkeep && t > 0 && one_in(6) && !std::exchange(has_chain_reaction_, true);
    if (is_instant) {
      text += "repair = \"instant\"\n";
    } else if (!recipe_.unrepaired || (t > 0 && one_in(2))) {
      text += "repair = " + law(fmt::format("{}{}", repair, t == 0 ? "/mu" : "")) + "\n";
    }
    if (recipe_.classic || !one_in(4)) text += fmt::format("crew = \"c{}\"\n", !recipe_.classic && one_in(4) ? 1 : 0);
    if (has_feature(4))
      text += R"(modes = [{ probability = "1 - p" }, { probability = "p", repair = )" +
              law(fmt::format("{}", repair / 3)) + " }]\n";
    if (has_feature(3)) {
      text += fmt::format(R"(propagates = [{{ to = "{}", )", name(below(types_)));
      if (recipe_.upkeep && one_in(2)) text += fmt::format("when = \"not {}\", ", name(t));
      text += fmt::format("count = {}, probability = \"p/4\" }}]\n", recipe_.classic ? 1 : 1 + below(2));
    }
    if (recipe_.classic) return text;
    if (recipe_.upkeep) return text + upkeep(t, life_law.starts_with("{ mean"), life);
    if (has_feature(4)) text += "active = 1\n";
    if (has_feature(2)) text += "dormancy = \"p\"\n";
    if (has_feature(5)) text += fmt::format("runs_while = \"{}\"\n", one_in(2) ? "system" : name(below(types_)));
    if (t > 0 && has_feature(5)) text += fmt::format("repaired_while = \"{}\"\n", name(below(t)));
    return text;
  }

  const Recipe& recipe_;
  int types_;
  std::vector<int> counts_, copies_;
  double slowest_repair_ = 0;
  bool has_chain_reaction_ = false;
};

/// No statement draws twice, as compilers differ in the order of arguments.
class PlantWriter : Dice {
 public:
  PlantWriter(const PlantRecipe& recipe, std::mt19937_64& random)
      : Dice(random), recipe_(recipe), has_stock_(one_in(2)), has_phases_(one_in(2)), has_service_(one_in(2)) {}

  std::string write() {
    const std::string up = one_of({"a or b", "a + b >= 2", "a >= 2 or b"});
    std::string text = "up = '" + up + "'\n";
    if (one_in(3)) text += "grace = " + exponential_time(1) + "\n";
    text += fmt::format("crews.shop.discipline = '{}'\n", one_of({"fcfs", "shared", "priority"}));
    if (has_stock_) text += stock();
    if (has_service_) text += service(up.ends_with("or b") && !has_phases_);
    if (has_phases_) text += phases();
    text += component("a", "b");
    text += component("b", "a >= 2");
    return text + reward();
  }

 private:
  std::string one_of(const std::vector<std::string>& options) {
    return options[static_cast<std::size_t>(below(static_cast<int>(options.size())))];
  }
  std::string exponential_time(double mean) { return fmt::format("{{ mean = {} }}", between(mean / 2, 2 * mean)); }

  std::string stock() {
    const std::string text = fmt::format("[stocks.parts]\nsize = {}\n", below(2));
    return text + (has_service_ && one_in(2) ? "restocked_by = 'service'" : "lead_time = " + exponential_time(4)) +
           "\n";
  }

  std::string service(bool can_spare_pair) {
    std::string text = fmt::format("[inspections.service]\nevery = {}\n", one_of({"12", "24"}));
    if (one_in(4)) return text;
    text += fmt::format("takes_out = ['{}']\n", can_spare_pair && one_in(2) ? "a" : "b");
    return text + "duration = " + (one_in(2) ? "3" : exponential_time(3)) + "\n";
  }

  std::string phases() {
    const bool are_shifts = one_in(2);
    std::string text = "[[phases]]\nname = 'slack'\nduration = " + (are_shifts ? "16" : exponential_time(12));
    text += "\n[[phases]]\nname = 'peak'\nduration = " + (are_shifts ? "8" : exponential_time(6));
    return text + (one_in(3) ? "\n" : "\nup = '2*a + b >= 4'\n");
  }

  std::string component(const std::string& name, const std::string& other) {
    std::string text = fmt::format("[components.{}]\n", name);
    if (name == "a") text += "count = 2\n";
    if (name == "a" && one_in(3))
      text += recipe_.fails_to_start ? "active = 1\nfails_to_start = 0.05\n" : "active = 1\n";
    text += fmt::format("life = {{ {}mean = {} }}\n",
                        recipe_.hides_its_chain ? "law = 'weibull', shape = 1.000000001, " : "",
                        between(2, 4) / recipe_.load);
    text += "repair = " + exponential_time(2) + "\n";
    if (one_in(2)) text += fmt::format("crew = 'shop'\npriority = {}\n", below(2));
    if (has_stock_ && (name == "a" || one_in(2))) text += "takes = 'parts'\n";
    if (one_in(3)) text += "delay = " + exponential_time(1) + "\n";
    if (has_service_ && one_in(4)) text += "found_by = 'service'\n";
    if (one_in(4))
      text += fmt::format("stress = [{{ when = 'not ({})', factor = 3 }}]\n", has_phases_ ? "slack" : other);
    if (one_in(5)) text += "propagates = [{ to = 'a', probability = 0.1 }]\n";
    if (name == "b" && one_in(3)) text += has_phases_ ? "repaired_while = 'slack'\n" : "runs_while = 'system'\n";
    return text;
  }

  std::string reward() {
    std::vector<std::string> rates{"max(0, 2 - a - b)", "if(system, min(5, 2*a + 3*b), 0)", "if(a, 2 - a, 9)"};
    if (has_stock_) rates.emplace_back("(1 + parts) * (2 - b)");
    if (has_phases_) rates.emplace_back("if(peak, 3 - a, 0)");
    std::string text = fmt::format("[rewards.r]\nrate = '{}'\n", one_of(rates));
    if (one_in(3)) text += "per_failure.a = 5\n";
    if (one_in(3)) text += "per_outage = 20\n";
    return text + (has_service_ && one_in(3) ? "per_inspection.service = 2\n" : "");
  }

  const PlantRecipe& recipe_;
  bool has_stock_, has_phases_, has_service_;
};

}  // namespace

std::string random_plant(const PlantRecipe& recipe, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  return PlantWriter(recipe, random).write();
}

RandomModel random_model(const Recipe& recipe, std::uint64_t seed) {
  for (std::mt19937_64 random(seed);;) {
    Writer writer(recipe, random);
    const std::string toml = writer.write();
    const Model model = parse_model(toml);
    const std::optional<Chain> chain = chain_of(model, recipe.most_states);
    const bool fits = chain && std::isfinite(exact(*chain, recipe.unrepaired ? mttf() : mtbf()));
    if (fits && (recipe.unrepaired || exact(*chain, unavailability()) >= recipe.least_unavailability))
      return {toml, model, *chain, writer.slowest_repair()};
  }
}

}  // namespace nines::test
