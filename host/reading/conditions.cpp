#include "host/reading/conditions.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "host/reading/scanner.hpp"

namespace nines {
namespace {

constexpr std::size_t kMostTerms = 20'000'000;

int read_whole_number(Scanner& scanner) {
  const std::optional<double> number = scanner.take_number();
  if (!number) scanner.fail_expecting("a whole number");
  if (*number != std::floor(*number) || *number > 1e9) {
    scanner.fail(fmt::format("{} is no count", *number), "use a whole number below a billion");
  }
  return static_cast<int>(*number);
}

}  // namespace

TypeReference read_copy(Scanner& scanner, Index type, const std::string& name, int copies) {
  if (!scanner.take("[")) return {type};
  const int copy = read_whole_number(scanner);
  scanner.expect("]");
  if (copy < 1 || copy > copies) {
    scanner.fail(fmt::format("{} has no copy {}", quote(name), copy),
                 fmt::format("its copies count from 1 to {}", copies));
  }
  return {type, copy - 1};
}

///   either   = both {"or" both}
///   both     = term {"and" term}
///   term     = "(" either ")" | "atleast(" count {"," either} ")" | name | type {"+" type} (">=" | ">") count
/// Each returns a list, to be true together: a bare type keeps one node for each copy, for atleast.
class ConditionReader::Parser {
 public:
  Parser(ConditionReader& reader, std::string_view text, const Place& place)
      : reader_(reader), logic_(reader.system_.logic), scanner_(text, place) {}

  Index whole() {
    const Index node = logic_.all(either());
    scanner_.expect_end();
    return node;
  }

 private:
  using Nodes = std::vector<Index>;

  Nodes either() {
    const Scanner::Nested nested(scanner_, reader_.depth_);
    Nodes first = both();
    if (!scanner_.take_word("or")) return first;
    Nodes choices{logic_.all(first), logic_.all(both())};
    while (scanner_.take_word("or")) choices.push_back(logic_.all(both()));
    return {logic_.at_least(1, choices)};
  }

  Nodes both() {
    Nodes nodes = term();
    if (!scanner_.take_word("and")) return nodes;
    for (bool more = true; more; more = scanner_.take_word("and")) append(nodes, term());
    return {logic_.all(nodes)};
  }

  Nodes term() {
    if (scanner_.take("(")) {
      const Index inner = logic_.all(either());
      scanner_.expect(")");
      return charged({inner});
    }
    if (scanner_.take_word("atleast")) return {at_least()};
    if (scanner_.take_word("not") || scanner_.take("!")) {
      scanner_.fail("a negation", "say what must work, since a failure can never bring the system up");
    }
    const std::string name = take_name();
    const std::optional<Index> index = find_name(name, reader_.names_);
    if (!index) return {built_in(name)};
    return charged(*index < reader_.first_group_.size() ? type_or_comparison(*index) : Nodes{reader_.named(*index)});
  }

  Index built_in(const std::string& name) const {
    if (folded(name) == "true") return Logic::kTrue;
    if (folded(name) == "false") return Logic::kFalse;
    if (folded(name) != "system") scanner_.fail("unknown name " + quote(name), suggest(name, reader_.names_));
    if (!reader_.system_up_)
      scanner_.fail("'system' stands for 'up' itself", "use it in runs_while and repaired_while only");
    return *reader_.system_up_;
  }

  Index at_least() {
    scanner_.expect("(");
    const int need = count();
    Nodes members;
    while (scanner_.take(",")) append(members, either());
    scanner_.expect(")");
    if (need > static_cast<int>(members.size())) {
      scanner_.fail(fmt::format("atleast({}, ...) has only {} arguments", need, members.size()),
                    "lower the count or add arguments");
    }
    return logic_.at_least(need, members);
  }

  Nodes type_or_comparison(Index type) {
    const TypeReference first = copy_of(type);
    Nodes groups = reader_.groups_of(first);
    bool sums = false;
    for (; scanner_.take("+"); sums = true) append(groups, charged(reader_.groups_of(copy_of(take_type())), false));
    const bool at_least = scanner_.take(">=");
    if (!at_least && !scanner_.take(">")) {
      if (sums || scanner_.take("<") || scanner_.take("=")) scanner_.fail_expecting("'>=' or '>'");
      return reader_.groups_up(first);
    }
    groups = charged(groups, false);
    std::ranges::sort(groups);
    if (std::ranges::adjacent_find(groups) != groups.end())
      scanner_.fail("a sum counts the same units twice", "name each type once");
    int total = 0;
    for (const Index group : groups) total += reader_.system_.type_of(group).count;
    return {logic_.units(groups, count() + (at_least ? 0 : 1), total)};
  }

  /// A whole number, or a parameter that is one.
  int count() {
    const std::optional<std::string> name = scanner_.take_name(true);
    return name ? reader_.count_of_(*name) : read_whole_number(scanner_);
  }

  std::string take_name() {
    const std::optional<std::string> name = scanner_.take_name(true);
    if (!name) scanner_.fail_expecting("a name");
    return *name;
  }

  Index take_type() {
    const std::string name = take_name();
    const auto types = std::span(reader_.names_).first(reader_.first_group_.size());
    const std::optional<Index> type = find_name(name, types);
    if (!type) scanner_.fail("unknown component " + quote(name), suggest(name, types));
    return *type;
  }

  TypeReference copy_of(Index type) {
    return read_copy(scanner_, type, reader_.names_[type], reader_.system_.catalogue->types[type].copies);
  }

  /// Bounds the work that a short text can ask for, by naming many copies many times.
  Nodes charged(Nodes items, bool are_nodes = true) {
    for (const Index item : items) reader_.terms_ += are_nodes ? logic_[item].members.size() + 1 : 1;
    if (reader_.terms_ > kMostTerms)
      scanner_.fail(fmt::format("more than {} terms", kMostTerms), "name large groups fewer times");
    return items;
  }

  static void append(Nodes& nodes, const Nodes& more) { nodes.insert(nodes.end(), more.begin(), more.end()); }

  ConditionReader& reader_;
  Logic& logic_;
  Scanner scanner_;
};

ConditionReader::ConditionReader(const Model& model, System& system, CountOf count_of)
    : model_(model), system_(system), count_of_(std::move(count_of)), group_up_(system.groups.size()) {
  Index groups = 0;
  for (const Type& type : system.catalogue->types) {
    names_.push_back(type.name);
    first_group_.push_back(groups);
    groups += static_cast<Index>(type.copies);
  }
  for (const auto& [name, text] : model.conditions) {
    if (std::ranges::find(names_, name) != names_.end()) {
      Place{model.source, text.line}.fail(quote(name) + " names both a condition and a component", "rename one");
    }
    names_.push_back(name);
  }
}

Index ConditionReader::read(const Text& condition, const Place& place) {
  if (condition.text.empty()) return Logic::kTrue;
  return Parser(*this, condition.text, place.at(condition.line)).whole();
}

void ConditionReader::read_all_named() {
  for (Index name = first_group_.size(); name < names_.size(); ++name) named(name);
}

Index ConditionReader::named(Index condition) {
  if (const auto found = known_.find(condition); found != known_.end()) return found->second;
  const Text& text = model_.conditions.at(names_[condition]);
  const Place place{model_.source, text.line, "condition " + quote(names_[condition])};
  if (std::ranges::find(under_way_, condition) != under_way_.end()) {
    place.fail("the conditions form a cycle", "no condition may use itself, even through others");
  }
  under_way_.push_back(condition);
  const Index node = Parser(*this, text.text, place).whole();
  under_way_.pop_back();
  return known_[condition] = node;
}

Index ConditionReader::every_type_up() {
  std::vector<Index> nodes;
  for (Index type = 0; type < first_group_.size(); ++type)
    std::ranges::copy(groups_up({type}), std::back_inserter(nodes));
  return system_.logic.all(nodes);
}

std::vector<Index> ConditionReader::groups_of(TypeReference reference) const {
  const bool all = reference.copy == Spread::kAnyCopy;
  std::vector<Index> groups(all ? static_cast<Index>(system_.catalogue->types[reference.type].copies) : 1);
  std::iota(groups.begin(), groups.end(),
            first_group_[reference.type] + (all ? 0 : static_cast<Index>(reference.copy)));
  return groups;
}

std::vector<Index> ConditionReader::groups_up(TypeReference reference) {
  const Type& type = system_.catalogue->types[reference.type];
  std::vector<Index> nodes;
  for (const Index group : groups_of(reference)) {
    std::optional<Index>& node = group_up_[group];
    if (!node) node = system_.logic.units({group}, type.need, type.count);
    nodes.push_back(*node);
  }
  return nodes;
}

}  // namespace nines
