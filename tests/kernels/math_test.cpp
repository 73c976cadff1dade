#include "kernels/lanes/math.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace nines::kernels {
namespace {

constexpr double kFewUlps = 1e-15;

TEST(Math, LogarithmAgreesWithTheStandardLibrary) {
  for (int i = -7000; i <= 7000; ++i) {
    const double x = std::exp(i * 0.1003);
    EXPECT_NEAR(logarithm(x), std::log(x), kFewUlps * std::abs(std::log(x)));
  }
}

TEST(Math, ExponentialAgreesWithTheStandardLibrary) {
  for (int i = -7000; i <= 7000; ++i) EXPECT_NEAR(exponential(i * 0.1003) / std::exp(i * 0.1003), 1, kFewUlps);
}

TEST(Math, SmallArgumentsKeepTheirDigits) {
  for (int i = 1; i <= 2000; ++i) {
    for (const double x : {std::exp(-0.05 * i), -std::exp(-0.05 * i)}) {
      EXPECT_NEAR(log_one_plus(x) / std::log1p(x), 1, 2 * kFewUlps);
      EXPECT_NEAR(exp_minus_one(x) / std::expm1(x), 1, 2 * kFewUlps);
    }
  }
}

TEST(Math, UniformsAreNeverZeroOrOne) {
  const auto extremes = uniforms(Array<std::int64_t, 4>{{0, 0, 0xFFFFFFFF, 0xFFFFFFFF}});
  EXPECT_EQ(extremes.first, 0x1p-53);
  EXPECT_EQ(extremes.second, 1 - 0x1p-53);
}

}  // namespace
}  // namespace nines::kernels
