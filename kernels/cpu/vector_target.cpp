// Compiled once for each instruction set, with NINES_VECTOR_TARGET naming the object that it defines.
#include "kernels/cpu/run_task.hpp"
#include "kernels/cpu/vector_lanes.hpp"
#include "kernels/walks.hpp"

namespace nines::kernels {
namespace {

using HWY_NAMESPACE::VectorLanes;

/// Once all of a walk is inlined, the job's fields need not be read again after every store.
template <class Walk>
#if HWY_TARGET <= HWY_AVX3 && !defined(__SANITIZE_ADDRESS__)  // it adds a minute to the build for each target
[[gnu::flatten]]
#endif
[[gnu::noinline]] TaskEnd
run_inlined(const Task& task) {
  return run_task<Walk>(task);
}

TaskEnd run(const Task& task) {
  return with_markov_walk<VectorLanes>(*task.job,
                                       [&]<class Walk>(std::type_identity<Walk>) { return run_inlined<Walk>(task); });
}

template <class L>
void draw(const Counter& at, std::uint32_t first_lane, std::uint32_t* words) {
  constexpr auto kWidth = static_cast<std::uint32_t>(L::kWidth);
  for (std::uint32_t first = 0; first < kWidestVector; first += kWidth) {
    const auto block = L::random_words(at, L::numbered_from(first_lane + first));
    for (int w = 0; w < 4; ++w) {
      alignas(kWidestVectorBytes) Array<typename L::Scalar, L::kWidth> cells;
      L::store(cells.items, block[w]);
      for (int lane = 0; lane < L::kWidth; ++lane) {
        words[4 * first + static_cast<std::uint32_t>(4 * lane + w)] =
            static_cast<std::uint32_t>(same_bits<IntLike<typename L::Scalar>>(cells[lane]));
      }
    }
  }
}

void random_words(const Counter& at, std::uint32_t first_lane, bool wide, std::uint32_t* words) {
  (wide ? draw<VectorLanes<double>> : draw<VectorLanes<float>>)(at, first_lane, words);
}

}  // namespace

extern const VectorTarget NINES_VECTOR_TARGET;
const VectorTarget NINES_VECTOR_TARGET{HWY_TARGET, run, random_words};

}  // namespace nines::kernels
