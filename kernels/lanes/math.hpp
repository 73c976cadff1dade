// Elementary functions from + − × ÷ alone, so that every back end gets the same bits.
// They are good to a few units in the last place.
#pragma once

#include "kernels/lanes/one_lane.hpp"

namespace nines::kernels {

inline constexpr double kLn2High = 6.93147180369123816490e-01;  // exact when multiplied by an exponent
inline constexpr double kLn2Low = 1.90821492927058770002e-10;

template <class Real>
concept Single = std::is_same_v<Real, float> || std::is_same_v<typename Real::Real, float>;

/// 2 atanh(s) for |s| ≤ 0.172, by its series, in two halves that the processor can overlap.
template <class Real>
NINES_FN Real twice_atanh(Real s) {
  const Real z = s * s;
  const Real zz = z * z;
  const Real even = 1.0 / 3 + zz * (1.0 / 7 + zz * (1.0 / 11 + zz * (1.0 / 15 + zz * (1.0 / 19))));
  const Real odd = 1.0 / 5 + zz * (1.0 / 9 + zz * (1.0 / 13 + zz * (1.0 / 17 + zz * (1.0 / 21))));
  return 2.0 * (s + s * z * (even + z * odd));
}

/// For finite x > 0. Zero gives about −709.
template <class Real>
NINES_FN Real logarithm(Real x) {
  constexpr std::int64_t kOne = 0x3FF0000000000000;
  constexpr std::int64_t kRootOfHalf = 0x3FE6A09E667F3BCD;
  constexpr std::int64_t kFraction = 0x000FFFFFFFFFFFFF;
  const auto shifted = as_bits(x) + (kOne - kRootOfHalf);
  const Real exponent = to_real(shifted >> 52) - 1023.0;
  const Real m = from_bits((shifted & kFraction) + kRootOfHalf);
  return exponent * kLn2High + (twice_atanh((m - 1.0) / (m + 1.0)) + exponent * kLn2Low);
}

template <Single Real>
NINES_TINY Real logarithm(Real x) {
  constexpr std::uint32_t kOne = 0x3F800000, kRootOfHalf = 0x3F3504F3, kFraction = 0x007FFFFF;
  const auto shifted = as_bits(x) + (kOne - kRootOfHalf);
  const Real m = from_bits((shifted & kFraction) + kRootOfHalf);
  const Real s = (m - 1.0F) / (m + 1.0F);
  const Real z = s * s;
  return (to_real(shifted >> 23) - 127.0F) * 0.693147181F +
         s * (2.0F + z * (2.0F / 3 + z * (2.0F / 5 + z * (2.0F / 7))));
}

/// log(1 + x), exact near 0.
template <class Real>
NINES_FN Real log_one_plus(Real x) {
  return select(x > -0.25 && x < 0.25, twice_atanh(x / (2.0 + x)), logarithm(1.0 + x));
}

/// e^r − 1 for |r| ≤ 0.35, by its series.
template <class Real>
NINES_FN Real small_exp_minus_one(Real r) {
  const Real z = r * r;
  const Real even =
      1.0 / 2 + z * (1.0 / 24 + z * (1.0 / 720 + z * (1.0 / 40320 + z * (1.0 / 3628800 + z * (1.0 / 479001600)))));
  const Real odd =
      1.0 / 6 + z * (1.0 / 120 + z * (1.0 / 5040 + z * (1.0 / 362880 + z * (1.0 / 39916800 + z * (1.0 / 6227020800)))));
  return r + z * (even + r * odd);
}

template <Single Real>
NINES_TINY Real small_exp_minus_one(Real r) {
  const Real z = r * r;
  return r + z * ((1.0F / 2 + z * (1.0F / 24 + z * (1.0F / 720))) + r * (1.0F / 6 + z * (1.0F / 120)));
}

/// Saturates beyond ±87.
template <Single Real>
NINES_TINY Real exponential(Real x) {
  const Real bounded = lesser(greater(x, Real(-87.0F)), Real(87.0F));
  const auto biased = to_int(bounded * 1.44269504F + 127.5F);
  const Real exponent = to_real(biased) - 127.0F;
  return (1.0F + small_exp_minus_one((bounded - exponent * 0.693359375F) + exponent * 2.12194440e-4F)) *
         from_bits(biased << 23);
}

/// Saturates beyond ±708.
template <class Real>
NINES_FN Real exponential(Real x) {
  const Real bounded = lesser(greater(x, -708.0), 708.0);
  const auto biased = to_int(bounded * 1.4426950408889634 + 1023.5);
  const Real exponent = to_real(biased) - 1023.0;
  const Real rest = (bounded - exponent * kLn2High) - exponent * kLn2Low;
  return (1.0 + small_exp_minus_one(rest)) * from_bits(biased << 52);
}

/// e^x − 1, exact near 0.
template <class Real>
NINES_FN Real exp_minus_one(Real x) {
  return select(x > -0.35 && x < 0.35, small_exp_minus_one(x), exponential(x) - 1.0);
}

template <Single Real>
NINES_TINY Real exp_minus_one(Real x) {
  return select(x > -0.35F && x < 0.35F, small_exp_minus_one(x), exponential(x) - 1.0F);
}

/// To 0.005, from the bits of x > 0.
NINES_TINY double rough_logarithm(double x) {
  const double fraction = to_real(as_bits(x) & ((Id{1} << 52) - 1)) * 0x1p-52;
  return (to_real(as_bits(x)) * 0x1p-52 - 1023 + 0.3466 * fraction * (1 - fraction)) * kLn2High;
}
NINES_TINY double rough_exponential(double x) {
  const double octaves = lesser(greater(x * (1 / kLn2High), -900.0), 900.0) + 1023;
  const double fraction = octaves - to_real(to_int(octaves));
  return from_bits(to_int((octaves - 0.3431 * fraction * (1 - fraction)) * 0x1p52));
}

template <class Real>
struct UniformPair {
  Real first, second;
};

/// Two 52-bit numbers strictly between 0 and 1.
template <class Int>
NINES_FN auto uniforms(const Array<Int, 4>& words) {
  const auto join = [](Int high, Int low) { return (to_real((high << 20) | (low >> 12)) + 0.5) * 0x1p-52; };
  return UniformPair<decltype(to_real(words[0]))>{join(words[0], words[1]), join(words[2], words[3])};
}

}  // namespace nines::kernels
