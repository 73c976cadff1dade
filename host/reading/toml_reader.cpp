// TOML → Model.
#define TOML_ENABLE_UNRELEASED_FEATURES 1  // accented and non-Latin names without quotes
#define TOML_ENABLE_FORMATTERS 0
// Some malformed files break the parser's own assumptions, and must reach its error messages.
#ifdef NDEBUG
#undef NDEBUG
#endif
#define TOML_ASSERT(condition) static_cast<void>(0)
#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <ranges>
#include <system_error>

#include "host/reading/scanner.hpp"
#include "nines/model.hpp"
#include "nines/output.hpp"

namespace nines {
namespace {

/// A key and its value.
struct Entry {
  std::string key;
  const toml::node* node;
  Place place;

  [[noreturn]] void fail(std::string_view form) const {
    place.fail(quote(key) + " has the wrong form", fmt::format("give {}", form));
  }

  Value value() const {
    if (const auto* text = node->as_string()) return {text->get(), place.line};
    if (const auto* whole = node->as_integer()) return {whole->get(), place.line};
    if (const auto* real = node->as_floating_point()) return {real->get(), place.line};
    fail("a number, or arithmetic in quotes");
  }

  Text text() const {
    if (const auto* flag = node->as_boolean()) return {flag->get() ? "true" : "false", place.line};
    const auto* text = node->as_string();
    if (text == nullptr || trimmed(text->get()).empty()) fail("some text in quotes");
    return {text->get(), place.line};
  }

  /// In the order of the file.
  std::vector<Entry> entries() const {
    const toml::table* table = node->as_table();
    if (table == nullptr) fail("a table of keys, such as { mean = 10 }");
    std::vector<Entry> found;
    for (const auto& [name, inner] : *table) {
      found.push_back({std::string(name.str()), &inner, place.at(static_cast<int>(name.source().begin.line))});
    }
    std::ranges::stable_sort(
        found, [](const Entry& a, const Entry& b) { return a.node->source().begin < b.node->source().begin; });
    return found;
  }

  /// The same, with the keys in small letters. Without `known`, any key will do.
  std::vector<Entry> fields(const Words& known = {}) const {
    std::vector<Entry> found = entries();
    for (auto entry = found.begin(); entry != found.end(); ++entry) {
      entry->key = known.empty() ? folded(trimmed(entry->key)) : known[entry->place.choose("key", entry->key, known)];
      if (std::ranges::find(found.begin(), entry, entry->key, &Entry::key) != entry) {
        entry->place.fail(quote(entry->key) + " is given twice", "keep one");
      }
    }
    return found;
  }

  /// A lone table counts as a list of one.
  std::vector<Entry> items() const {
    if (node->is_table()) return {*this};
    const toml::array* array = node->as_array();
    if (array == nullptr) fail("a list in [ ]");
    std::vector<Entry> found;
    for (const toml::node& item : *array)
      found.push_back({key, &item, place.at(static_cast<int>(item.source().begin.line))});
    return found;
  }
};

Law read_law(const Entry& entry) {
  Law law{.line = entry.place.line};
  for (const Entry& field : entry.fields()) {
    if (field.key == "law") {
      law.family = field.text();
    } else if (field.node->is_array()) {
      std::ranges::transform(field.items(), std::back_inserter(law.lists[field.key]), &Entry::value);
    } else {
      law.values[field.key] = field.value();
    }
  }
  return law;
}

std::vector<Propagation> read_propagations(const Entry& entry) {
  std::vector<Propagation> list;
  for (const Entry& item : entry.items()) {
    Propagation& propagation = list.emplace_back(Propagation{.to = Text("", item.place.line)});
    for (const Entry& field : item.fields({"to", "count", "probability"})) {
      if (field.key == "to") propagation.to = field.text();
      if (field.key == "count") propagation.count = field.value();
      if (field.key == "probability") propagation.probability = field.value();
    }
  }
  return list;
}

Mode read_mode(const Entry& entry) {
  Mode mode{.probability = Value(1, entry.place.line)};
  for (const Entry& field : entry.fields({"probability", "repair", "propagates"})) {
    if (field.key == "probability") mode.probability = field.value();
    if (field.key == "repair") mode.repair = read_law(field);
    if (field.key == "propagates") mode.propagates = read_propagations(field);
  }
  return mode;
}

Component read_component(Entry entry) {
  entry.place.subject = "component " + quote(entry.key);
  Component component{.name = entry.key, .line = entry.place.line};
  for (const Entry& field : entry.fields({"count", "need", "copies", "life", "repair", "crew", "priority", "modes",
                                          "propagates", "active", "dormancy", "runs_while", "repaired_while"})) {
    if (field.key == "count") component.count = field.value();
    if (field.key == "need") component.need = field.value();
    if (field.key == "copies") component.copies = field.value();
    if (field.key == "life") component.life = read_law(field);
    if (field.key == "repair") component.repair = read_law(field);
    if (field.key == "crew") component.crew = field.text();
    if (field.key == "priority") component.priority = field.value();
    if (field.key == "modes") std::ranges::transform(field.items(), std::back_inserter(component.modes), read_mode);
    if (field.key == "propagates") component.propagates = read_propagations(field);
    if (field.key == "active") component.active = field.value();
    if (field.key == "dormancy") component.dormancy = field.value();
    if (field.key == "runs_while") component.runs_while = field.text();
    if (field.key == "repaired_while") component.repaired_while = field.text();
  }
  return component;
}

Crew read_crew(Entry entry) {
  entry.place.subject = "crew " + quote(entry.key);
  const Words disciplines{"fcfs", "shared", "priority", "priority-nonpreemptive", "critical"};
  Crew crew{.name = entry.key};
  for (const Entry& field : entry.fields({"size", "discipline"})) {
    if (field.key == "size") crew.size = field.value();
    if (field.key == "discipline")
      crew.discipline = static_cast<Discipline>(field.place.choose("discipline", field.text().text, disciplines));
  }
  return crew;
}

void read_top_level(const Entry& field, Model& model) {
  if (field.key == "name") model.name = field.text().text;
  if (field.key == "up") model.up = field.text();
  if (field.key == "time_unit") model.time_unit = field.text();
  if (field.key == "crews") std::ranges::transform(field.entries(), std::back_inserter(model.crews), read_crew);
  if (field.key == "components")
    std::ranges::transform(field.entries(), std::back_inserter(model.components), read_component);
  if (field.key != "parameters" && field.key != "conditions") return;
  for (const Entry& entry : field.entries()) {
    // TOML puts a key under the header above it, where this one would be silently ignored.
    if (folded(entry.key) == "time_unit" || folded(entry.key) == "up") {
      entry.place.fail(fmt::format("{} stands under [{}]", quote(entry.key), field.key),
                       "move it above the first [table]");
    }
    if (field.key == "parameters") model.parameters[entry.key] = entry.value();
    if (field.key == "conditions") model.conditions[entry.key] = entry.text();
  }
}

std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  for (const auto line : std::views::split(text, '\n')) lines.emplace_back(line.begin(), line.end());
  return lines;
}

toml::table parse_toml(const std::string& text, const Place& file) {
  constexpr int kMostDots = 2000;  // the parser recurses on each dot of a key
  const std::vector<std::string_view> lines = lines_of(text);
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (std::ranges::count(lines[i], '.') > kMostDots) {
      file.at(static_cast<int>(i + 1)).fail(fmt::format("the line has more than {} dots", kMostDots), "break it up");
    }
  }
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    const std::size_t number = error.source().begin.line;
    const std::string_view line = number >= 1 && number <= lines.size() ? lines[number - 1] : "";
    file.at(static_cast<int>(number))
        .fail(fmt::format("{} is not valid TOML ({})", quote(trimmed(line)), printable(error.description())),
              typing_hint(line.substr(0, line.find('#')))
                  .value_or("put names, units and arithmetic in quotes, as in mean = \"6.5 d\""));
  }
}

}  // namespace

Model parse_model(std::string_view bytes, std::string source) {
  Model model;
  model.source = std::move(source);
  const Place file{model.source};
  const toml::table document = parse_toml(decode(bytes, model.source), file);
  for (const Entry& field : Entry{"", &document, file}.fields(
           {"name", "up", "time_unit", "parameters", "conditions", "crews", "components"})) {
    read_top_level(field, model);
  }
  if (model.name.empty()) model.name = std::filesystem::path(model.source).stem().string();
  return model;
}

Model load_model(const std::filesystem::path& file) {
  std::ifstream stream(file, std::ios::binary);
  std::string bytes;
  std::array<char, 1 << 14> block{};
  while (stream && bytes.size() <= kMostFileBytes) {
    bytes.append(block.data(), static_cast<std::size_t>(stream.read(block.data(), block.size()).gcount()));
  }
  if (!stream && !stream.eof()) {
    Place{file.string()}.fail("cannot read it: " + std::generic_category().message(errno),
                              "give the path of a model file");
  }
  return parse_model(bytes, file.string());
}

}  // namespace nines
