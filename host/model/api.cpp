// The small functions of the public model and option types.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/text/text.hpp"
#include "nines/nines.hpp"

namespace nines {
namespace {

// In the order of their enumerations.
constexpr std::array<std::string_view, 11> kMeasures{"unavailability",
                                                     "mtbf",
                                                     "mttf",
                                                     "unreliability",
                                                     "interval-unavailability",
                                                     "unreliability-lower-bound",
                                                     "unreliability-upper-bound",
                                                     "point-unavailability",
                                                     "outages",
                                                     "mean-down-time",
                                                     "outage-frequency"};
constexpr std::array<std::string_view, 3> kRewardMeasures{"mean", "total", "percentile"};

constexpr std::array<std::string_view, 9> kMethods{"auto",  "naive",          "fb",      "bfb",   "dis",
                                                   "msdis", "uniformization", "restart", "guided"};
constexpr std::array<std::string_view, 4> kImportances{"auto", "distance", "fraction", "guide"};
constexpr std::array<std::string_view, 4> kBackends{"auto", "cuda", "cpu", "scalar"};
constexpr std::array<std::string_view, 2> kDialects{"storm", "dftcalc"};
constexpr std::array<std::string_view, 3> kStatusNames{"met", "missed", "undecided"};

template <class Choice>
Choice parse(std::string_view what, std::string_view word, std::span<const std::string_view> names) {
  return static_cast<Choice>(Place{}.choose(what, word, Words(names.begin(), names.end())));
}

TargetStatus status_against(const Result& result, double target, bool is_floor) {
  if (is_floor ? result.lower >= target : result.upper <= target) return TargetStatus::met;
  return (is_floor ? result.upper < target : result.lower > target) ? TargetStatus::missed : TargetStatus::undecided;
}

}  // namespace

std::string_view name_of(MeasureKind kind) {
  const auto index = static_cast<std::size_t>(kind);
  return index < kMeasures.size() ? kMeasures.at(index) : kRewardMeasures.at(index - kMeasures.size());
}

std::string name_of(const Measure& measure) {
  if (measure.kind == MeasureKind::reward_percentile) return fmt::format("p{}:{}", measure.percent, measure.reward);
  return std::string(name_of(measure.kind)) + (needs_reward(measure.kind) ? ':' + measure.reward : "");
}

Measure measure_named(std::string_view name) {
  const std::size_t colon = name.find(':');
  const bool has_colon = colon != std::string_view::npos;
  const std::string head = folded(trimmed(name.substr(0, colon)));
  const bool is_percentile =
      head.size() > 1 && head.front() == 'p' && head.find_first_not_of("0123456789", 1) == std::string::npos;
  if (!is_percentile && head != "mean" && head != "total") {
    if (has_colon)
      Place{}.fail("unknown measure " + quote(name),
                   "for a reward, write mean:NAME, total:NAME, or p1:NAME to p99:NAME");
    return {parse_measure(name)};
  }
  const Place place{"", 0, "measure " + quote(name)};
  const int percent = is_percentile && head.size() <= 3 ? std::stoi(head.substr(1)) : 0;
  if (is_percentile && percent == 0) place.fail("there is no such percentile", "use one from p1 to p99");
  const std::string reward(has_colon ? trimmed(name.substr(colon + 1)) : "");
  if (reward.empty())
    place.fail("it names no reward", fmt::format("write {}:NAME, for the model's [rewards.NAME]", head));
  if (is_percentile) return {MeasureKind::reward_percentile, {}, reward, percent};
  return {head == "mean" ? MeasureKind::mean_reward : MeasureKind::total_reward, {}, reward};
}

std::string_view name_of(Method method) { return kMethods.at(static_cast<std::size_t>(method)); }
std::string_view name_of(Importance importance) { return kImportances.at(static_cast<std::size_t>(importance)); }
std::string_view name_of(Backend backend) { return kBackends.at(static_cast<std::size_t>(backend)); }
MeasureKind parse_measure(std::string_view name) { return parse<MeasureKind>("measure", name, kMeasures); }
Method parse_method(std::string_view name) { return parse<Method>("method", name, kMethods); }
Importance parse_importance(std::string_view name) {
  return parse<Importance>("importance function", name, kImportances);
}
Backend parse_backend(std::string_view name) { return parse<Backend>("back end", name, kBackends); }
Dialect parse_dialect(std::string_view name) { return parse<Dialect>("dialect", name, kDialects); }

bool needs_time(MeasureKind kind) {
  using enum MeasureKind;
  return kind != unavailability && kind != mtbf && kind != mttf && kind != mean_down_time && kind != outage_frequency &&
         kind != mean_reward;
}
bool needs_reward(MeasureKind kind) {
  using enum MeasureKind;
  return kind == mean_reward || kind == total_reward || kind == reward_percentile;
}
bool Report::converged() const { return std::ranges::all_of(results, &Result::converged); }
bool Study::converged() const {
  return std::ranges::all_of(reports, &Report::converged) && (!solution || solution->converged);
}

std::string_view name_of(TargetStatus status) { return kStatusNames.at(static_cast<std::size_t>(status)); }
bool is_better_when_greater(MeasureKind kind) { return kind == MeasureKind::mttf || kind == MeasureKind::mtbf; }

TargetStatus status_of(const Result& result, double target) {
  return status_against(result, target, is_better_when_greater(result.measure.kind));
}

std::optional<TargetStatus> status_of(const Result& result, const Study& study) {
  if (!study.target || result.wrt || study.reports.empty() || study.reports.front().results.empty() ||
      result.measure != study.reports.front().results.front().measure)
    return std::nullopt;
  return status_against(result, *study.target, study.target_is_floor || is_better_when_greater(result.measure.kind));
}

std::string_view version() { return NINES_VERSION; }

Law exponential(Value rate) { return {"exponential", {{"rate", std::move(rate)}}}; }
Law exponential_mean(Value mean) { return {"exponential", {{"mean", std::move(mean)}}}; }
Law erlang(Value stages, Value mean) { return {"erlang", {{"stages", std::move(stages)}, {"mean", std::move(mean)}}}; }
Law hyperexponential(std::vector<Value> probabilities, std::vector<Value> rates) {
  return {"hyperexponential", {}, {{"probabilities", std::move(probabilities)}, {"rates", std::move(rates)}}};
}
Law weibull(Value shape, Value scale, Value location) {
  return {"weibull", {{"shape", std::move(shape)}, {"scale", std::move(scale)}, {"location", std::move(location)}}};
}
Law lognormal(Value mu, Value sigma) { return {"lognormal", {{"mu", std::move(mu)}, {"sigma", std::move(sigma)}}}; }
Law uniform(Value min, Value max) { return {"uniform", {{"min", std::move(min)}, {"max", std::move(max)}}}; }
Law fixed(Value time) { return {"fixed", {{"mean", std::move(time)}}}; }
Law normal(Value mean, Value sigma) { return {"normal", {{"mean", std::move(mean)}, {"sigma", std::move(sigma)}}}; }
Law gamma_law(Value shape, Value scale) {
  return {"gamma", {{"shape", std::move(shape)}, {"scale", std::move(scale)}}};
}
Law triangular(Value min, Value mode, Value max) {
  return {"triangular", {{"min", std::move(min)}, {"mode", std::move(mode)}, {"max", std::move(max)}}};
}
Law mixture(std::vector<std::pair<Value, Law>> laws) {
  Law mixed{"mixture"};
  for (auto& [probability, law] : laws)
    mixed.of.emplace_back(std::move(law)).values["probability"] = std::move(probability);
  return mixed;
}
Law earliest(std::vector<Law> laws) { return {.family = "earliest", .of = std::move(laws)}; }
Law beta_law(Value a, Value b) { return {"beta", {{"a", std::move(a)}, {"b", std::move(b)}}}; }
Law instant() { return fixed(0); }

Model& Model::add(Component component) {
  components.push_back(std::move(component));
  return *this;
}

Model& Model::add_crew(Crew crew) {
  crews.push_back(std::move(crew));
  return *this;
}

Model& Model::add_network(Network network) {
  networks.push_back(std::move(network));
  return *this;
}

Model& Model::add_stock(Stock stock) {
  stocks.push_back(std::move(stock));
  return *this;
}

Model& Model::add_phase(Phase phase) {
  phases.push_back(std::move(phase));
  return *this;
}

Model& Model::add_reward(RewardStructure reward) {
  rewards.push_back(std::move(reward));
  return *this;
}

Model& Model::add_inspection(Inspection inspection) {
  inspections.push_back(std::move(inspection));
  return *this;
}

Model& Model::add_uncertain(const std::string& parameter, Law law) {
  parameters[parameter] = Value(0, law.line);
  uncertain[parameter] = std::move(law);
  return *this;
}

Model& Model::set(std::string_view parameter, Value value) {
  Names names;
  for (const auto& entry : parameters) names.add(entry.first);
  const auto index = names.find(trimmed(parameter));
  if (!index)
    Place{source}.fail("there is no parameter " + quote(parameter) + " to set", suggest(parameter, names.words()));
  parameters[names[*index]] = std::move(value);
  uncertain.erase(names[*index]);
  return *this;
}

}  // namespace nines
