// One set of known answers, for every back end.
#include "kernels/cpu/cpu_launcher.hpp"
#include "kernels/cuda/cuda_launcher.hpp"
#include "kernels/lanes/one_lane.hpp"
#include "tests/support/checks.hpp"

namespace nines::test {
namespace {

using Block = std::array<std::uint32_t, 4>;

struct KnownAnswer {
  kernels::Counter at;
  std::uint32_t lane;
  Block words;
};

// The test vectors of Random123. The first is also cuRAND's seed 0, subsequence 0.
constexpr std::array<KnownAnswer, 3> kAnswers{{
    {{0, 0, 0, 0}, 0, {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
    {{~0ULL, ~0U, ~0U, ~0U}, ~0U, {0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}},
    {{0x299f31d0a4093822, 0x243f6a88, 0x85a308d3, 0x03707344},
     0x13198a2e,
     {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}},
}};

template <class Real>
Block one_lane_words(const kernels::Counter& at, std::uint32_t lane) {
  Block block{};
  std::ranges::copy(kernels::OneLane<Real>::random_words(at, lane).items, block.begin());
  return block;
}

TEST(Philox, OneLaneGivesTheKnownAnswers) {
  for (const KnownAnswer& answer : kAnswers) {
    EXPECT_EQ(one_lane_words<float>(answer.at, answer.lane), answer.words);
    EXPECT_EQ(one_lane_words<double>(answer.at, answer.lane), answer.words);
  }
}

TEST(Philox, EveryVectorTargetGivesThemInEveryLane) {
  for (const kernels::VectorTarget* target : kernels::vector_targets()) {
    for (const KnownAnswer& answer : kAnswers) {
      for (const bool wide : {false, true}) {
        const std::uint32_t first = answer.lane / kernels::kWidestVector * kernels::kWidestVector;
        std::array<Block, kernels::kWidestVector> blocks{};
        target->random_words(answer.at, first, wide, blocks.front().data());
        EXPECT_EQ(blocks.at(answer.lane - first), answer.words) << kernels::name_of(*target);
        for (std::uint32_t i = 0; i < blocks.size(); ++i)
          EXPECT_EQ(blocks.at(i), one_lane_words<float>(answer.at, first + i));
      }
    }
  }
}

using CudaPhilox = OnGpu;

TEST_F(CudaPhilox, GivesTheKnownAnswers) {
  for (const KnownAnswer& answer : kAnswers)
    EXPECT_EQ(kernels::cuda_random_words(answer.at, answer.lane), answer.words);
}

}  // namespace
}  // namespace nines::test
