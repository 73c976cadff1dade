#include "host/output/plant_in_words.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/output/as_given.hpp"

namespace nines {
namespace {

class PlantWording {
 public:
  PlantWording(const Model& model, const FigureLookup& evaluated) : model_(model), evaluated_(evaluated) {}

  std::vector<ModelInput> lines() const {
    std::vector<ModelInput> lines;
    lines.reserve(model_.stocks.size());
    for (Index s = 0; s < model_.stocks.size(); ++s) lines.push_back(of_stock(s));
    for (Index i = 0; i < model_.inspections.size(); ++i) {
      if (!model_.inspections[i].takes_out.empty()) lines.push_back(of_planned_outage(i));
    }
    for (Index p = 0; p < model_.phases.size(); ++p) lines.push_back(of_phase(p));
    if (model_.grace)
      lines.push_back({"grace", figure(Role::grace, 0, model_.grace) +
                                    "; the system is down only once 'up' has been false that long without a break"});
    std::ranges::transform(model_.rewards, std::back_inserter(lines), of_reward);
    return lines;
  }

 private:
  template <class Given>
  std::string figure(Role role, Index subject, const std::optional<Given>& given) const {
    const std::optional<std::string> words = evaluated_ ? evaluated_(role, subject) : std::nullopt;
    return words.value_or(given ? as_given(*given) : "none");
  }

  ModelInput of_stock(Index s) const {
    const Stock& stock = model_.stocks[s];
    const std::string refill =
        stock.lead_time ? "each found failure orders one, whose lead time is " + figure(Role::order, s, stock.lead_time)
        : stock.restocked_by.text.empty() ? "it is never refilled"
                                          : "it is filled up by " + stock.restocked_by.text;
    return {"stock " + stock.name,
            fmt::format("{} on the shelf at time 0; {}", figure(Role::shelf, s, stock.size), refill),
            stock.description};
  }

  ModelInput of_planned_outage(Index i) const {
    const Inspection& inspection = model_.inspections[i];
    Words types;
    std::ranges::transform(inspection.takes_out, std::back_inserter(types), &Text::text);
    return {"planned outage " + inspection.name,
            fmt::format("takes out the working units of {}; its duration is {}", fmt::join(types, ", "),
                        figure(Role::planned_outage, i, inspection.duration))};
  }

  ModelInput of_phase(Index p) const {
    const Phase& phase = model_.phases[p];
    return {"phase " + phase.name,
            fmt::format("its duration is {}{}; then {} begins", figure(Role::phase, p, phase.duration),
                        phase.up.text.empty() ? "" : "; the system is up while " + phase.up.text,
                        model_.phases[(p + 1) % model_.phases.size()].name),
            phase.description};
  }

  static ModelInput of_reward(const RewardStructure& reward) {
    Words terms;
    const auto add = [&](const Value& amount, const std::string& occasion) {
      if (amount.expression || amount.number != 0) terms.push_back(as_given(amount) + ' ' + occasion);
    };
    add(reward.rate, "for each unit of time");
    for (const auto& [type, amount] : reward.per_failure) add(amount, "for each failure of " + type);
    for (const auto& [inspection, amount] : reward.per_inspection) add(amount, "for each " + inspection);
    add(reward.per_outage, "for each outage");
    return {"reward " + reward.name + (reward.unit.empty() ? "" : " (" + reward.unit + ")"),
            terms.empty() ? "earns nothing" : fmt::format("earns {}", fmt::join(terms, "; ")), reward.description};
  }

  const Model& model_;
  const FigureLookup& evaluated_;
};

}  // namespace

std::vector<ModelInput> plant_in_words(const Model& model, const FigureLookup& evaluated) {
  return PlantWording(model, evaluated).lines();
}

}  // namespace nines
