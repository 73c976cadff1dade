#include "host/ctmc/state_codec.hpp"

namespace nines {
namespace {

using kernels::Id;

constexpr Id kStatuses = 8;
constexpr int kPhaseBits = 32;  // above which stand the holders
constexpr unsigned kMoreBytes = 0x80;

void put_number(StateKey& key, Id number) {
  for (; number >= kMoreBytes; number >>= 7) key.push_back(static_cast<char>(number | kMoreBytes));
  key.push_back(static_cast<char>(number));
}

Id take_number(const char*& at) {
  Id number = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<unsigned char>(*at++);
    number |= Id{byte & (kMoreBytes - 1)} << shift;
    if (byte < kMoreBytes) return number;
  }
}

/// Equal neighbours are written once, with their number. A count of 0 ends the list.
template <class Item, class CodeOf>
void put_runs(StateKey& key, const std::vector<Item>& items, const CodeOf& code_of) {
  for (std::size_t first = 0, end = 0; first < items.size(); first = end) {
    const auto code = code_of(items[first]);
    for (end = first + 1; end < items.size() && code_of(items[end]) == code;) ++end;
    put_number(key, 2 * as_id(end - first) + Id{code.second != 0});
    put_number(key, code.first);
    if (code.second != 0) put_number(key, code.second);
  }
  put_number(key, 0);
}

template <class Item, class ItemOf>
void take_runs(const char*& at, std::vector<Item>& items, const ItemOf& item_of) {
  items.clear();
  for (Id head = take_number(at); head != 0; head = take_number(at)) {
    const Id first = take_number(at);
    items.insert(items.end(), as_index(head / 2), item_of(first, head % 2 != 0 ? take_number(at) : 0));
  }
}

}  // namespace

StateCodec::StateCodec(const ComponentLayout& layout) : layout_(layout) {
  for (Index g = 0; g < layout.groups.size(); ++g) {
    if (layout.groups[g].life != kernels::components::kNone) ageing_groups_.push_back(g);
  }
  for (Index n = 0; n < layout.nodes.size(); ++n) {
    if (has_memory(layout.nodes[n].gate)) nodes_with_memory_.push_back(n);
  }
}

ComponentState StateCodec::blank() const {
  return {{},
          std::vector<std::vector<Id>>(layout_.groups.size()),
          std::vector<Id>(nodes_with_memory_.empty() ? 0 : nodes_with_memory_.back() + 1),
          std::vector<Id>(layout_.inspections.size())};
}

void StateCodec::encode(const ComponentState& state, StateKey& key) const {
  key.clear();
  put_runs(key, state.failed, [](const FailedUnit& unit) {
    return std::pair(unit.kind * kStatuses + static_cast<Id>(unit.status), unit.holders << kPhaseBits | unit.phase);
  });
  for (const Index g : ageing_groups_) put_runs(key, state.lives[g], [](Id phase) { return std::pair(phase, Id{0}); });
  for (const Index n : nodes_with_memory_) put_number(key, state.memory[n]);
  for (const Id phase : state.gaps) put_number(key, phase);
}

void StateCodec::decode(const StateKey& key, ComponentState& state) const {
  const char* at = key.data();
  take_runs(at, state.failed, [](Id code, Id more) {
    return FailedUnit{0,
                      0,
                      code / kStatuses,
                      static_cast<kernels::components::Status>(code % kStatuses),
                      more & ((Id{1} << kPhaseBits) - 1),
                      more >> kPhaseBits};
  });
  for (const Index g : ageing_groups_) take_runs(at, state.lives[g], [](Id phase, Id /*none*/) { return phase; });
  for (const Index n : nodes_with_memory_) state.memory[n] = take_number(at);
  for (Id& phase : state.gaps) phase = take_number(at);
}

}  // namespace nines
