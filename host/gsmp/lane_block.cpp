#include "host/gsmp/lane_block.hpp"

#include <bit>

namespace nines {
namespace {

namespace gsmp = kernels::gsmp;
using gsmp::Word;

class BlockWriter {
 public:
  BlockWriter(GsmpBuilder& builder, const StateSpace& space, LawCurves& laws)
      : builder_(builder), tables_(builder.params().process), space_(space), layout_(space.layout()), laws_(laws) {}

  std::vector<gsmp::AgeingGroup> run() {
    const bool has_background = std::ranges::any_of(layout_.ageing, &GsmpLayout::Ageing::is_background);
    const int most_failed = has_background ? layout_.skeleton->system.units()
                                           : std::ranges::max_element(space_.states(), {}, &GsmpState::failed)->failed;
    tables_.queues = static_cast<Word>(layout_.queues.size());
    tables_.queue_room = std::bit_ceil(static_cast<Word>(most_failed));
    words_.resize(tables_.queues * (2 + tables_.queue_room));
    tables_.counts_at = next_word();
    for (const GsmpLayout::Ageing& ageing : layout_.ageing)
      words_.push_back(static_cast<float>(layout_.skeleton->groups[ageing.group].count));
    if (has_background) add_other_subsystems();
    builder_.params().longest_epoch = gsmp::kNever;
    for (const GsmpLayout::Ageing& ageing : layout_.ageing) add_group(ageing);
    words_.resize(in_quads(words_.size()));
    if (words_.size() > 0xFFFF || group_of_unit_.size() > kMostAgeingUnits)
      throw Declined("a lane cannot follow so many units");

    tables_.births_at = next_word();
    tables_.dues_at = tables_.births_at + in_quads(group_of_unit_.size());
    tables_.block_words = tables_.dues_at + in_quads(group_of_unit_.size());
    tables_.first_words = builder_.add(words_);
    tables_.groups = builder_.add(groups_);
    tables_.types = builder_.add(types_);
    tables_.repairs = builder_.add(repairs_);
    tables_.group_of_unit = builder_.add(group_of_unit_);
    tables_.group_of_source = builder_.add(group_of_source_);
    return groups_;
  }

 private:
  Word next_word() const { return static_cast<Word>(words_.size()); }

  /// Their count, and then the cell that each is at.
  void add_other_subsystems() {
    tables_.others_down_at = next_word();
    tables_.stops_when_down = space_.stops_when_down();
    words_.push_back(0);
    std::vector<float> truth;
    for (const std::vector<bool>& is_down : layout_.other_subsystems) {
      words_.push_back(static_cast<float>(truth.size()));
      truth.insert(truth.end(), is_down.begin(), is_down.end());
    }
    tables_.truth = builder_.add(truth);
  }

  void add_group(const GsmpLayout::Ageing& ageing) {
    const kernels::components::Group& given = layout_.skeleton->groups[ageing.group];
    const gsmp::AgeingGroup group{.first = static_cast<Word>(group_of_unit_.size()),
                                  .count = static_cast<Word>(given.count),
                                  .active = static_cast<Word>(given.active),
                                  .first_source = static_cast<Word>(group_of_source_.size()),
                                  .type = static_cast<Word>(types_.size()),
                                  .types_at = ageing.is_background() ? next_word() : 0,
                                  .speed_at = ageing.is_uneven ? next_word() : 0,
                                  .spare_speed = static_cast<float>(given.standby_speed)};
    if (ageing.is_uneven) words_.push_back(static_cast<float>(ageing.first_speed));
    for (const GsmpLayout::UnitType& type : ageing.types) add_type(type);
    const auto number = static_cast<Word>(groups_.size());
    group_of_unit_.insert(group_of_unit_.end(), group.count, number);
    group_of_source_.insert(group_of_source_.end(), group.active < group.count ? 2 : 1, number);
    groups_.push_back(group);
  }

  void add_type(const GsmpLayout::UnitType& given) {
    gsmp::UnitType type = laws_.type_for(given);
    gsmp::Record& repair = repairs_.emplace_back();
    if (const std::optional<BackgroundGroup>& member = given.in_background) {
      type.subsystem_at = static_cast<Word>(tables_.others_down_at + 1 + member->subsystem);
      type.stride = static_cast<Word>(member->stride);
      repair = {
          {{0, laws_.add_inverse(member->repair), kernels::as_bits(static_cast<float>(member->repair.law.mean)), 0}}};
      words_.insert(words_.end(), as_index(given.count), static_cast<float>(types_.size()));
    }
    types_.push_back(type);
    builder_.params().longest_epoch = std::min(builder_.params().longest_epoch, type.mean);
  }

  GsmpBuilder& builder_;
  gsmp::Tables& tables_;
  const StateSpace& space_;
  const GsmpLayout& layout_;
  LawCurves& laws_;
  std::vector<float> words_;  ///< as a block begins
  std::vector<gsmp::AgeingGroup> groups_;
  std::vector<gsmp::UnitType> types_;
  std::vector<gsmp::Record> repairs_;
  std::vector<Word> group_of_unit_, group_of_source_;
};

}  // namespace

std::vector<gsmp::AgeingGroup> add_block(GsmpBuilder& builder, const StateSpace& space, LawCurves& laws) {
  return BlockWriter(builder, space, laws).run();
}

}  // namespace nines
