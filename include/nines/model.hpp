// A system, as its engineer describes it. docs/model-format.md gives the meaning of every field.
#pragma once

#include <concepts>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace nines {

/// A name or a condition, and the line that it stands on if it came from a file.
struct Text {
  Text() = default;
  Text(const char* words) : text(words) {}                                   // NOLINT(*-explicit-*)
  Text(std::string words, int at = 0) : text(std::move(words)), line(at) {}  // NOLINT(*-explicit-*)

  std::string text;
  int line = 0;
};

/// A number, or arithmetic over numbers, parameters and units, such as "2 * lambda" or "6.5 d".
struct Value {
  Value() = default;
  template <class Number>
    requires std::integral<Number> || std::floating_point<Number>
  Value(Number value, int at = 0) : number(static_cast<double>(value)), line(at) {}  // NOLINT(*-explicit-*)
  Value(const char* text) : expression(text) {}                                      // NOLINT(*-explicit-*)
  Value(std::string text, int at = 0) : expression(std::move(text)), line(at) {}     // NOLINT(*-explicit-*)

  double number = 0;
  std::optional<std::string> expression;  ///< stands in for `number`
  int line = 0;
};

/// The law of a life or a repair, with the keys that a model file would give it.
struct Law {
  Text family = {};  ///< exponential if empty
  std::map<std::string, Value> values = {};
  std::map<std::string, std::vector<Value>> lists = {};
  int line = 0;
  std::vector<Law> of = {};  ///< the laws that a mixture or an earliest is made of
};

Law exponential(Value rate);
Law exponential_mean(Value mean);
Law erlang(Value stages, Value mean);
Law hyperexponential(std::vector<Value> probabilities, std::vector<Value> rates);
Law weibull(Value shape, Value scale, Value location = 0);
Law lognormal(Value mu, Value sigma);
Law uniform(Value min, Value max);
Law fixed(Value time);
/// Cut off at zero.
Law normal(Value mean, Value sigma);
Law gamma_law(Value shape, Value scale);
Law triangular(Value min, Value mode, Value max);
/// Each with its probability.
Law mixture(std::vector<std::pair<Value, Law>> laws);
/// The least of one draw from each.
Law earliest(std::vector<Law> laws);
/// For an uncertain parameter only.
Law beta_law(Value a, Value b);
/// A repair that takes no time and needs no crew.
Law instant();

struct Propagation {
  Text to = {};
  Value count = 1;
  Value probability = 1;
  Text when = {};  ///< judged just after the failure that sets it off
};

struct Mode {
  Value probability = 1;
  std::optional<Law> repair = {};
  std::vector<Propagation> propagates = {};
  std::optional<std::vector<Text>> found_by = {};  ///< replaces the type's
  std::optional<Value> common_cause = {};          ///< likewise
  std::optional<Text> takes = {};                  ///< likewise
  std::optional<Law> delay = {};                   ///< likewise
};

/// Units in service age `factor` times as fast while the condition holds.
struct Stress {
  Text when = {};
  Value factor = 1;
};

struct Component {
  std::string name = {};
  Value count = 1;
  Value need = 1;
  Value copies = 1;
  std::optional<Law> life = {};
  std::optional<Law> repair = {};
  Text crew = {};
  Value priority = 0;
  std::vector<Mode> modes = {};
  std::vector<Propagation> propagates = {};
  std::optional<Value> active = {};
  Value dormancy = 0;
  Text runs_while = {};
  Text repaired_while = {};
  int line = 0;
  std::vector<Text> found_by = {};  ///< inspections, without which its repair does not start
  Value common_cause = 0;           ///< the β factor
  std::vector<Stress> stress = {};
  Value fails_to_start = 0;
  Value failed_at_start = 0;
  Value age = 0;
  std::string description = {};
  Text takes = {};                ///< the stock that a repair needs one part of
  std::optional<Law> delay = {};  ///< once it has its part, and before it waits for a repairer
};

enum class Discipline { fcfs, shared, priority, priority_nonpreemptive, critical };

struct Crew {
  std::string name = {};
  Value size = 1;  ///< or "unlimited"
  Discipline discipline = Discipline::fcfs;
  std::string description = {};
};

struct Inspection {
  std::string name = {};
  std::optional<Value> every = {};  ///< without it, the inspection acts the moment that `when` is true
  std::optional<Value> first = {};
  Text when = {};
  std::vector<Text> renews = {};
  int line = 0;
  std::string description = {};
  std::vector<Text> takes_out = {};  ///< types, whose working units are out for the duration
  std::optional<Law> duration = {};
};

/// Spare parts. With neither `lead_time` nor `restocked_by` it is never refilled.
struct Stock {
  std::string name = {};
  std::optional<Value> size = {};
  std::optional<Law> lead_time = {};  ///< of the one part that each found failure orders
  Text restocked_by = {};             ///< an inspection
  int line = 0;
  std::string description = {};
};

/// Phases follow each other from time 0, and begin again after the last.
struct Phase {
  std::string name = {};
  std::optional<Law> duration = {};
  Text up = {};  ///< replaces the model's
  int line = 0;
  std::string description = {};
};

/// What a history earns: output, cost, or anything else that adds up.
struct RewardStructure {
  std::string name = {};
  Value rate = 0;  ///< for each unit of time; arithmetic over parameters and the numbers of working units
  std::map<std::string, Value> per_failure = {};     ///< by type
  std::map<std::string, Value> per_inspection = {};  ///< by inspection
  Value per_outage = 0;
  std::string unit = {};
  int line = 0;
  std::string description = {};
};

/// One statement of a Galileo fault tree. docs/fault-trees.md gives the meanings.
struct TreeElement {
  std::string name = {};
  std::string type = {};  ///< such as "and", "2of3", "wsp" or "insp720"; empty for a leaf
  std::vector<Text> children = {};
  std::map<std::string, Value> attributes = {};
  int line = 0;
};

/// Whose reading of a Galileo file applies where the tools differ.
enum class Dialect { storm, dftcalc };
/// Throws InputError for an unknown name.
Dialect parse_dialect(std::string_view name);

struct FaultTree {
  Text top = {};
  std::vector<TreeElement> elements = {};
  Dialect dialect = Dialect::storm;
};

struct Link {
  Text from = {}, to = {};
  std::map<std::string, Value> numbers = {};  ///< which stand in the arithmetic of Network::link as parameters do
  Text up = {};                               ///< a condition without which it does not carry
};

/// A graph, for conditions such as "connected(core, lisbon, warsaw)". docs/structures.md gives the meanings.
struct Network {
  std::string name = {};
  std::vector<Link> links = {};
  std::optional<Component> link = {}, node = {};  ///< the one unit that each is; without it they never fail
  std::map<std::string, Value> defaults = {};     ///< for the links that lack these numbers
  bool directed = false;
  int line = 0;
  std::vector<Text> nodes = {};  ///< if there are any, the links may name no others
  std::string file = {};         ///< that the links came from, for messages
  std::string description = {};
};

/// Plain data: it is checked when it is described or estimated.
struct Model {
  std::string name;
  Text up;         ///< every component type, if empty
  Text time_unit;  ///< hours, if empty
  std::map<std::string, Value> parameters;
  std::map<std::string, Text> conditions;
  std::vector<Crew> crews;
  std::vector<Component> components;
  std::string source;  ///< the file's name, for messages
  std::vector<Inspection> inspections = {};
  std::optional<FaultTree> tree = {};  ///< stands in for the components, crews and conditions
  std::vector<Network> networks = {};
  /// The laws of uncertain parameters, which stand in for their entries in `parameters`. A run takes their means.
  std::map<std::string, Law> uncertain = {};
  std::string description = {};
  std::map<std::string, std::string> parameter_descriptions = {};
  std::vector<Stock> stocks = {};
  std::vector<Phase> phases = {};
  std::vector<RewardStructure> rewards = {};
  std::optional<Law> grace = {};  ///< how long `up` must be false without a break, for the system to be down

  Model& add(Component component);
  Model& add_crew(Crew crew);
  Model& add_inspection(Inspection inspection);
  Model& add_network(Network network);
  Model& add_stock(Stock stock);
  Model& add_phase(Phase phase);
  Model& add_reward(RewardStructure reward);
  Model& add_uncertain(const std::string& parameter, Law law);
  /// Overrides a parameter, and fixes an uncertain one. Throws InputError if the model has none of that name.
  Model& set(std::string_view parameter, Value value);
};

// These throw InputError for a bad model.
Model load_model(const std::filesystem::path& file);
/// `bytes` is TOML or Galileo, in UTF-8, UTF-16 or Windows-1252; `source` names it in messages.
Model parse_model(std::string_view bytes, std::string source = "model");
/// Reads a CSV or GraphML file into the network: its links, and from GraphML its nodes and direction too.
void load_links(const std::filesystem::path& file, Network& network);
/// Checks the model, and describes it in words.
std::string describe(const Model& model);
/// A time such as "10y" or "8760", in the model's unit.
double parse_time(const Model& model, std::string_view text);

}  // namespace nines
