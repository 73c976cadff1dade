#include "host/gsmp/transitions.hpp"

namespace nines {
namespace {

using kernels::Id;
using kernels::components::Status;
using kernels::gsmp::Change;

bool is_about_to_begin(const FailedUnit& unit) { return unit.status == Status::served && unit.phase == 0; }

bool is_unset(Id gap) { return gap % 2 != 0; }

bool is_pending(const ComponentState& state) {
  return std::ranges::any_of(state.failed, is_about_to_begin) || std::ranges::any_of(state.gaps, is_unset);
}

bool is_called_off(const FailedUnit& unit) { return unit.status == Status::lost && unit.phase != 0; }

Change change_of(Change::Kind kind, Index index, Index value = 0, double amount = 0) {
  return {kind, static_cast<std::uint8_t>(value), static_cast<std::uint16_t>(index), static_cast<float>(amount)};
}

}  // namespace

TransitionLister::TransitionLister(const GsmpLayout& layout)
    : layout_(layout), phased_(layout.skeleton), codec_(*layout.skeleton), from_(codec_.blank()) {
  from_.gaps.resize(layout.schedules.size());
  to_ = from_;
}

const GsmpLayout::Date& TransitionLister::next_date(const ComponentState& state, Index schedule) const {
  return layout_.schedules[schedule].dates[as_index(state.gaps[schedule] / 2)];
}

std::optional<Index> TransitionLister::queue_of(const FailedUnit& unit) const {
  const bool has_begun_or_hides = unit.phase != 0 || (unit.status != Status::waiting && unit.status != Status::served);
  if (has_begun_or_hides) return std::nullopt;
  const auto queue =
      std::ranges::find(layout_.queues, layout_.skeleton->kinds[as_index(unit.kind)].line, &GsmpLayout::Queue::line);
  return queue == layout_.queues.end() ? std::nullopt : std::optional(as_index(queue - layout_.queues.begin()));
}

std::optional<Index> TransitionLister::law_of(const FailedUnit& unit) const {
  if (unit.phase == 0) return std::nullopt;
  return layout_.repairs[as_index(unit.kind)][as_index(unit.phase - 1)].law;
}

Index TransitionLister::law_of(std::pair<Id, Id> clock_name) const {
  const auto [kind, number] = clock_name;
  return kind < 0 ? as_index(number) : layout_.repairs[as_index(kind)][as_index(number - 1)].law;
}

std::vector<std::pair<Id, Id>> TransitionLister::clock_names(const ComponentState& state) const {
  std::vector<std::pair<Id, Id>> names;
  for (Index i = 0; i < state.gaps.size(); ++i) {
    const Index gap = next_date(state, i).gap;
    if (layout_.has_clock(gap) && !is_unset(state.gaps[i])) names.emplace_back(-1 - as_id(i), gap);
  }
  for (const FailedUnit& unit : state.failed) {
    if (law_of(unit) && layout_.has_clock(*law_of(unit))) names.emplace_back(unit.kind, unit.phase);
  }
  return names;
}

/// The units of a queue that have not begun keep their places, and are given its kinds in rising order.
void TransitionLister::read_canonically() {
  phased_.read(to_);
  if (grace_ && std::ranges::count(to_.failed, *grace_) == 0) to_.failed.emplace_back(*grace_).status = Status::lost;
  for (FailedUnit& unit : to_.failed) {
    const std::vector<GsmpLayout::Repair>& repairs = layout_.repairs[as_index(unit.kind)];
    if (is_about_to_begin(unit) && !queue_of(unit) && repairs.size() == 1 && !layout_.has_clock(repairs.front().law))
      unit.phase = 1;
  }
  std::ranges::sort(to_.failed);
  for (Index q = 0; q < layout_.queues.size(); ++q) {
    std::vector<Id> kinds;
    for (const FailedUnit& unit : to_.failed) {
      if (queue_of(unit) == q) kinds.push_back(unit.kind);
    }
    std::ranges::sort(kinds);
    auto kind = kinds.begin();
    for (FailedUnit& unit : to_.failed) {
      if (queue_of(unit) == q) unit.kind = *kind++;
    }
  }
  std::ranges::sort(to_.failed);
}

void TransitionLister::add_move(double chance, const Changes& changes) {
  read_canonically();
  codec_.encode(to_, key_);
  auto& targets = listing_.targets;
  const auto to = as_index(std::ranges::find(targets, key_, &std::pair<StateKey, GsmpState>::first) - targets.begin());
  if (to == targets.size()) {
    const PhaseTypeModel::ComponentModel& components = phased_.components();
    const auto failed = as_index(std::ranges::count_if(to_.failed, [&](const FailedUnit& unit) {
      return unit.status != Status::out && !keeps_calendar(role_of(unit));
    }));
    const double down = components.tables.has_reward  ? components.reward_rate()
                        : layout_.down_shares.empty() ? double(components.is_down())
                                                      : layout_.down_shares[failed];
    if (!(down >= 0 && std::isfinite(down))) throw Declined("the reward's rate has both signs");
    targets.emplace_back(
        key_, GsmpState{as_int(failed), down, is_pending(to_), !components.holds(as_id(layout_.others_in_table))});
  }
  GsmpState& state = listing_.state;
  const auto is_same = [](Change a, Change b) {
    return std::tie(a.kind, a.index, a.value, a.amount) == std::tie(b.kind, b.index, b.value, b.amount);
  };
  for (GsmpState::Move& move : std::span(state.moves).subspan(state.events.back().first_move)) {
    if (move.to != to || !std::ranges::equal(move.changes, changes, is_same)) continue;
    move.chance += chance;
    return;
  }
  state.moves.push_back({to, chance, changes});
  ++state.events.back().moves;
}

Role TransitionLister::role_of(const FailedUnit& unit) const {
  return layout_.skeleton->groups[as_index(layout_.skeleton->kinds[as_index(unit.kind)].group)].role;
}

void TransitionLister::count(Counts& counts) const {
  const PhaseTypeModel::ComponentModel& components = phased_.components();
  counts.tickets = components.get(components.tables.counters, kernels::components::kTickets);
  counts.ageing.clear();
  for (const GsmpLayout::Ageing& ageing : layout_.ageing) {
    const auto g = as_id(ageing.group);
    counts.ageing.push_back({components.working(g), 0, components.get(components.tables.speed, g)});
    for (Id unit = components.after(components.out_head()); unit != components.out_head();
         unit = components.after(unit))
      counts.ageing.back().out += Id{components.group_of(unit) == g};
  }
}

std::vector<Id> TransitionLister::load(ComponentState state) {
  const Id place = std::ranges::find_if(state.failed, is_called_off) - state.failed.begin();
  std::erase_if(state.failed, is_called_off);
  std::vector<Id> units = phased_.load(state);
  units.insert(units.begin() + place, kernels::components::kNone);
  return units;
}

void TransitionLister::note_changes(std::optional<Index> own_loss) {
  const PhaseTypeModel::ComponentModel& components = phased_.components();
  count(now_);
  for (Index a = 0; a < layout_.ageing.size(); ++a) {
    const AgeingCounts& before = noted_.ageing[a];
    const AgeingCounts& after = now_.ageing[a];
    const Id gained = after.working + after.out - before.working - before.out + Id{own_loss == a};
    if (after.out < before.out)
      changes_.push_back(change_of(Change::kBringBack, a, 0, static_cast<double>(before.out)));
    changes_.insert(changes_.end(), as_index(std::abs(gained)),
                    change_of(gained < 0 ? Change::kLoseVictim : Change::kAddUnit, a));
    if (after.out > before.out) changes_.push_back(change_of(Change::kTakeOut, a));
    if (after.speed != before.speed) changes_.push_back(change_of(Change::kSetSpeed, a, 0, after.speed));
  }
  for (Index q = 0; q < layout_.queues.size(); ++q) {
    const auto& [line, kinds] = layout_.queues[q];
    for (Id unit = components.after(components.line_head(line)); unit != components.line_head(line);
         unit = components.after(unit)) {
      if (components.get(components.tables.ticket, unit) <= noted_.tickets) continue;
      const auto kind = std::ranges::find(kinds, components.get(components.tables.kind, unit));
      changes_.push_back(change_of(Change::kJoinQueue, q, as_index(kind - kinds.begin())));
    }
  }
  std::swap(noted_, now_);
}

void TransitionLister::add_event(double rate, const std::function<void()>& happen, std::optional<Index> own_loss) {
  if (is_frozen_) rate = 0;
  listing_.state.events.push_back({rate, listing_.state.moves.size(), 0});
  phased_.for_each_outcome(
      [&] {
        changes_.clear();
        noted_ = loaded_;
        if (rate > 0) happen();
      },
      [&](double chance, int /*inspection*/) {
        if (rate > 0) note_changes(own_loss);
        add_move(chance, changes_);
      });
}

void TransitionLister::add_failure(Id g, bool of_spare, std::optional<Index> ageing) {
  const PhaseTypeModel::ComponentModel& components = phased_.components();
  const kernels::components::Group& group = components.group(g);
  const double exposure = of_spare
                              ? group.standby_speed * static_cast<double>(components.working(g) - components.serving(g))
                              : components.get(components.tables.speed, g) * static_cast<double>(components.serving(g));
  const double rate =
      exposure > 0 && !(components.tables.has_constraints && components.is_blocked(g)) ? group.rate * exposure : 0;
  if (rate > 0 || ageing)
    add_event(
        rate,
        [&] {
          components.fail(g, components.unit_at(g, (of_spare ? components.working(g) : components.serving(g)) - 1));
        },
        ageing);
}

void TransitionLister::keep(const Timetable::Entry& entry) {
  const PhaseTypeModel::ComponentModel& components = phased_.components();
  if (const Index i = entry.subjects.front(); entry.kind == Timetable::Entry::kInspection) {
    const kernels::components::Inspection& inspection = layout_.skeleton->inspections[i];
    for (const Index a : layout_.renewed[i]) {
      if (components.holds(inspection.when) && !components.is_under_way(inspection))
        changes_.push_back(change_of(Change::kRenewAll, a));
    }
  }
  phased_.keep(entry);
  components.settle();
  note_changes();
}

/// The table has every order in which the clocks could end. In one that cannot come about, the date is put off.
void TransitionLister::add_date(Index schedule, double rate) {
  const GsmpLayout::Date& date = next_date(from_, schedule);
  const bool is_early =
      std::ranges::any_of(date.ended_timers, [&](Index g) { return phased_.components().working(as_id(g)) == 0; });
  add_event(rate, [&] {
    for (Index e = 0; e < date.entries.size() && !is_early; ++e) keep(date.entries[e]);
    phased_.set_gap_phase(schedule,
                          (is_early ? from_.gaps[schedule] : 2 * as_id(date.next)) + Id{layout_.has_clock(date.gap)});
  });
}

void TransitionLister::list_sources() {
  const PhaseTypeModel::ComponentModel& components = phased_.components();
  std::vector<bool> ages(layout_.skeleton->groups.size());
  for (Index a = 0; a < layout_.ageing.size(); ++a) {
    const auto g = as_id(layout_.ageing[a].group);
    ages[as_index(g)] = true;
    is_full(a) ? add_uncounted_failure(a) : add_failure(g, false, a);
    if (components.group(g).active < components.group(g).count) add_failure(g, true, a);
  }
  const Index ageing_sources = listing_.state.events.size();
  for (Index g = 0; g < ages.size(); ++g) {
    for (const bool of_spare : {false, true}) {
      if (!ages[g]) add_failure(as_id(g), of_spare, {});
    }
  }
  for (Index f = 0; f < from_.failed.size(); ++f) {
    const FailedUnit& unit = from_.failed[f];
    if (unit.status != Status::served || layout_.has_clock(*law_of(unit))) continue;
    const double rate = phased_.speed_of(units_[f]) * layout_.laws[*law_of(unit)].rate.value;
    if (f > 0 && unit == from_.failed[f - 1] && !phased_.keeps_order(unit.kind)) {
      listing_.state.events.back().rate += is_frozen_ ? 0 : rate;
    } else if (rate > 0) {
      add_event(rate, [&] { components.finish_repair(units_[f]); });
    }
  }
  for (Index i = 0; i < layout_.schedules.size(); ++i) {
    if (const Index gap = next_date(from_, i).gap; !layout_.has_clock(gap)) add_date(i, layout_.laws[gap].rate.value);
  }
  // A choice needs an option that is always harmless to take.
  if (listing_.state.events.size() == ageing_sources) add_event(0, {});
  listing_.state.sources = listing_.state.events.size();
}

void TransitionLister::list_clock_ends() {
  constexpr double kAtOnce = 0x1p40;
  GsmpState& state = listing_.state;
  for (Index i = 0; i < layout_.schedules.size(); ++i) {
    const Index gap = next_date(from_, i).gap;
    if (!layout_.has_clock(gap)) continue;
    state.clocks.push_back({gap, is_frozen_ ? 0.0 : 1.0, state.clocks.size()});
    add_date(i, 1);
  }
  for (Index f = 0; f < from_.failed.size(); ++f) {
    const FailedUnit& unit = from_.failed[f];
    if (!law_of(unit) || !layout_.has_clock(*law_of(unit))) continue;
    if (f > 0 && unit == from_.failed[f - 1] && !phased_.keeps_order(unit.kind)) {
      state.clocks.push_back(state.clocks.back());
      state.events.push_back(state.events.back());
      continue;
    }
    const double speed = is_called_off(unit)                            ? kAtOnce
                         : unit.status == Status::served && !is_frozen_ ? phased_.speed_of(units_[f])
                                                                        : 0;
    state.clocks.push_back({*law_of(unit), speed, state.clocks.size()});
    const std::optional<FailedUnit> grace = grace_;
    const bool is_frozen = is_frozen_;
    if (unit == grace) {
      grace_.reset();
      is_frozen_ = false;
    }
    add_event(speed, [&] {
      if (!is_called_off(unit)) phased_.components().finish_repair(units_[f]);
    });
    std::tie(grace_, is_frozen_) = std::tie(grace, is_frozen);
    if (const std::optional<Index> own = layout_.class_of(unit.kind)) complete_background_repair(units_[f], *own);
  }
}

bool TransitionLister::is_full(Index ageing) const {
  const auto g = as_id(layout_.ageing[ageing].group);
  return phased_.components().group(g).count - phased_.components().working(g) >= layout_.ageing[ageing].most_counted;
}

/// It leaves the state as it is, so v has no use for it, and it is hardly ever forced.
void TransitionLister::add_uncounted_failure(Index ageing) {
  constexpr double kNegligible = 1e-12;
  const kernels::components::Group& group = layout_.skeleton->groups[layout_.ageing[ageing].group];
  add_event(kNegligible * group.rate, [&] {
    for (Index q = 0; q < layout_.queues.size(); ++q) {
      const std::vector<Id>& kinds = layout_.queues[q].kinds;
      if (const auto own = std::ranges::find(kinds, Id{group.kinds.first}); own != kinds.end())
        changes_.push_back(change_of(Change::kJoinQueue, q, as_index(own - kinds.begin())));
    }
  });
}

/// A class is served in order of arrival, and clocks keep their order, so a clock's position says whose it is.
void TransitionLister::complete_background_repair(Id unit, Index ageing) {
  constexpr double kChanceOfMore = 0.3;  // as v takes it
  const PhaseTypeModel::ComponentModel& components = phased_.components();
  GsmpState& state = listing_.state;
  GsmpState::Event& event = state.events.back();
  if (!(event.rate > 0)) return;
  NINES_EXPECT(event.moves == 1);
  const auto names = clock_names(from_);
  const Id position = std::ssize(state.clocks) - 1;
  for (Change& change : state.moves.back().changes) {
    if (change.kind == Change::kAddUnit && change.index == ageing)
      change.amount =
          static_cast<float>(std::count(names.begin(), names.begin() + position, names[as_index(position)]) - position);
  }
  if (!is_full(ageing)) return;
  state.moves.back().chance = 1 - kChanceOfMore;
  event.refills = ageing;
  const auto g = as_id(layout_.ageing[ageing].group);
  phased_.for_each_outcome(
      [&] {
        components.finish_repair(unit);
        components.settle();
        components.fail(g, components.unit_at(g, components.working(g) - 1));
      },
      [&](double /*chance*/, int /*inspection*/) { add_move(kChanceOfMore, {}); });
}

void TransitionLister::add_setting(const ComponentState& begun, double chance) {
  load(begun);
  add_move(chance, {});
  const auto before = clock_names(from_);
  const auto after = clock_names(to_);
  if (after.size() == before.size()) return;
  const auto added = std::ranges::mismatch(before, after).in2;
  auto& clock = listing_.state.moves.back().new_clock = {as_index(added - after.begin()), law_of(*added)};
  if (const std::optional<Index> own = added->first < 0 ? std::nullopt : layout_.class_of(added->first)) {
    NINES_EXPECT(std::count(added, after.end(), *added) == 1);
    clock->in_class = {*own, as_index(std::ranges::count(before, *added))};
  }
}

/// The first of the clocks that are to be set. In a queue any of the kinds that wait may be at the head.
void TransitionLister::list_settings() {
  GsmpState& state = listing_.state;
  for (std::pair<Id, Id> previous{-1, -1}; const auto& [kind, number] : clock_names(from_)) {
    const bool is_alike = kind >= 0 && std::pair(kind, number) == previous && !phased_.keeps_order(kind);
    state.clocks.push_back(
        {law_of(std::pair(kind, number)), 0, is_alike ? state.clocks.back().first_alike : state.clocks.size()});
    previous = {kind, number};
  }
  ComponentState begun = from_;
  if (const auto gap = std::ranges::find_if(begun.gaps, is_unset); gap != begun.gaps.end()) {
    --*gap;
    state.events.push_back({1, 0, 0});
    return add_setting(begun, 1);
  }
  const auto head = as_index(std::ranges::find_if(from_.failed, is_about_to_begin) - from_.failed.begin());
  state.queue = queue_of(from_.failed[head]);
  const auto is_tied = [&](const FailedUnit& unit) {
    return state.queue ? queue_of(unit) == state.queue : &unit == &from_.failed[head];
  };
  const auto tied = static_cast<double>(std::ranges::count_if(from_.failed, is_tied));
  for (const Id kind : state.queue ? layout_.queues[*state.queue].kinds : std::vector{from_.failed[head].kind}) {
    const auto is_of_kind = [&](const FailedUnit& unit) { return unit.kind == kind && is_tied(unit); };
    const auto alike = static_cast<double>(std::ranges::count_if(from_.failed, is_of_kind));
    state.events.push_back({alike / tied, state.moves.size(), 0});
    if (alike == 0) continue;
    begun = from_;
    std::swap(begun.failed[head].kind,
              begun.failed[as_index(std::ranges::find_if(from_.failed, is_of_kind) - from_.failed.begin())].kind);
    for (const GsmpLayout::Repair& repair : layout_.repairs[as_index(kind)]) {
      ++begun.failed[head].phase;
      add_setting(begun, repair.chance);
    }
  }
}

Listing TransitionLister::start() {
  listing_ = {};
  grace_.reset();
  listing_.state.events.push_back({1, 0, 0});
  phased_.for_each_start([&](double chance, int /*inspection*/) {
    for (Index i = 0; i < layout_.schedules.size(); ++i) {
      const GsmpLayout::Schedule& schedule = layout_.schedules[i];
      phased_.set_gap_phase(i, Id{!schedule.first && layout_.has_clock(schedule.dates.front().gap)});
    }
    add_move(chance, {});
  });
  return std::move(listing_);
}

Listing TransitionLister::list(const StateKey& key) {
  listing_ = {};
  codec_.decode(key, from_);
  const auto grace = std::ranges::find_if(from_.failed, [&](const FailedUnit& unit) {
    return role_of(unit) == Role::grace && law_of(unit) && layout_.has_clock(*law_of(unit));
  });
  grace_ = grace == from_.failed.end() ? std::nullopt : std::optional(*grace);
  is_frozen_ = grace_ && is_called_off(*grace_);
  if (is_pending(from_)) {
    list_settings();
    return std::move(listing_);
  }
  units_ = load(from_);
  count(loaded_);
  list_sources();
  list_clock_ends();
  return std::move(listing_);
}

}  // namespace nines
