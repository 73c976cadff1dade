#include "host/gsmp/process_tables.hpp"

#include <bit>

#include "host/gsmp/choices.hpp"
#include "host/gsmp/law_curves.hpp"
#include "host/running/threads.hpp"

namespace nines {
namespace {

namespace gsmp = kernels::gsmp;
using gsmp::Record;
using gsmp::Word;

constexpr Index kMostTableWords = Index{1} << 24;
constexpr Index kCpuBankWords = Index{1} << 19;  // which stay in a core's cache

template <class... Field>
Record record_of(Field... fields) {
  const auto word = []<class One>(One field) {
    if constexpr (std::floating_point<One>)
      return kernels::as_bits(static_cast<float>(field));
    else
      return static_cast<Word>(field);
  };
  return {{{word(fields)...}}};
}

/// The first step of a binary search among so many.
Word stride_for(Index options) { return static_cast<Word>(std::bit_ceil(options) / 2); }
Word in_quads(Index words) { return static_cast<Word>((words + 3) / 4 * 4); }

class ProcessCompiler {
 public:
  ProcessCompiler(GsmpBuilder& builder, const ValueSolver& values, const GsmpRewards& rewards)
      : builder_(builder),
        tables_(builder.params().process),
        space_(values.space()),
        layout_(space_.layout()),
        values_(values),
        rewards_(rewards) {}

  void run(int threads) {
    constexpr Index kStatesAtOnce = 1024, kStatesForAThread = 32;
    add_ageing();
    for (Index law = 0; law < layout_.laws.size(); ++law)
      inverses_.push_back(layout_.has_clock(law) ? laws_.add_inverse(layout_.laws[law]) : 0);
    if (laws_.pieces.empty()) laws_.pieces.resize(gsmp::Curve::kPieces);
    for (Index first = 0; first < space_.states().size(); first += kStatesAtOnce) {
      std::vector<StateChoices> choices(std::min(kStatesAtOnce, space_.states().size() - first));
      in_parallel(
          choices.size(), std::min(threads, as_int(choices.size() / kStatesForAThread)),
          [&](Index i, Index /*thread*/) { choices[i] = choices_of(values_, first + i, group_of_source_.size()); });
      for (Index i = 0; i < choices.size(); ++i) add_state(first + i, choices[i]);
      if (choices_.size() + curves_.size() + tilts_.size() > kMostTableWords)
        throw Declined("its tables would be too large");
    }
    lay_out_block();
    install();
  }

 private:
  void add_ageing() {
    for (const GsmpLayout::Ageing& ageing : layout_.ageing) {
      const kernels::components::Group& given = layout_.skeleton->groups[ageing.group];
      gsmp::AgeingGroup group{};
      laws_.add_life(ageing, group);
      group.first = static_cast<Word>(group_of_unit_.size());
      group.count = static_cast<Word>(given.count);
      group.active = static_cast<Word>(given.active);
      group.first_source = static_cast<Word>(group_of_source_.size());
      group.spare_speed = static_cast<float>(given.standby_speed);
      group.first_speed = static_cast<float>(ageing.first_speed);
      group.down_share = static_cast<float>(ageing.down_share);
      group_of_unit_.insert(group_of_unit_.end(), group.count, static_cast<Word>(groups_.size()));
      group_of_source_.insert(group_of_source_.end(), group.active < group.count ? 2 : 1,
                              static_cast<Word>(groups_.size()));
      groups_.push_back(group);
    }
  }

  Word flags_of(Index s) const {
    const GsmpState& state = space_.states()[s];
    if (!state.is_listed) return space_.is_absorbing(state) ? gsmp::kAbsorbing : gsmp::kUnlisted;
    if (state.is_pending)
      return gsmp::kPending | static_cast<Word>(state.queue ? *state.queue + 1 : 0) << gsmp::kQueueShift;
    return values_.is_in_base(s) ? gsmp::kInBase : 0;
  }

  void add_state(Index s, const StateChoices& own) {
    const GsmpState& state = space_.states()[s];
    const Index first_row = own.rows.empty() ? 0 : as_index(append_run(choices_, own.rows).first);
    const Index first_curve = as_index(append_run(curves_, own.curves).first);
    append_run(packed_, own.packed);
    double rate = 0;
    double mean_rate = 0;
    for (Index e = 0; e < state.sources; ++e) {
      rate += e < group_of_source_.size() ? 0 : state.events[e].rate;
      mean_rate += state.events[e].rate;
    }
    const Index distinct = state.clocks.empty() ? 0 : state.clocks.back().first_alike + 1;
    heads_.push_back(record_of(events_.size(), state.sources, flags_of(s), first_row + own.average_row));
    rates_.push_back(record_of(clocks_.size(), state.clocks.size() | distinct << 16, rate, state.down));
    state_values_.push_back(record_of(own.log_value, own.log_gain, mean_rate, own.row_words));
    plain_rows_.push_back(static_cast<Word>(first_row));
    for (Index c = 0; c < state.clocks.size(); ++c) {
      const ClockLaw& law = values_.law(state.clocks[c].law);
      const Index cells = law.edges().size();
      clocks_.push_back(record_of(state.clocks[c].speed, law.origin(), first_curve + own.clock_curves[c], cells - 1));
      clock_rows_.push_back(static_cast<Word>(first_row + own.clock_rows[c]));
      most_cells_ = std::max(most_cells_, cells);
    }
    for (Index e = 0; e < state.events.size(); ++e) {
      const GsmpState::Event& event = state.events[e];
      events_.push_back(record_of(moves_.size() + event.first_move, event.moves, own.event_offsets[e],
                                  state.is_pending ? mean_setting(state, event) : event.rate));
      tables_.move_stride = std::max(tables_.move_stride, stride_for(event.moves));
      tables_.has_modes = tables_.has_modes || (state.is_pending && event.moves > 1);
    }
    add_moves(state, as_index(append_run(tilts_, own.tilts).first));
    tables_.source_stride = std::max(tables_.source_stride, stride_for(state.sources));
    most_clocks_ = std::max(most_clocks_, state.clocks.size());
  }

  double mean_setting(const GsmpState& state, const GsmpState::Event& event) const {
    double mean = 0;
    for (const GsmpState::Move& move : state.moves_of(event))
      mean += move.new_clock ? move.chance * layout_.laws[move.new_clock->law].law.mean : 0;
    return mean;
  }

  void add_moves(const GsmpState& state, Index tilt) {
    for (const GsmpState::Move& move : state.moves) {
      Index effect = 0;
      if (move.new_clock) {
        effect = settings_.size();
        settings_.push_back(record_of(move.new_clock->position, inverses_[move.new_clock->law], tilt, 0));
        tilt += gsmp::kTiltCells + 1;
      } else if (!move.changes.empty()) {
        effect = as_index(append_run(changes_, move.changes).first);
        changes_.push_back({gsmp::Change::kEnd, 0, 0});
      }
      moves_.push_back(record_of(move.to, move.chance, rewards_.of(state, space_.states()[move.to]), effect));
    }
  }

  void lay_out_block() {
    const int most_failed = std::ranges::max(space_.states(), {}, &GsmpState::failed).failed;
    tables_.queues = static_cast<Word>(layout_.queues.size());
    tables_.queue_room = std::bit_ceil(static_cast<Word>(most_failed));
    tables_.counts_at = tables_.queues * (2 + tables_.queue_room);
    auto words = static_cast<Word>(tables_.counts_at + groups_.size());
    for (Index g = 0; g < groups_.size(); ++g) groups_[g].speed_at = layout_.ageing[g].is_uneven ? words++ : 0;
    tables_.births_at = in_quads(words);
    tables_.dues_at = tables_.births_at + in_quads(group_of_unit_.size());
    tables_.block_words = tables_.dues_at + in_quads(group_of_unit_.size());
  }

  void install() {
    gsmp::TrunkBranchParams& params = builder_.params();
    tables_.heads = builder_.add(heads_);
    tables_.rates = builder_.add(rates_);
    tables_.values = builder_.add(state_values_);
    tables_.plain_rows = builder_.add(plain_rows_);
    tables_.clocks = builder_.add(clocks_);
    tables_.events = builder_.add(events_);
    tables_.moves = builder_.add(moves_);
    tables_.settings = builder_.add(settings_);
    tables_.pieces = builder_.add(laws_.pieces);
    tables_.choices = builder_.add(choices_);
    std::vector<float> first_clocks;
    for (const GsmpLayout::Schedule& schedule : layout_.schedules) {
      if (schedule.first) first_clocks.push_back(static_cast<float>(*schedule.first));
    }
    tables_.first_clocks = builder_.add(first_clocks);
    tables_.changes = builder_.add(changes_);
    tables_.groups = builder_.add(groups_);
    tables_.group_of_unit = builder_.add(group_of_unit_);
    tables_.group_of_source = builder_.add(group_of_source_);
    // A move to the border may set one clock more, and a lane looks one ahead.
    tables_.left = builder_.reals(as_int(most_clocks_ + 2));
    tables_.speed = builder_.reals(as_int(most_clocks_ + 2));
    params.clock_words = in_quads(most_clocks_);
    params.value.curves = builder_.add(curves_);
    params.value.packed = builder_.add(packed_);
    params.value.clock_rows = builder_.add(clock_rows_);
    params.value.cell_stride = stride_for(most_cells_);
    params.value.discount = static_cast<float>(values_.discount());
    params.tilts = builder_.add(tilts_);
    params.border_reward = static_cast<float>(rewards_.beyond_border);
    params.longest_epoch = gsmp::kNever;
    for (const GsmpLayout::Ageing& one : layout_.ageing)
      params.longest_epoch = std::min(params.longest_epoch, static_cast<float>(one.life.law.mean));
    const Index words = gsmp::Bank::words_of(params);
    params.cpu_room = static_cast<Word>(std::clamp<Index>(kCpuBankWords / kernels::kWidestVector / words, 64, 1024));
    params.workspace_bytes =
        sizeof(Word) * kernels::kWidestVector *
        (as_index(params.rows) + params.cpu_room + (1 + params.cpu_room + gsmp::kMostCopies) * words);
  }

  GsmpBuilder& builder_;
  gsmp::Tables& tables_;
  const StateSpace& space_;
  const GsmpLayout& layout_;
  const ValueSolver& values_;
  GsmpRewards rewards_;
  LawCurves laws_;
  std::vector<Word> inverses_;  ///< by law
  Index most_clocks_ = 0, most_cells_ = 1;

  // Entry 0 of each is what a lane reads that has nothing to do with it.
  std::vector<Record> heads_, rates_, state_values_;
  std::vector<Word> plain_rows_;
  std::vector<Record> clocks_{record_of(0.0, 1.0, 0, 0)}, events_{record_of(0, 1, 0, 0.0)};
  std::vector<Record> moves_{record_of(0, 1.0, 0.0, 0)}, settings_{record_of(gsmp::kNoSource, 0, 0, 0)};
  std::vector<Word> choices_{0, 0}, clock_rows_{0}, packed_{0, 0};
  std::vector<float> curves_{0, 0};
  std::vector<float> tilts_ = std::vector<float>(gsmp::kTiltCells + 1);
  std::vector<gsmp::Change> changes_{{gsmp::Change::kEnd, 0, 0}};
  std::vector<gsmp::AgeingGroup> groups_;
  std::vector<Word> group_of_unit_, group_of_source_;
};

}  // namespace

void add_process(GsmpBuilder& builder, const ValueSolver& values, const GsmpRewards& rewards, int threads) {
  ProcessCompiler(builder, values, rewards).run(threads);
}

}  // namespace nines
