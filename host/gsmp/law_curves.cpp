#include "host/gsmp/law_curves.hpp"

#include "host/events/curves.hpp"
#include "host/model/budget.hpp"

namespace nines {

using kernels::gsmp::Curve;
using kernels::gsmp::Word;

Word LawCurves::add(const std::function<double(double)>& function, const std::function<double(double)>& density) {
  constexpr int kEach = 1 << Curve::kBits;
  double error = 0;
  for (int piece = 0; piece < Curve::kPieces; ++piece) {
    const double width = std::ldexp(1.0 / kEach, Curve::kLowestOctave + piece / kEach);
    const double from = width * (kEach + piece % kEach);
    const Cubic cubic = cubic_through(function, from, width);
    error += cubic.error * width * density(from + width / 2);
    kernels::gsmp::Record& record = pieces.emplace_back();
    for (int i = 0; i < 4; ++i) record[i] = kernels::as_bits(static_cast<float>(cubic.coefficients[i]));
  }
  if (!(error < kLawCurveError)) throw Declined("a law has a corner that cubics cannot follow");
  return static_cast<Word>(pieces.size() - Curve::kPieces);
}

Word LawCurves::add_inverse(const Distribution& law) {
  return add([&](double hazard) { return law.view().age_at(hazard); },
             [&](double hazard) { return kernels::exponential(-hazard) / law.law.mean; });
}

void LawCurves::add_life(const GsmpLayout::Ageing& ageing, kernels::gsmp::AgeingGroup& group) {
  constexpr double kLastHazard = 25;  // which no draw reaches
  constexpr double kRange = 255;      // of a curve
  const auto known = std::ranges::find_if(lives_, [&](const auto& life) {
    const kernels::Law& a = life.first.life.law;
    const kernels::Law& b = ageing.life.law;
    return std::tie(a.family, a.scale, a.shape, a.location, a.mean, life.first.first_age, life.first.oldest) ==
               std::tie(b.family, b.scale, b.shape, b.location, b.mean, ageing.first_age, ageing.oldest) &&
           std::ranges::equal(life.first.life.phases, ageing.life.phases, [](kernels::Phase x, kernels::Phase y) {
             return std::tie(x.probability, x.rate, x.family, x.shape, x.location) ==
                    std::tie(y.probability, y.rate, y.family, y.shape, y.location);
           });
  });
  if (known != lives_.end()) {
    group = known->second;
    return;
  }
  const kernels::LawView life = ageing.life.view();
  const double first = ageing.first_age > 0 ? life.hazard(ageing.first_age).cumulative : 0;
  if (first > kLastHazard) throw Declined("a unit starts at an age that it all but never reaches");
  double scale = std::min(life.age_at(first + kLastHazard), ageing.oldest) / kRange;
  // The corner at which a hazard sets in goes to the edge of a piece.
  if (const double corner = life.law.location / scale; corner > 1) {
    const double width = std::ldexp(1.0, std::ilogb(corner) - Curve::kBits);
    scale = life.law.location / (std::floor(corner / width) * width);
  }
  group.per_age = static_cast<float>(1 / scale);
  group.life = add_inverse(ageing.life);
  const double failures = -kernels::exp_minus_one(-life.hazard(scale * kRange).cumulative);
  group.hazard =
      add([&](double x) { return life.hazard(x / group.per_age).rate; },
          [&](double x) { return kernels::exponential(-life.hazard(x * scale).cumulative) * scale / failures; });
  group.first_age = static_cast<float>(ageing.first_age);
  group.first_cumulative = static_cast<float>(first);
  group.bias_bound = static_cast<float>(bias_bound(life));
  lives_.emplace_back(ageing, group);
}

}  // namespace nines
