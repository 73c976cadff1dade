// A CUDA program with a chain of its own: the same bits everywhere, clear errors, and a context that stays usable.
#include <iostream>
#include <nines/device.cuh>

namespace triplex {

namespace device = nines::device;
using nines::Backend;
using nines::Method;

/// Three units with one repairer, and a transition that never happens. With two failed it emits `odd_count` more.
struct Triplex {
  using State = std::uint8_t;
  double failure = 0.01, odd_rate = 0;
  int odd_count = 1;

  __host__ __device__ static State start() { return 0; }
  __host__ __device__ static bool down(State failed) { return failed == 3; }
  __host__ __device__ static double distance(State failed) { return 3 - failed; }
  __host__ __device__ static bool is_failure(State from, State to) { return to > from; }
  template <class Emit>
  __host__ __device__ void transitions(State failed, const Emit& emit) const {
    if (failed < 3) emit(static_cast<State>(failed + 1), (3 - failed) * failure);
    if (failed > 0) emit(static_cast<State>(failed - 1), 1);
    for (int i = 0; failed == 2 && i < odd_count; ++i) emit(State{3}, odd_rate);
  }
  std::vector<nines::ChainParameter> parameters() const { return {{"failure", failure, true}}; }
  __host__ __device__ double rate_derivative(int /*parameter*/, State from, State to, double rate) const {
    return to > from ? rate / failure : 0;
  }
};

struct HitSample {
  __host__ __device__ device::Values<2> operator()(device::Random& random) const {
    const device::Cycle cycle = device::run_cycle(Triplex{}, {device::Sampler::balanced, 0.5}, random, 0);
    return {{cycle.hit ? cycle.weight : 0, cycle.derivative(cycle.hit ? 1 : 0)}};
  }
};

}  // namespace triplex

namespace {

using namespace triplex;

void require(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error("failed: " + what);
}

void compare_bits(const std::vector<nines::Measure>& measures, nines::Options options, cudaStream_t stream) {
  options.samples = 2000;
  options.backend = Backend::cuda;
  const nines::Report on_gpu = device::estimate(Triplex{}, measures, options, stream);
  options.backend = Backend::cpu;
  const std::string name(nines::name_of(options.method));
  require(on_gpu.backend == "cuda", name + " runs on the GPU");
  for (const nines::Report& other :
       {device::estimate(Triplex{}, measures, options), nines::estimate(Triplex{}, measures, options)}) {
    for (std::size_t i = 0; i < other.results.size(); ++i)
      require(other.results[i].estimate == on_gpu.results.at(i).estimate, name + " gives the same bits");
  }
}

void require_refusal(const Triplex& chain, const std::string& words, cudaStream_t stream) {
  std::string message;
  try {
    device::estimate(chain, {nines::mttf()}, {.samples = 256, .method = Method::bfb, .backend = Backend::cuda}, stream);
  } catch (const nines::InputError& error) {
    message = error.what();
  }
  require(message.find(words) != std::string::npos, "the error says: " + words);
  require(cudaStreamSynchronize(stream) == cudaSuccess && cudaGetLastError() == cudaSuccess, "the context is usable");
}

/// Each check allows 4.5 standard errors of under 0.66%: a false alarm once in 150,000 seeds.
void check_parts(cudaStream_t stream) {
  const auto chance = [](double failure) {
    const double second = 2 * failure / (1 + 2 * failure);
    const double third = failure / (1 + failure);
    return second * third / (1 - second * (1 - third));
  };
  device::Simulation on_gpu({.backend = Backend::cuda}, stream);
  device::Simulation on_cpu({.backend = Backend::cpu});
  const std::vector<nines::Linear> means = on_gpu.means(HitSample{}, 100'000);
  require(means[0].value == on_cpu.means(HitSample{}, 100'000)[0].value, "the parts give the same bits");
  const std::vector truths{chance(0.01), (chance(0.01001) - chance(0.00999)) / 2e-5};
  for (std::size_t i = 0; i < truths.size(); ++i) {
    const device::Estimate found = on_gpu.interval(means[i]);
    require(found.std_error < 0.0066 * truths[i] && std::abs(found.value - truths[i]) < 4.5 * found.std_error,
            "the parts are right");
  }
}

}  // namespace

/// With an argument it checks the parts alone.
int main(int argc, char** /*argv*/) try {
  constexpr int kSkipped = 77;
  cudaStream_t stream = nullptr;
  if (cudaStreamCreate(&stream) != cudaSuccess) return kSkipped;
  check_parts(stream);
  if (argc > 1) return 0;
  for (const double rate : {-1e-9, std::numeric_limits<double>::quiet_NaN(), std::numeric_limits<double>::infinity()})
    require_refusal({.odd_rate = rate}, "must be finite and not negative", stream);
  require_refusal({.odd_count = nines::kMostTransitions}, "more than 65536 transitions", stream);

  compare_bits({nines::mttf()}, {.method = Method::bfb}, stream);
  compare_bits({nines::mttf()}, {.method = Method::dis}, nullptr);
  compare_bits({nines::unavailability()}, {.method = Method::fb}, stream);
  compare_bits({nines::unreliability(20), nines::unreliability_upper_bound(1e4)},
               {.wrt = {"all"}, .method = Method::bfb}, stream);
  return 0;
} catch (const nines::DeviceError& error) {
  std::cerr << "DeviceError: " << error.what() << '\n';
  return 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
