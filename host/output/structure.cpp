#include "host/output/structure.hpp"

#include <fmt/format.h>

#include <set>

#include "host/causes/causes.hpp"
#include "host/model/deadline.hpp"
#include "host/output/chart.hpp"
#include "host/reading/resolve.hpp"
#include "host/reading/tree_outline.hpp"

namespace nines {
namespace {

std::vector<Block> blocks_of_tree(const Model& model) {
  Complaints none;
  const TreeOutline outline(model, none);
  std::vector<Block> blocks;
  std::map<Index, Index> block_of;
  std::vector<Index> order = outline.bottom_up;
  std::ranges::stable_partition(
      order, [&](Index e) { return e != outline.top && outline.elements[e].role == TreeOutline::Role::leaf; });
  const auto add = [&](Index e) {
    const TreeOutline::Element& element = outline.elements[e];
    Block block{element.given->name, element.given->type};
    for (const Index child : element.children) {
      if (block_of.contains(child)) block.members.push_back(block_of.at(child));
    }
    block_of[e] = blocks.size();
    blocks.push_back(block);
  };
  std::ranges::for_each(order, add);
  if (block_of.at(outline.top) + 1 != blocks.size()) blocks.push_back(Block(blocks[block_of.at(outline.top)]));
  return blocks;
}

class BlockMerger {
 public:
  /// Returns the block of its `up`.
  Index add_system(const System& system) {
    const std::optional<Index> grace = system.group_for(Role::grace);
    const Index up = grace ? system.groups[*grace].repaired_while : system.up;
    std::map<Index, Index> block_of;
    for (const Index n : system.logic.below(up)) {
      const Logic::Node& node = system.logic[n];
      if (node.gate == Gate::connected) {
        block_of[n] = add({"network", "its terminals apart"});
        continue;
      }
      std::vector<Index> members;
      members.reserve(node.members.size());
      for (const Index member : node.members)
        members.push_back(node.counts_units() ? add({name_of_leaf(system.type_of(member)), ""}) : block_of.at(member));
      block_of[n] = add(node.counts_units() ? of_units(system, node, members)
                                            : Block{"", rule_of(system, node), distinct(members)});
    }
    return block_of.at(up);
  }

  Index add(const Block& block) {
    heed_deadline();
    const auto [entry, is_new] = known_.try_emplace({block.name, block.rule, block.members}, blocks_.size());
    if (is_new) blocks_.push_back(block);
    return entry->second;
  }

  std::vector<Block> ending_in(Index top) {
    if (top + 1 != blocks_.size()) blocks_.push_back(Block(blocks_[top]));
    return blocks_;
  }

 private:
  static std::string name_of_leaf(const Type& type) {
    if (type.role == Role::unit) return type.name;
    return type.role == Role::shelf ? type.name + ": parts gone from the shelf" : circumstance_of(type);
  }

  static std::vector<Index> distinct(const std::vector<Index>& members) {
    const std::set<Index> once(members.begin(), members.end());
    return {once.begin(), once.end()};
  }

  static std::string failures_of(double fails, double total) {
    return total == 1       ? ""
           : fails == 1     ? fmt::format("any of {:g}", total)
           : fails == total ? fmt::format("all {:g}", total)
                            : fmt::format("{:g} of {:g}", fails, total);
  }

  static std::string rule_of(const System& system, const Logic::Node& node) {
    if (node.gate == Gate::negation) return "not";
    const double total = node.gate == Gate::replicas
                             ? system.type_of(system.logic.support(node.members.front()).front()).replicas
                             : static_cast<double>(node.members.size());
    return failures_of(total - node.threshold() + 1, total);
  }

  Block of_units(const System& system, const Logic::Node& node, const std::vector<Index>& members) const {
    double total = 0;
    for (const Index g : node.members) total += system.type_of(g).count;
    const std::string rule = node.weights.empty() ? failures_of(total - node.need + 1, total)
                                                  : fmt::format("less than {:g} left", node.load);
    const std::vector<Index> kinds = distinct(members);
    return kinds.size() == 1 ? Block{blocks_[kinds.front()].name, rule} : Block{"", rule, kinds};
  }

  std::vector<Block> blocks_;
  std::map<std::tuple<std::string, std::string, std::vector<Index>>, Index> known_;
};

/// The system's own logic tangles the phases' conditions with their timers, so each is resolved by itself.
std::vector<Block> blocks_by_phase(const Model& model) {
  constexpr std::size_t kMostDrawn = 32;
  Model plain = model;
  for (Phase& phase : plain.phases) phase.up = {};
  BlockMerger merger;
  std::map<std::string, Index> drawn;
  Block whole{"", "the phase that is under way"};
  for (const Phase& phase : model.phases) {
    plain.up = phase.up.text.empty() ? model.up : phase.up;
    if (!drawn.contains(plain.up.text)) {
      if (drawn.size() == kMostDrawn) return {};
      try {
        drawn[plain.up.text] = merger.add_system(resolve(plain));
      } catch (const InputError&) {
        return {};  // a phase's demand may be one that can never be met, though a model's may not
      }
    }
    whole.members.push_back(merger.add({"phase " + phase.name, "", {drawn.at(plain.up.text)}}));
  }
  return merger.ending_in(merger.add(whole));
}

class StructureDrawing {
 public:
  explicit StructureDrawing(const Report& report) : blocks_(report.structure), is_drawn_(blocks_.size()) {
    for (const Cause& cause : report.causes) {
      std::set<std::string> names;
      for (const Cause::Units& units : cause.units) names.insert(units.name);
      for (const std::string& name : names) shares_[name] += cause.share;
    }
  }

  std::string draw(Index b, int depth) {
    constexpr int kDeepest = 40, kMostBoxes = 3000;
    constexpr double kMarkedShare = 0.01;
    const Block& block = blocks_.at(b);
    const std::string label = fmt::format("<b>{}</b> {}", escaped(block.name), escaped(block.rule));
    if (++boxes_ > kMostBoxes) return boxes_ == kMostBoxes + 1 ? "<span class=\"unit\">and more</span>" : "";
    if (block.members.empty()) {
      const double share = shares_[block.name];
      if (share < kMarkedShare) return fmt::format("<span class=\"unit\">{}</span>", label);
      return fmt::format("<span class=\"unit\" style=\"background:rgba(213,94,0,{:.2f})\">{} <i>{:.0f}%</i></span>",
                         0.12 + 0.5 * share, label, 100 * share);
    }
    if (depth > kDeepest || (is_drawn_[b] && !block.name.empty()))
      return fmt::format("<span class=\"unit\">{} <i>{}</i></span>", label, is_drawn_[b] ? "as above" : "and deeper");
    is_drawn_[b] = true;
    std::string html = fmt::format("<div class=\"gate\"><p>{}</p>", label);
    for (const Index member : block.members) html += draw(member, depth + 1);
    return html + "</div>\n";
  }

 private:
  const std::vector<Block>& blocks_;
  std::vector<bool> is_drawn_;
  std::map<std::string, double> shares_;
  int boxes_ = 0;
};

}  // namespace

std::vector<Block> structure_of(const Model& model, const System& system) {
  if (model.tree) return blocks_of_tree(model);
  if (std::ranges::any_of(model.phases, [](const Phase& phase) { return !phase.up.text.empty(); }))
    return blocks_by_phase(model);
  BlockMerger merger;
  return merger.ending_in(merger.add_system(system));
}

std::string draw_structure(const Report& report) {
  return report.structure.empty() ? "" : StructureDrawing(report).draw(report.structure.size() - 1, 0);
}

}  // namespace nines
