// Random choices that take one word and one look-up.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace nines {

/// Whole numbers in proportion to the weights, none of them 0, that sum to 2^kDrawBits.
std::vector<std::int64_t> quantise(const std::vector<double>& weights);

struct Alias {
  std::int64_t threshold;
  std::array<std::size_t, 2> options;
};

/// Walker's alias table, in whole numbers, so that every option has exactly its quanta. Its size is a power of two.
std::vector<Alias> alias_table(std::vector<std::int64_t> quanta);

}  // namespace nines
