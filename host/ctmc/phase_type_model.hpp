// A component model whose clocks are exponential phases, so that its state is a Markov chain's.
#pragma once

#include "host/ctmc/chain.hpp"
#include "host/model/timetable.hpp"
#include "host/tables/component_layout.hpp"
#include "kernels/process/components/component_model.hpp"

namespace nines {

/// Takes every course that chance could take, one after another, by playing an event again with other choices.
class Outcomes {
 public:
  /// Calls `play` once for each course, with the choices of the one before up to its last open one.
  template <class Play>
  void for_each(const Play& play) {
    constexpr int kMostOutcomes = 20'000;
    choices_.clear();
    for (int count = 0; count < kMostOutcomes; ++count) {
      next_ = 0;
      probability_ = 1;
      play();
      while (!choices_.empty() && choices_.back().is_last) choices_.pop_back();
      if (choices_.empty()) return;
      ++choices_.back().option;
    }
    throw Declined("one event has too many outcomes to list");
  }

  template <class ChanceOf>
  kernels::Id choose(kernels::Id count, const ChanceOf& chance_of) {
    if (next_ == choices_.size()) choices_.push_back({0, false});
    Choice& choice = choices_[next_++];
    const auto possible_from = [&](kernels::Id option) {
      while (option < count && !(chance_of(option) > 0)) ++option;
      return option;
    };
    choice.option = possible_from(choice.option);
    choice.is_last = possible_from(choice.option + 1) == count;
    probability_ *= chance_of(choice.option);
    return choice.option;
  }
  double probability() const { return probability_; }

 private:
  struct Choice {
    kernels::Id option;
    bool is_last;
  };
  std::vector<Choice> choices_;
  std::size_t next_ = 0;
  double probability_ = 1;
};

/// A unit's clock is its life's or its repair's phase, and the speed at which that passes.
struct PhaseClocks {
  using Id = kernels::Id;

  const ComponentLayout& layout;
  kernels::components::Store store;
  kernels::IntRows phase;  ///< by unit, then by inspection, and one to spare for a timetable
  kernels::RealRows pace;
  Outcomes outcomes = {};

  void begin_life(const kernels::components::Group& group, Id unit, double speed, double age) {
    begin(unit, group.life, speed, age);
  }
  void begin_repair(Id unit, const kernels::components::Kind& kind, double speed) {
    begin(unit, kind.repair, speed, 0);
  }
  void set_speed(Id unit, double speed) const { store.set(pace, unit, speed); }
  static void stop(Id /*unit*/) {}
  static void set_exposure(Id /*group*/, double /*exposure*/) {}
  Id choose(kernels::components::Options options) {
    return outcomes.choose(options.size, [&](Id i) { return layout.chances[as_index(options[i])]; });
  }
  template <class WeightOf>
  Id choose_among(Id count, Id total, const WeightOf& weight_of) {
    return outcomes.choose(count, [&](Id i) { return static_cast<double>(weight_of(i)) / static_cast<double>(total); });
  }

 private:
  void begin(Id unit, Id law, double speed, double age);
};

/// A unit that does not work, as a state's key holds it.
struct FailedUnit {
  kernels::Id queue, ticket;  ///< both 0 where its order does not matter
  kernels::Id kind;
  kernels::components::Status status;
  kernels::Id phase;
  kernels::Id holders = 0;  ///< of one that is out
  auto operator<=>(const FailedUnit&) const = default;
};

/// A state, spelt out.
struct ComponentState {
  std::vector<FailedUnit> failed;
  std::vector<std::vector<kernels::Id>> lives;  ///< by group: the phases of those in service, then of those on standby
  std::vector<kernels::Id> memory;              ///< by node
  std::vector<kernels::Id> gaps;                ///< by inspection: the phase
};

class PhaseTypeModel {
 public:
  using ComponentModel = kernels::components::ComponentModel<PhaseClocks&>;
  /// It is called in the state that a move leads to.
  using Visit = std::function<void(double rate, int inspection)>;

  explicit PhaseTypeModel(std::shared_ptr<const ComponentLayout> layout);

  const ComponentLayout& layout() const { return *layout_; }
  const ComponentModel& components() const { return components_; }
  /// Returns the units that stand for `state.failed`.
  const std::vector<kernels::Id>& load(const ComponentState& state);
  void read(ComponentState& state) const;
  /// From the state that is loaded, or from before the start.
  void for_each_move(const Visit& visit);
  void for_each_start(const Visit& visit);
  /// The same for one event, which `happen` plays on the component model. Each rate is then a probability.
  void for_each_outcome(const std::function<void()>& happen, const Visit& visit);
  /// Plays the entry on the component model.
  void keep(const Timetable::Entry& entry);

  /// Whether the order of arrival still matters for units of this kind once their repair has begun.
  bool keeps_order(kernels::Id kind) const;
  double speed_of(kernels::Id unit) const { return components_.get(clocks_.pace, unit); }
  void set_gap_phase(Index inspection, kernels::Id phase) const {
    components_.set(clocks_.phase, as_id(layout_->units() + inspection), phase);
  }

 private:
  using Id = kernels::Id;

  template <class Event>
  void play(double rate, int inspection, const Visit& visit, const Event& event);
  /// The end of a clock's phase: its next one, or `finish`.
  template <class Finish>
  void end_phase(Id clock, Id law, double speed, const Visit& visit, const Finish& finish);
  void list_failures(Id g, const Visit& visit);
  void list_repairs(const kernels::components::Crew& crew, const Visit& visit);
  /// `place` is among the hidden, or among those that are out.
  FailedUnit describe(Id unit, Id place) const;
  Id phase_of(Id clock) const { return components_.get(clocks_.phase, clock); }

  std::shared_ptr<const ComponentLayout> layout_;
  Timetable timetable_;
  std::vector<bool> is_planned_;
  kernels::IntRows phase_rows_;
  kernels::RealRows pace_rows_;
  HostLane<kernels::ComponentParams> lane_;
  kernels::components::Registers registers_{};
  PhaseClocks clocks_;
  ComponentModel components_;
  std::vector<Id> loaded_;
};

}  // namespace nines
