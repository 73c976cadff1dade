#include "bench/walks.hpp"

#include <fmt/format.h>

#include "bench/backends.hpp"
#include "bench/user_chain.hpp"

namespace nines::bench {
namespace {

std::vector<std::pair<std::string_view, Work>> kinds_of_walk() {
  const Model computer = load_model(path_of("computer"));
  const Options guided{.method = Method::guided};  // the default would solve these chains
  const Model mesh = parse_model(
      "networks.net.link = { life.mean = 1e4, repair.mean = 1 }\n"
      "networks.net.links = [[1, 2], [2, 3], [3, 4], [4, 1], [5, 1], [5, 2], [5, 3], [5, 4]]");
  const Model fleet = parse_model(
      "crews.shop.size = 24\n"
      "components.unit = { count = 348, need = 300, crew = 'shop', life.mean = 400,"
      " repair = { law = 'weibull', shape = 1.1, mean = 11 } }");
  const Model tree = parse_model(
      "toplevel T; T pand L R; L wsp A S; R wsp B S; A lambda=1e-5; B lambda=2e-5; S lambda=1e-5 dorm=0.5;");
  return {{"table", {computer, {mttf()}, guided}},
          {kPackedWalk, {computer, {mttf()}, {.method = Method::bfb}}},
#ifdef NINES_ON_CUDA
          {kUserChainWalk, {{}, {mttf()}, {.method = Method::bfb}, estimate_computing_system}},
#endif
          {"mission", {computer, {unreliability(16)}, guided}},
          {"derivatives", {computer, {mttf()}, {.wrt = {"all"}, .method = Method::guided}}},
          {"trunk and branch, one repairer", {load_model(path_of("shop-lognormal")), {unavailability()}}},
          {"trunk and branch, several repairers", {load_model(path_of("fleet-spreading")), {unavailability()}}},
          {"trunk and branch, ageing", {load_model(path_of("large-weibull")), {unavailability()}}},
          {"trunk and branch, dozens of repairers", {fleet, {unavailability()}}},
          {"event-driven", {load_model(path_of("shop-fcfs")), {unavailability()}, {.engine = "cross-entropy"}}},
          {"conditional", {load_model(path_of("fleet")), {unreliability(200)}}},
          {"RESTART", {load_model(path_of("deep-ample")), {unavailability()}, {.method = Method::restart}}},
          {"static", {mesh, {unavailability()}, {.engine = "static"}}},
          {"fault tree", {tree, {unreliability(100)}, guided}}};
}

}  // namespace

bool compare_walks(double seconds_each, std::ostream& out) {
  out << fmt::format("nines {}\n\n", version());
  const std::vector<Device> found = devices();
  for (const Device& device : found) out << fmt::format("- {}: {}\n", name_of(device.backend), device.description);
#ifdef NINES_ON_CUDA
  if (found.front().works)
    out << fmt::format("- local memory of the user's chain: {} bytes a thread\n", local_memory_of_computing_system());
#endif
  out << "\n| walk | back end | M transitions/s | s to ±0.1% | same bits |\n|---|---|---|---|---|\n";
  bool has_same_bits = true;
  for (const auto& [name, work] : kinds_of_walk()) {
    for (const BackendRow& row : compare_cpu_with_gpu(work, seconds_each)) {
      has_same_bits = has_same_bits && row.same_bits.value_or(true);
      out << fmt::format("| {} | {} | {} | {} | {} |", name, name_of(row.backend),
                         row.rate ? fmt::format("{:.4g}", *row.rate / 1e6) : row.remark,
                         row.seconds_to_target
                             ? fmt::format("{}{:.3g}", row.extrapolated ? "~" : "", *row.seconds_to_target)
                             : "",
                         row.same_bits ? (*row.same_bits ? "yes" : "NO") : "")
          << '\n'
          << std::flush;
    }
  }
  out << "\n~ marks a time extrapolated from a shorter run.\n";
  return has_same_bits;
}

std::uint64_t run_walk_once(const std::string& name) {
  for (auto [known, work] : kinds_of_walk()) {
    if (known != name) continue;
    work.options.backend = Backend::cuda;
    work.options.samples = 1'000'000;
    return run(work).transitions;
  }
  throw InputError(fmt::format("this build has no walk named \"{}\"", printable(name)));
}

}  // namespace nines::bench
