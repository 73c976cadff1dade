#include "host/ctmc/transient.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "host/model/deadline.hpp"
#include "host/tables/program_builder.hpp"
#include "kernels/lanes/math.hpp"

namespace nines {
namespace {

constexpr std::size_t kMostWork = 1'500'000'000;  // multiplications, or about a second
constexpr std::size_t kMostDenseStates = 256, kMostPeriodStates = 640;
constexpr double kJumpsAtOnce = 256;
constexpr double kNegligible = std::numeric_limits<double>::min();
constexpr auto kNoIndex = static_cast<std::uint32_t>(-1);

std::vector<double> product(const std::vector<double>& row, const std::vector<std::vector<double>>& matrix) {
  std::vector<double> result(row.size());
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (row[i] < kNegligible) continue;
    for (std::size_t j = 0; j < row.size(); ++j) result[j] += row[i] * matrix[i][j];
  }
  return result;
}

void afford(double work) {
  if (work > kMostWork) throw Declined("uniformization would take too many steps");
}

}  // namespace

Transient::Transient(const StateGraph& graph, const Timetable& timetable, bool stops_when_down)
    : timetable_(timetable), stops_when_down_(stops_when_down) {
  list_states(graph);
  fastest_ = std::max(*std::ranges::max_element(exits_), std::numeric_limits<double>::min() * 1e200);
  add_levels();
  period_ = levels_.empty() ? 1 / fastest_ : timetable.period;
  settled_ = levels_.empty() ? 0 : levels_.back().start;
}

void Transient::add_levels() {
  const std::vector<Timetable::Entry>& entries = timetable_.entries;
  std::vector<std::size_t> order(entries.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t e) { return std::pair(entries[e].every, entries[e].first); });
  level_of_.resize(entries.size());
  for (const std::size_t e : order) {
    const auto& [kind, first, every, subjects] = entries[e];
    if (levels_.empty()) levels_.push_back({first, every, first, every});
    if (const Level& last = levels_.back(); last.first != first || last.every != every)
      levels_.push_back({first, every, std::max(last.start, first), common_period(last.period, every)});
    level_of_[e] = levels_.size() - 1;
  }
  if (!levels_.empty()) levels_.back().period = timetable_.period;
}

void Transient::list_states(const StateGraph& graph) {
  std::vector<std::uint32_t> index_of(graph.size(), kNoIndex);
  const auto meet = [&](StateId from) {
    for (const StateGraph::Edge& edge : graph.edges(from)) {
      if (index_of[number_of(edge.to)] != kNoIndex ||
          !(graph.is_expanded(edge.to) || (stops_when_down_ && graph.is_down(edge.to))))
        continue;
      index_of[number_of(edge.to)] = static_cast<std::uint32_t>(states_.size());
      states_.push_back(edge.to);
      is_down_.push_back(graph.is_down(edge.to));
    }
  };
  meet(StateId::before_start);
  for (std::size_t i = 0; i < states_.size(); ++i) {
    if (is_moving(i)) meet(states_[i]);
  }
  std::ranges::replace(index_of, kNoIndex, static_cast<std::uint32_t>(extra(kEscaped)));
  mass_.resize(extra(kExtras));
  exits_.resize(mass_.size());
  for (const StateGraph::Edge& edge : graph.edges(StateId::before_start)) {
    mass_[index_of[number_of(edge.to)]] += edge.rate;
    mass_[extra(kPassages)] += graph.is_down(edge.to) ? edge.rate : 0;
  }
  const double at_start = graph.earning(StateId::before_start);
  mass_[extra(at_start > 0 ? kGains : kLosses)] = std::abs(at_start);
  actions_.resize(timetable_.entries.size());
  for (std::uint32_t i = 0; i < mass_.size(); ++i) {
    if (i < states_.size() && is_moving(i)) {
      add_moves(graph, i, index_of);
    } else {
      for (Sparse& action : actions_) action.push_back({i, i, 1});
    }
  }
}

void Transient::add_moves(const StateGraph& graph, std::uint32_t from, const std::vector<std::uint32_t>& index_of) {
  const auto index = [&](Extra which) { return static_cast<std::uint32_t>(extra(which)); };
  Vector inspection_rates(actions_.size());
  for (const StateGraph::Edge& edge : graph.edges(states_[from]))
    (edge.inspection < 0 ? exits_[from] : inspection_rates[as_index(edge.inspection)]) += edge.rate;
  for (const StateGraph::Edge& edge : graph.edges(states_[from])) {
    Sparse& entries = edge.inspection < 0 ? rates_ : actions_[as_index(edge.inspection)];
    const double amount = edge.inspection < 0 ? edge.rate : edge.rate / inspection_rates[as_index(edge.inspection)];
    entries.push_back({from, index_of[number_of(edge.to)], amount});
    if (edge.inspection < 0 && graph.is_down(edge.to) && !is_down_[from])
      entries.push_back({from, index(kPassages), amount});
  }
  rates_.push_back({from, index(is_down_[from] ? kDownTime : kUpTime), 1});
  const auto earn = [&](Sparse& entries, double amount) {
    if (amount != 0) entries.push_back({from, index(amount > 0 ? kGains : kLosses), std::abs(amount)});
  };
  earn(rates_, graph.earning(states_[from]));
  for (std::size_t e = 0; e < actions_.size(); ++e)
    earn(actions_[e], graph.earning(states_[from], as_int(e)) / inspection_rates[e]);
}

void Transient::charge(std::size_t work) {
  constexpr std::size_t kWorkBetweenLooks = 1 << 20;
  if (work_ % kWorkBetweenLooks + work >= kWorkBetweenLooks) heed_deadline();
  work_ += work;
  afford(static_cast<double>(work_));
}

/// Σ Poisson(k; jumps) · mass · P^k, until no further term adds a digit to any state.
void Transient::flow_briefly(Vector& mass, double span) {
  const double jumps = fastest_ * span;
  Vector term = mass;
  Vector next(mass.size());
  for (double& amount : term) amount *= kernels::exponential(-jumps);
  mass = term;
  bool matters = true;
  for (int k = 1; matters; ++k) {
    const double per_rate = span / k;
    for (std::size_t i = 0; i < term.size(); ++i) next[i] = term[i] * ((fastest_ - exits_[i]) * per_rate);
    for (const Entry& entry : rates_) next[entry.to] += term[entry.from] * (entry.amount * per_rate);
    matters = k < jumps;
    for (std::size_t i = 0; i < term.size(); ++i) {
      term[i] = next[i] > kNegligible ? next[i] : 0;
      mass[i] += term[i];
      matters |= term[i] > 1e-14 * mass[i];
    }
    charge(rates_.size() + 2 * term.size());
  }
}

/// Each row is scaled back to a sum of 1, or squaring would double its rounding error every time.
const Transient::Matrix& Transient::squared_up_to(std::vector<Matrix>& squares, std::size_t exponent,
                                                  const std::function<void(Vector&)>& first_step) {
  while (squares.size() <= exponent) {
    Matrix matrix(mass_.size(), Vector(mass_.size()));
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      matrix[i][i] = 1;
      if (i >= states_.size()) continue;
      if (squares.empty()) first_step(matrix[i]);
      if (!squares.empty()) matrix[i] = product(squares.back()[i], squares.back());
      const double sum = std::reduce(matrix[i].begin(), matrix[i].begin() + as_id(extra(kEscaped)) + 1);
      for (double& amount : matrix[i]) amount /= sum;
      charge(matrix.size() * matrix.size() / 4);
    }
    squares.push_back(std::move(matrix));
  }
  return squares[exponent];
}

void Transient::flow(Vector& mass, double span) {
  double jumps = fastest_ * span;
  while (mass.size() <= kMostDenseStates && jumps >= kJumpsAtOnce / 4) {
    const int exponent = std::ilogb(jumps);
    mass = product(mass,
                   squared_up_to(flows_, as_index(exponent), [this](Vector& row) { flow_briefly(row, 1 / fastest_); }));
    jumps -= std::ldexp(1.0, exponent);
    charge(mass.size() * mass.size() / 2);
  }
  afford(jumps * static_cast<double>(rates_.size()));
  for (; jumps > 0; jumps -= kJumpsAtOnce) flow_briefly(mass, std::min(jumps, kJumpsAtOnce) / fastest_);
}

/// The system is judged after all that happens in the instant, so what was up before it is followed apart.
void Transient::act(Vector& mass, std::size_t depth, double time, bool is_horizon) {
  Vector was_up(mass.size());
  for (std::size_t i = 0; i < states_.size(); ++i) was_up[i] = is_down_[i] ? 0 : std::exchange(mass[i], 0);
  for (std::size_t e = 0; e < actions_.size(); ++e) {
    const Level& own = levels_[level_of_[e]];
    if (level_of_[e] >= depth || time < own.first - instant_ ||
        std::abs(std::remainder(time - own.first, own.every)) > instant_)
      continue;
    if (is_horizon && timetable_.entries[e].kind == Timetable::Entry::kPhaseEnds) continue;
    for (Vector* part : {&mass, &was_up}) {
      Vector after(mass.size());
      for (const Entry& entry : actions_[e]) after[entry.to] += (*part)[entry.from] * entry.amount;
      part->swap(after);
    }
  }
  for (std::size_t i = 0; i < mass.size(); ++i) mass[i] += was_up[i];
  for (std::size_t i = 0; i < states_.size(); ++i) mass[extra(kPassages)] += is_down_[i] ? was_up[i] : 0;
  charge(8 * (mass.size() + 4 * actions_.size() + 16));
}

void Transient::step(Vector& mass, std::size_t depth, double from, double to) {
  const double first = levels_[depth - 1].first;
  const double every = levels_[depth - 1].every;
  for (double k = std::max(std::floor((from + instant_ - first) / every) + 1, 0.0); first + k * every < to - instant_;
       ++k) {
    pass(mass, depth - 1, from, first + k * every);
    from = first + k * every;
    act(mass, depth, from);
  }
  pass(mass, depth - 1, from, to);
}

void Transient::pass(Vector& mass, std::size_t depth, double from, double to) {
  if (depth == 0) return flow(mass, to - from);
  const Level& level = levels_[depth - 1];
  const double first = std::max(std::floor((from + instant_ - level.start) / level.period) + 1, 0.0);
  const double last = std::ceil((to - instant_ - level.start) / level.period) - 1;
  if (last > first) {
    step(mass, depth, from, level.start + first * level.period);
    act(mass, depth, level.start + first * level.period);
    repeat(mass, depth, last - first);
    from = level.start + last * level.period;
  }
  step(mass, depth, from, to);
}

/// A period's matrix pays once as many periods have been asked for as it has rows.
void Transient::repeat(Vector& mass, std::size_t depth, double periods) {
  if (depth == 0) return flow(mass, periods * period_);
  Level& level = levels_[depth - 1];
  const auto pass_one = [&](Vector& row) {
    step(row, depth, level.start, level.start + level.period);
    act(row, depth, level.start + level.period);
  };
  const auto size = static_cast<double>(mass.size());
  level.periods_passed += periods;
  const bool is_dense = mass.size() <= kMostPeriodStates && level.periods_passed >= std::max(size, size * size / 64);
  while (periods > 0) {
    const int exponent = is_dense ? std::ilogb(periods) : 0;
    const std::size_t before = work_;
    if (is_dense) mass = product(mass, squared_up_to(level.powers, as_index(exponent), pass_one));
    is_dense ? charge(mass.size() * mass.size() / 2) : pass_one(mass);
    periods -= std::ldexp(1.0, exponent);
    if (!is_dense) afford(periods * static_cast<double>(work_ - before) / 2);
  }
}

void Transient::begin(double time) {
  constexpr double kSameTime = 1e-11, kOfShortest = 1e-3;
  if (!std::isfinite(time) && !std::isfinite(period_)) throw Declined("its inspections have no common period");
  if (levels_.empty()) return;
  instant_ =
      std::min(kSameTime * (std::isfinite(time) ? time : settled_ + period_), kOfShortest * levels_.front().every);
  act(mass_, levels_.size(), 0);
}

void Transient::go(double from, double to, bool is_horizon) {
  if (!(to - from > instant_)) return;
  pass(mass_, levels_.size(), from, to);
  act(mass_, levels_.size(), to, is_horizon);
}

double Transient::moving() const {
  double sum = 0;
  for (std::size_t i = 0; i < states_.size(); ++i) sum += is_moving(i) ? mass_[i] : 0;
  return sum;
}

double Transient::settle(double most) {
  constexpr double kSameShape = 1e-7, kAllGone = 1e-30;
  Vector earlier;
  double done = 0;
  for (bool is_same = false; !is_same && done < most;) {
    const double more = std::min(std::max(done, 1.0), most - done);
    repeat(mass_, levels_.size(), more);
    done += more;
    const double sum = moving();
    if (sum < kAllGone) break;
    Vector shape(states_.size());
    is_same = !earlier.empty();
    for (std::size_t i = 0; i < shape.size(); ++i) {
      shape[i] = is_moving(i) ? mass_[i] / sum : 0;
      is_same = is_same && std::abs(shape[i] - earlier[i]) <= kSameShape * shape[i] + kNegligible;
    }
    earlier = std::move(shape);
  }
  now_ = settled_ + done * period_;
  return done;
}

/// One period, begun with the moving part alone, shows what each further one adds, and what it takes.
void Transient::extrapolate(double periods) {
  const Vector before = mass_;
  const double alive = moving();
  if (!(alive > 0)) return;
  for (std::size_t i = 0; i < mass_.size(); ++i) mass_[i] = i < states_.size() && is_moving(i) ? mass_[i] : 0;
  repeat(mass_, levels_.size(), 1);
  const double loss =
      std::min((mass_[extra(kEscaped)] + (stops_when_down_ ? mass_[extra(kPassages)] : 0)) / alive, 1 - 1e-16);
  const double exponent = loss > 0 ? periods * kernels::log_one_plus(-loss) : 0;
  const double worth = loss > 0 ? -kernels::exp_minus_one(exponent) / loss : periods;
  for (std::size_t i = 0; i < mass_.size(); ++i) {
    const bool moves = i < states_.size() && is_moving(i);
    mass_[i] = moves ? before[i] * kernels::exponential(exponent) : before[i] + (mass_[i] > 0 ? worth * mass_[i] : 0);
  }
}

void Transient::advance_to(double time) {
  begin(time);
  const double periods = std::ceil((time - instant_ - settled_) / period_) - 1;
  now_ = time;
  if (!(periods >= 1)) return go(0, time, true);
  go(0, settled_);
  if (const double done = settle(periods); done < periods) extrapolate(periods - done);
  if (std::isfinite(time)) go(settled_, std::min(time - periods * period_, settled_ + period_), true);
}

Transient::Totals Transient::totals() const {
  return {mass_[extra(kDownTime)], mass_[extra(kUpTime)], mass_[extra(kPassages)],
          mass_[extra(kEscaped)],  mass_[extra(kGains)],  mass_[extra(kLosses)]};
}

Transient::Totals Transient::long_run() {
  begin(kernels::kInfinity);
  go(0, settled_);
  settle(kernels::kInfinity);
  const double escaped = mass_[extra(kEscaped)];
  std::fill(mass_.begin() + as_id(states_.size()), mass_.end(), 0);
  repeat(mass_, levels_.size(), 1);
  const Totals period = totals();
  const double length = period.down_time + period.up_time;
  return {period.down_time / length, period.up_time / length, period.outages / length, escaped,
          period.gains / length,     period.losses / length};
}

double Transient::chance_down() const {
  double sum = 0;
  for (const auto& entry : chances_down()) sum += entry.second;
  return sum;
}

double Transient::chance_up() const {
  double sum = 0;
  for (std::size_t i = 0; i < states_.size(); ++i) sum += is_down_[i] ? 0 : mass_[i];
  return sum;
}

std::vector<std::pair<StateId, double>> Transient::chances_down() const {
  std::vector<std::pair<StateId, double>> chances;
  for (std::size_t i = 0; i < states_.size(); ++i) {
    if (is_down_[i]) chances.emplace_back(states_[i], mass_[i]);
  }
  return chances;
}

}  // namespace nines
