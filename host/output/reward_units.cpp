#include "host/output/reward_units.hpp"

#include "host/text/text.hpp"

namespace nines {
namespace {

bool is_earned_at_events(const RewardStructure& reward) {
  return !reward.per_failure.empty() || !reward.per_inspection.empty() || reward.per_outage.expression ||
         reward.per_outage.number != 0;
}

std::string unit_of(const RewardStructure& reward, bool is_total, const std::string& time_unit) {
  const std::string& unit = reward.unit;
  const std::string per_time = '/' + time_unit;
  if (unit.ends_with(per_time)) return is_total ? unit.substr(0, unit.size() - per_time.size()) : unit;
  if (is_earned_at_events(reward)) return is_total ? unit : unit + per_time;
  return is_total && !unit.empty() ? unit + " × " + time_unit : unit;
}

}  // namespace

void add_reward_units(Report& report, const Model& model) {
  Words words;
  for (const RewardStructure& reward : model.rewards) words.push_back(reward.name);
  const Names names(words);
  for (Result& result : report.results) {
    if (result.wrt || !needs_reward(result.measure.kind)) continue;
    if (const std::optional<std::size_t> index = names.find(result.measure.reward))
      result.unit = unit_of(model.rewards[*index], needs_time(result.measure.kind), report.time_unit);
  }
  for (RewardLoss& loss : report.losses) {
    const RewardStructure& reward = model.rewards[names.find(trimmed(loss.measure.reward)).value()];
    loss.unit = unit_of(reward, needs_time(loss.measure.kind), report.time_unit);
    loss.rate_unit = unit_of(reward, false, report.time_unit);
  }
}

}  // namespace nines
