#include "host/reading/tree_outline.hpp"

#include <fmt/format.h>

#include <charconv>
#include <map>

#include "host/reading/resolve.hpp"

namespace nines {
namespace {

std::optional<int> whole_number(std::string_view text) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

/// "2of3" and "vot2".
bool read_vote(TreeOutline::Element& element, std::string_view type, const Place& place) {
  const std::size_t of = type.find("of");
  const auto children = static_cast<int>(element.children.size());
  const bool is_short = type.starts_with("vot");
  const std::optional<int> fails = whole_number(is_short ? type.substr(3) : type.substr(0, of));
  const std::optional<int> among = is_short                       ? children
                                   : of == std::string_view::npos ? std::nullopt
                                                                  : whole_number(type.substr(of + 2));
  if (!fails || !among) return false;
  if (*among != children)
    place.fail(fmt::format("it is a {} gate with {} children", type, children),
               fmt::format("give it {}, or write {}of{}", *among, *fails, children));
  if (*fails < 1 || *fails > children)
    place.fail(fmt::format("{} of its {} children cannot fail it", *fails, children),
               "use a number from 1 to that of its children");
  element.role = TreeOutline::Role::vote;
  element.fails = *fails;
  return true;
}

/// "insp3" and "2insp4".
bool read_inspection(TreeOutline::Element& element, std::string_view type, const Place& place) {
  const std::size_t at = type.find("insp");
  const std::optional<int> stages = at == 0                        ? 0
                                    : at == std::string_view::npos ? std::nullopt
                                                                   : whole_number(type.substr(0, at));
  if (!stages) return false;
  if (at > 0 && *stages < 1)
    place.fail("its gaps have no stages", "write insp3 for fixed gaps, or 2insp4 for two stages at rate 4");
  element.role = TreeOutline::Role::inspection;
  element.stages = *stages;
  element.gap = type.substr(at + 4);
  return true;
}

/// Takes the ending off "pand<", "por-incl" and the like.
std::string_view without_strictness(TreeOutline::Element& element, std::string_view type) {
  for (const std::string_view gate : {"pand", "por"}) {
    if (!type.starts_with(gate)) continue;
    const std::string_view ending = type.substr(gate.size());
    element.is_exclusive = ending == "<" || ending == "-excl";
    if (element.is_exclusive || ending == "<=" || ending == "≤" || ending == "-incl") return gate;
  }
  return type;
}

void read_type(TreeOutline::Element& element, const Place& place) {
  const std::map<std::string_view, TreeOutline::Role> roles{
      {"", TreeOutline::Role::leaf},           {"or", TreeOutline::Role::vote},
      {"and", TreeOutline::Role::vote},        {"pand", TreeOutline::Role::pand},
      {"por", TreeOutline::Role::por},         {"wsp", TreeOutline::Role::spare},
      {"csp", TreeOutline::Role::spare},       {"hsp", TreeOutline::Role::spare},
      {"spare", TreeOutline::Role::spare},     {"fdep", TreeOutline::Role::dependency},
      {"pdep", TreeOutline::Role::dependency}, {"seq", TreeOutline::Role::sequence},
      {"mutex", TreeOutline::Role::mutex}};
  const std::string type = folded(element.given->type);
  if (const auto found = roles.find(without_strictness(element, type)); found != roles.end()) {
    element.role = found->second;
  } else if (!read_vote(element, type, place) && !read_inspection(element, type, place)) {
    place.fail(fmt::format("the gate {} is not supported", quote(type)),
               "use and, or, KofN, votK, pand, pand<, por, por<, wsp, csp, hsp, spare, fdep, pdep=P, seq, mutex, inspT "
               "or NinspR");
  }
  if (element.role != TreeOutline::Role::leaf &&
      element.children.size() < (element.role == TreeOutline::Role::dependency ? 2U : 1U))
    place.fail("it has too few children", "name them after its type");
  if (type == "pdep" && !element.given->attributes.contains("probability"))
    place.fail("it has no probability", "write pdep=0.2");
}

/// A constraint may be listed under a gate, where it is ignored.
void link(TreeOutline& outline, Index e) {
  TreeOutline::Element& element = outline.elements[e];
  const bool names_constraint =
      std::erase_if(element.children, [&](Index child) { return !outline.elements[child].can_fail(); }) > 0;
  if (names_constraint && (!element.is_gate() || element.children.empty()))
    outline.place_of(e).fail("a child of it is a constraint, which cannot fail", "name leaves and gates instead");
  const auto children = static_cast<int>(element.children.size());
  if (folded(element.given->type) == "and") element.fails = children;
  if (element.fails > children && element.role == TreeOutline::Role::vote)
    outline.place_of(e).fail("too few of its children can fail", "lower its count");
  for (const Index child : element.is_gate() ? element.children : std::vector<Index>{})
    outline.elements[child].parents.push_back(e);
}

void sort_bottom_up(TreeOutline& outline) {
  const std::vector<TreeOutline::Element>& elements = outline.elements;
  std::vector<std::size_t> waiting(elements.size());
  std::vector<int> depth(elements.size());
  for (Index e = 0; e < elements.size(); ++e) {
    waiting[e] = elements[e].is_gate() ? elements[e].children.size() : 0;
    if (elements[e].role == TreeOutline::Role::leaf) outline.bottom_up.push_back(e);
  }
  for (Index next = 0; next < outline.bottom_up.size(); ++next) {
    const Index child = outline.bottom_up[next];
    if (depth[child] > kMostTreeDepth)
      outline.place_of(child).fail(fmt::format("the tree is deeper than {} gates", kMostTreeDepth), "flatten it");
    for (const Index parent : elements[child].parents) {
      depth[parent] = std::max(depth[parent], depth[child] + 1);
      if (--waiting[parent] == 0) outline.bottom_up.push_back(parent);
    }
  }
  const auto is_stuck = [&](Index e) { return waiting[e] > 0; };
  Index stuck =
      static_cast<Index>(std::ranges::find_if(waiting, [](std::size_t count) { return count > 0; }) - waiting.begin());
  if (stuck == elements.size()) return;
  for (std::vector<bool> seen(elements.size()); !seen[stuck];
       stuck = *std::ranges::find_if(elements[stuck].children, is_stuck))
    seen[stuck] = true;
  outline.place_of(stuck).fail("it is part of a cycle", "no gate may be its own child, even through others");
}

}  // namespace

Place TreeOutline::place_of(Index element) const {
  return {model.source, elements[element].given->line, "element " + quote(elements[element].given->name)};
}

TreeOutline::TreeOutline(const Model& given, Complaints& complaints) : model(given) {
  const FaultTree& tree = *model.tree;
  const Place file{model.source};
  if (tree.elements.size() > kMostTreeElements)
    file.fail(fmt::format("the tree has more than {} elements", kMostTreeElements), "split it into modules");
  Names names;
  for (const TreeElement& element : tree.elements) {
    const Index e = elements.size();
    elements.emplace_back().given = &element;
    if (const Index first = names.add(element.name); first != e)
      complaints.attempt([&] {
        place_of(e).fail(fmt::format("it is defined twice, first on line {}", elements[first].given->line),
                         "rename one");
      });
  }
  const auto index_of = [&](const Text& name, const Place& place) {
    const std::optional<Index> index = names.find(name.text);
    if (!index) place.at(name.line).fail(quote(name.text) + " is not defined", suggest(name.text, names.words()));
    return *index;
  };
  complaints.attempt([&] {
    if (tree.top.text.empty())
      file.at(1).fail("the tree has no 'toplevel'", "add a statement such as toplevel \"System\";");
    top = index_of(tree.top, file);
  });
  for (Index e = 0; e < elements.size(); ++e) {
    const Place place = place_of(e);
    for (const Text& child : elements[e].given->children) {
      Index& index = elements[e].children.emplace_back();
      complaints.attempt([&] { index = index_of(child, place); });
    }
    complaints.attempt([&] { read_type(elements[e], place); });
  }
  complaints.raise();
  for (Index e = 0; e < elements.size(); ++e) complaints.attempt([&] { link(*this, e); });
  if (!elements[top].can_fail())
    place_of(top).fail("the top element is a constraint, which cannot fail", "name a gate in 'toplevel'");
  complaints.raise();
  sort_bottom_up(*this);
}

}  // namespace nines
