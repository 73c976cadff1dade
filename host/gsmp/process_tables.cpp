#include "host/gsmp/process_tables.hpp"

#include <bit>

#include "host/gsmp/choices.hpp"
#include "host/gsmp/lane_block.hpp"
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

class ProcessCompiler {
 public:
  ProcessCompiler(GsmpBuilder& builder, const ValueSolver& values, const GsmpRewards& rewards, LawCurves& laws)
      : builder_(builder),
        tables_(builder.params().process),
        space_(values.space()),
        layout_(space_.layout()),
        values_(values),
        rewards_(rewards),
        laws_(laws) {}

  void run(int threads) {
    constexpr Index kStatesAtOnce = 1024, kStatesForAThread = 32;
    groups_ = add_block(builder_, space_, laws_);
    for (Index first = 0; first < space_.states().size(); first += kStatesAtOnce) {
      std::vector<StateChoices> choices(std::min(kStatesAtOnce, space_.states().size() - first));
      in_parallel(choices.size(), std::min(threads, as_int(choices.size() / kStatesForAThread)),
                  [&](Index i, Index /*thread*/) { choices[i] = choices_of(values_, first + i, ageing_sources()); });
      for (Index i = 0; i < choices.size(); ++i) add_state(first + i, choices[i]);
      if (choices_.size() + curves_.size() + tilts_.size() > kMostTableWords)
        throw Declined("its tables would be too large");
    }
    if (laws_.pieces.empty()) laws_.pieces.resize(gsmp::Curve::kPieces);
    install();
  }

 private:
  Index ageing_sources() const { return as_index(tables_.group_of_source.size); }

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
      rate += e < ageing_sources() ? 0 : state.events[e].rate;
      mean_rate += state.events[e].rate;
    }
    const Index distinct = state.clocks.empty() ? 0 : state.clocks.back().first_alike + 1;
    heads_.push_back(record_of(events_.size(), state.sources,
                               flags_of(s) | (state.is_other_down ? gsmp::kOtherIsDown : 0),
                               first_row + own.average_row));
    rates_.push_back(record_of(clocks_.size(), state.clocks.size() | distinct << 16, rate, state.down));
    state_values_.push_back(record_of(own.log_value, own.log_gain, mean_rate, own.row_words));
    plain_rows_.push_back(static_cast<Word>(first_row));
    for (Index c = 0; c < state.clocks.size(); ++c) {
      const ClockLaw& law = values_.law(state.clocks[c].law);
      const Index cells = law.edges().size();
      clocks_.push_back(record_of(state.clocks[c].speed, law.origin(), first_curve + own.clock_curves[c], cells - 1));
      clock_rows_.push_back(static_cast<Word>(first_row + own.clock_rows[c]));
      tables_.has_even_clocks = tables_.has_even_clocks && (state.is_pending || state.clocks[c].speed == 1);
      most_cells_ = std::max(most_cells_, cells);
    }
    for (Index e = 0; e < state.events.size(); ++e) {
      const GsmpState::Event& event = state.events[e];
      const Index drawn = event.refills ? 1 : event.moves;
      events_.push_back(record_of(moves_.size() + event.first_move, drawn, own.event_offsets[e],
                                  state.is_pending ? mean_setting(state, event) : event.rate));
      tables_.move_stride = std::max(tables_.move_stride, stride_for(drawn));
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

  Record setting_for(const GsmpState::NewClock& clock, Index tilt) {
    if (!clock.in_class) {
      const Distribution& law = layout_.laws[clock.law];
      const auto [curve, is_new] = inverses_.try_emplace(clock.law);
      if (is_new) curve->second = laws_.add_inverse(law);
      return record_of(clock.position, curve->second, law.law.mean, tilt);
    }
    const gsmp::AgeingGroup& group = groups_[clock.in_class->first];
    return record_of(clock.position | (group.types_at + group.count - 1 - clock.in_class->second) << 16, 0, 0.0, tilt);
  }

  void add_moves(const GsmpState& state, Index tilt) {
    for (Index m = 0; m < state.moves.size(); ++m) {
      const GsmpState::Move& move = state.moves[m];
      const std::optional<Index> refilled = refills(state, m);
      Index effect = 0;
      if (move.new_clock) {
        effect = settings_.size();
        settings_.push_back(setting_for(*move.new_clock, tilt));
        tilt += gsmp::kTiltCells + 1;
      } else if (!move.changes.empty()) {
        effect = as_index(append_run(changes_, move.changes).first);
        if (refilled) changes_.push_back(refill_of(*refilled, state.moves[m + 1].to));
        changes_.push_back({gsmp::Change::kEnd, 0, 0});
      }
      const double chance = refilled ? 1 : move.chance;
      moves_.push_back(record_of(move.to, chance, rewards_.of(state, space_.states()[move.to]), effect));
    }
  }

  static std::optional<Index> refills(const GsmpState& state, Index move) {
    const auto event = std::ranges::find(state.events, move, &GsmpState::Event::first_move);
    return event == state.events.end() ? std::nullopt : event->refills;
  }

  gsmp::Change refill_of(Index own, Index to) const {
    return {gsmp::Change::kRefill, static_cast<std::uint8_t>(layout_.ageing[own].most_counted),
            static_cast<std::uint16_t>(own), static_cast<float>(to)};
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
  LawCurves& laws_;
  std::vector<gsmp::AgeingGroup> groups_;
  std::map<Index, Word> inverses_;  ///< by law
  Index most_clocks_ = 0, most_cells_ = 1;

  // Entry 0 of each is what a lane reads that has nothing to do with it.
  std::vector<Record> heads_, rates_, state_values_;
  std::vector<Word> plain_rows_;
  std::vector<Record> clocks_{record_of(0.0, 1.0, 0, 0)}, events_{record_of(0, 1, 0, 0.0)};
  std::vector<Record> moves_{record_of(0, 1.0, 0.0, 0)}, settings_{record_of(gsmp::kNoSource, 0, 0.0, 0)};
  std::vector<Word> choices_{0, 0}, clock_rows_{0}, packed_{0, 0};
  std::vector<float> curves_{0, 0};
  std::vector<float> tilts_ = std::vector<float>(gsmp::kTiltCells + 1);
  std::vector<gsmp::Change> changes_{{gsmp::Change::kEnd, 0, 0}};
};

}  // namespace

void add_process(GsmpBuilder& builder, const ValueSolver& values, const GsmpRewards& rewards, LawCurves& laws,
                 int threads) {
  ProcessCompiler(builder, values, rewards, laws).run(threads);
}

}  // namespace nines
