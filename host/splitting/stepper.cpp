#include "host/splitting/stepper.hpp"

namespace nines {

Stepper::Stepper(const detail::AnyChain& chain, bool renews) : chain_(chain), renews_(renews) {
  chain.start({[](void* self, const void* state, double /*rate*/, bool is_down) {
                 Stepper& stepper = *static_cast<Stepper*>(self);
                 std::memcpy(stepper.start_.bytes.data(), state, stepper.chain_.state_size());
                 stepper.start_.is_down = is_down;
               },
               this});
  const std::optional<double> distance = chain.distance(start_.bytes.data());
  has_distance_ = distance.has_value();
  start_.distance = distance.value_or(0);
}

Stepper::Exits Stepper::exits(const Position& position) const {
  struct Rates {
    double count = 0, total = 0, least = kernels::kInfinity;
  } rates;
  chain_.transitions(position.bytes.data(), {[](void* self, const void* /*next*/, double rate, bool /*is_down*/) {
                                               Rates& own = *static_cast<Rates*>(self);
                                               ++own.count;
                                               own.total += rate;
                                               if (rate > 0) own.least = std::min(own.least, rate);
                                             },
                                             &rates});
  return {rates.count, rates.total > 0 ? rates.least / rates.total : 1};
}

}  // namespace nines
