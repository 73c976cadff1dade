#include "host/studies/report_bytes.hpp"

#include <nlohmann/json.hpp>
#include <tuple>

namespace nines {
namespace {

/// The members that one run fills in. Both directions go by this list.
template <class Record>
auto members_of(Record& r) {
  using Plain = std::remove_const_t<Record>;
  if constexpr (std::same_as<Plain, Report>) {
    return std::tie(r.model, r.time_unit, r.backend, r.device, r.choice, r.seed, r.confidence, r.transitions, r.seconds,
                    r.results, r.warnings, r.causes, r.structure, r.test_period, r.ranking, r.networks, r.weakest_cuts);
  } else if constexpr (std::same_as<Plain, Result>) {
    return std::tie(r.measure.kind, r.measure.time, r.wrt, r.method, r.estimate, r.std_error, r.lower, r.upper,
                    r.elasticity, r.samples, r.converged, r.warnings, r.history, r.bias_bound);
  } else if constexpr (std::same_as<Plain, Checkpoint>) {
    return std::tie(r.transitions, r.rel_error);
  } else if constexpr (std::same_as<Plain, Cause>) {
    return std::tie(r.units, r.share, r.lower, r.upper, r.down_time);
  } else if constexpr (std::same_as<Plain, Cause::Units>) {
    return std::tie(r.name, r.failed);
  } else if constexpr (std::same_as<Plain, Cause::Share>) {
    return std::tie(r.share, r.lower, r.upper);
  } else if constexpr (std::same_as<Plain, ComponentImportance>) {
    return std::tie(r.name, r.birnbaum, r.fussell_vesely, r.achievement_worth, r.reduction_worth);
  } else if constexpr (std::same_as<Plain, ComponentImportance::Estimate> || std::same_as<Plain, Estimate>) {
    return std::tie(r.estimate, r.lower, r.upper);
  } else if constexpr (std::same_as<Plain, RewardLoss>) {
    return std::tie(r.measure.kind, r.measure.time, r.measure.reward, r.is_excess, r.amount, r.unit, r.components,
                    r.over_time, r.rate_unit);
  } else if constexpr (std::same_as<Plain, RewardLoss::Part>) {
    return std::tie(r.name, r.is_planned, r.amount, r.share);
  } else if constexpr (std::same_as<Plain, RewardLoss::Period>) {
    return std::tie(r.start, r.end, r.rate);
  } else if constexpr (std::same_as<Plain, NetworkOutline>) {
    return std::tie(r.name, r.nodes, r.links, r.terminals, r.directed);
  } else if constexpr (std::same_as<Plain, NetworkOutline::Link>) {
    return std::tie(r.from, r.to, r.name);
  } else if constexpr (std::same_as<Plain, CutSet>) {
    return std::tie(r.units, r.probability);
  } else {
    return std::tie(r.name, r.rule, r.members);
  }
}

/// These follow a result's others only if it is of a reward, so that earlier releases' bytes stay as they are.
auto reward_members_of(auto& result) { return std::tie(result.measure.reward, result.measure.percent, result.unit); }

template <class Item>
concept IsLeaf = std::is_scalar_v<Item> || std::same_as<Item, std::string>;
template <class Item>
concept IsOptional = requires(Item item) { item.has_value(); };

template <class Item>
nlohmann::json packed(const Item& item) {
  if constexpr (IsLeaf<Item>) {
    return item;
  } else if constexpr (IsOptional<Item>) {
    return item ? packed(*item) : nlohmann::json();
  } else {
    nlohmann::json list = nlohmann::json::array();
    if constexpr (std::ranges::range<Item>) {
      for (const auto& one : item) list.push_back(packed(one));
    } else {
      const auto add = [&](const auto&... member) { (list.push_back(packed(member)), ...); };
      std::apply(add, members_of(item));
      if constexpr (std::same_as<Item, Result>) {
        if (needs_reward(item.measure.kind)) std::apply(add, reward_members_of(item));
      } else if constexpr (std::same_as<Item, Report>) {
        if (!item.losses.empty()) add(item.losses);
      }
    }
    return list;
  }
}

template <class Item>
void unpack(const nlohmann::json& json, Item& item) {
  if constexpr (IsLeaf<Item>) {
    json.get_to(item);
  } else if constexpr (IsOptional<Item>) {
    if (!json.is_null()) unpack(json, item.emplace(typename Item::value_type()));
  } else if constexpr (std::ranges::range<Item>) {
    for (const nlohmann::json& one : json) unpack(one, item.emplace_back());
  } else {
    std::size_t next = 0;
    const auto take = [&](auto&... member) { (unpack(json.at(next++), member), ...); };
    std::apply(take, members_of(item));
    if constexpr (std::same_as<Item, Result>) {
      if (needs_reward(item.measure.kind)) std::apply(take, reward_members_of(item));
    } else if constexpr (std::same_as<Item, Report>) {
      if (next < json.size()) take(item.losses);
    }
  }
}

}  // namespace

std::string to_bytes(const NumberedReports& reports) {
  nlohmann::json list = nlohmann::json::array();
  for (const auto& [number, report] : reports) list.push_back({number, packed(report)});
  std::string bytes;
  nlohmann::json::to_cbor(list, bytes);
  return bytes;
}

NumberedReports reports_from(std::string_view bytes) {
  NumberedReports reports;
  for (const nlohmann::json& entry : nlohmann::json::from_cbor(bytes))
    unpack(entry.at(1), reports[entry.at(0).get<std::uint64_t>()]);
  return reports;
}

}  // namespace nines
