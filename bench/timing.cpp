#include "bench/timing.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

namespace nines::bench {
namespace {

Report run(const Work& work) { return estimate(work.model, work.measures, work.options); }

Report faster(const Report& best, const Work& work) { return std::ranges::min(best, run(work), {}, &Report::seconds); }

}  // namespace

std::string path_of(std::string_view model) { return std::string(NINES_MODELS "/").append(model) + ".toml"; }

Report fastest_run(const Work& work) {
  Report best = run(work);
  for (int repeat = 1; repeat < kRepeats; ++repeat) best = faster(best, work);
  return best;
}

std::pair<Report, Report> race(const Work& first, const Work& second) {
  std::pair best(run(first), run(second));
  for (int repeat = 1; repeat < 2 * kRepeats; ++repeat) best = {faster(best.first, first), faster(best.second, second)};
  return best;
}

Work lasting(Work work, double seconds) {
  work.options.max_seconds = 20 * seconds;
  std::optional<double> set_up;  // with its pilot runs, which must not be most of what is timed
  for (double samples = 4096;;) {
    work.options.samples = static_cast<std::uint64_t>(samples);
    const double took = run(work).seconds;
    if (!set_up) set_up = took;
    const double wanted = std::min(std::max(seconds, 6 * *set_up), 10 * seconds);
    if (took >= 0.7 * wanted) return work;
    samples *= std::min(wanted / took, 16.0);
  }
}

double worst_error(const Report& report) {
  double worst = 0;
  for (const Result& result : report.results) {
    const double error = (result.upper - result.lower) / 2 / std::abs(result.estimate);
    worst = std::isnan(error) ? HUGE_VAL : std::max(worst, error);
  }
  return worst;
}

double process_seconds(std::vector<std::string> arguments, const std::string& program) {
  arguments.insert(arguments.begin(), program);
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  double best = HUGE_VAL;
  for (int repeat = 0; repeat < kRepeats; ++repeat) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child = 0;
    const int error = posix_spawn(&child, words.front(), &actions, nullptr, words.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    int status = 0;
    rusage usage{};
    if (error != 0 || wait4(child, &status, 0, &usage) != child || status != 0)
      throw RunError("nines did not converge on " + arguments.at(2));
    const auto seconds = [](timeval time) {
      return static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_usec);
    };
    best = std::min(best, seconds(usage.ru_utime) + seconds(usage.ru_stime));
  }
  return best;
}

}  // namespace nines::bench
