#include "host/engines/engine.hpp"

namespace nines {
namespace {

class FunctionEngine final : public Engine {
 public:
  explicit FunctionEngine(std::function<Assessment(const Query&, Budget)> assess) : assess_(std::move(assess)) {}
  Assessment assess(const Query& query, Budget budget) override { return assess_(query, budget); }

 private:
  std::function<Assessment(const Query&, Budget)> assess_;
};

}  // namespace

void Provenance::add(const Provenance& other) {
  methods.insert(other.methods.begin(), other.methods.end());
  reasons.insert(other.reasons.begin(), other.reasons.end());
  remarks.insert(other.remarks.begin(), other.remarks.end());
  work += other.work;
  states = std::max(states, other.states);
  doubtful = doubtful || other.doubtful;
  needs_second_opinion = needs_second_opinion || other.needs_second_opinion;
  if (other.refusal_if_alone) refusal_if_alone = other.refusal_if_alone;
}

void Provenance::note(PartPlan plan) {
  constexpr std::size_t kMostShown = 12;
  if (parts.size() < kMostShown && std::ranges::count(parts, plan.part, &PartPlan::part) == 0)
    parts.push_back(std::move(plan));
}

std::unique_ptr<Engine> engine_of(std::function<Assessment(const Query&, Budget)> assess) {
  return std::make_unique<FunctionEngine>(std::move(assess));
}

std::unique_ptr<Engine> declining(std::string reason) {
  return engine_of([why = Reason{std::move(reason)}](const Query&, Budget) { return why; });
}

Offer accept(Assessment assessment, Provenance& whole) {
  if (const Reason* reason = std::get_if<Reason>(&assessment)) throw Declined(*reason);
  whole.add(std::get<Offer>(assessment).provenance);
  return std::get<Offer>(std::move(assessment));
}

}  // namespace nines
