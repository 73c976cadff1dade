// How to run. The defaults suit every model.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

namespace nines {

enum class Method { automatic, naive, fb, bfb, dis, msdis, uniformization, restart, guided };
enum class Importance { automatic, distance, fraction, guide };
enum class Backend { automatic, cuda, cpu, scalar };

struct Progress {
  double seconds = 0;
  std::uint64_t transitions = 0;
  double rel_error = 0;                ///< the widest interval's; infinite until there is one
  std::optional<double> seconds_left;  ///< a forecast
};

/// Processes that share one run. nines/mpi.hpp has one for an MPI communicator.
class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;
  /// Every member's bytes, in order of rank. All members call it together.
  virtual std::vector<std::vector<std::byte>> all_gather(std::span<const std::byte> mine) = 0;
  /// Among the members on this machine, which share out its GPUs.
  virtual int local_rank() const { return 0; }
  virtual int local_size() const { return 1; }
};

struct Options {
  /// Stop when every interval's half-width is at most this share of its estimate.
  double rel_error = 0.01;
  double confidence = 0.95;
  /// Take this many samples for each result instead.
  std::optional<std::uint64_t> samples = {};
  /// 60 by default, or no limit with `samples`.
  std::optional<double> max_seconds = {};
  std::uint64_t seed = 1;
  /// Also give derivatives: parameters, "TYPE.failure_rate", "TYPE.repair_rate", or "all".
  std::vector<std::string> wrt = {};

  Method method = Method::automatic;
  std::optional<double> bias = {};  ///< of fb, bfb, dis, msdis and uniformization
  double candidate_rate = 5;        ///< uniformization: candidate events for each repair time
  int branches = 4;                 ///< uniformization: biased cycles for each plain one
  Importance importance = Importance::automatic;
  std::vector<double> thresholds = {};  ///< restart: ascending values of the importance function
  std::vector<int> splits = {};         ///< restart: a factor for each threshold, or one for all

  Backend backend = Backend::automatic;
  int threads = 0;                 ///< 0 for all the cores allowed
  std::string vector_target = {};  ///< for `cpu`, such as "AVX2"; the best by default
  std::vector<int> devices = {};   ///< for `cuda`; all that are visible by default
  Team* team = nullptr;

  /// Called on the calling thread several times a second. Returning false ends the run early.
  std::function<bool(const Progress&)> on_progress = {};
  std::stop_token stop = {};
  /// Also find the likeliest ways to fail, for the first measure, and where each reward is lost.
  bool explain = false;
  /// Saves the run here as it goes, and goes on from it if it exists.
  std::filesystem::path checkpoint = {};
  /// `automatic` solves a chain that is small enough, and takes no samples. With `wrt` it does so only if this is set,
  /// as the command line has it: programs written for release 0.1.0 count on samples there.
  bool solves_derivatives = false;
  /// From when `max_seconds` counts, if not from the call. Each value of a sweep counts from its own start.
  std::optional<std::chrono::steady_clock::time_point> started = {};
  /// One of engines(), which every part must then use. By default the planner picks one for each.
  std::string engine = {};
  /// Also rank the components for the first measure, which must be a probability.
  bool rank = false;
};

std::string_view name_of(Method method);
std::string_view name_of(Importance importance);
std::string_view name_of(Backend backend);
Method parse_method(std::string_view name);
Importance parse_importance(std::string_view name);
Backend parse_backend(std::string_view name);

}  // namespace nines
