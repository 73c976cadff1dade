#include "bench/targets.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace nines::bench {
namespace {

Work reference(std::string_view model, Measure measure, Method method, std::vector<std::string> wrt = {}) {
  return {load_model(path_of(model)),
          {measure},
          {.wrt = std::move(wrt), .method = method, .backend = Backend::cpu, .threads = 1}};
}

/// Unlike pairs on one shared crew.
Work many_types(int types) {
  Work work{{}, {mttf()}, {.method = Method::bfb, .backend = Backend::cpu, .threads = 1}};
  work.model.add_crew({"shop", 1, Discipline::shared});
  for (int t = 0; t < types; ++t) {
    work.model.add({.name = fmt::format("t{}", t),
                    .count = 2,
                    .life = exponential(1e-5 * (1 + t % 7)),
                    .repair = exponential(1 + t % 3),
                    .crew = "shop"});
  }
  return work;
}

/// How many times as many transitions a second the first does.
double speed_ratio(const Work& first, const Work& second, double seconds) {
  const auto [one, other] = race(lasting(first, seconds), lasting(second, seconds));
  return rate_of(one) / rate_of(other);
}

/// How many times as long the first takes, for the same number of samples.
double time_ratio(Work first, Work second, std::optional<std::uint64_t> samples) {
  first.options.samples = second.options.samples = samples;
  const auto [one, other] = race(first, second);
  return one.seconds / other.seconds;
}

void add_kernel_targets(std::vector<TargetRow>& rows, const Yardstick& yardstick,
                        const std::vector<BackendRow>& computer, double seconds) {
  for (const BackendRow& row : computer) {
    const double target = row.device == "AVX3 x 1" ? 35 : row.device == "AVX2 x 1" ? 12 : 0;
    if (target > 0)
      rows.push_back({"computer, mttf, bfb, " + row.device, "transitions/s over the yardstick's",
                      row.rate.value_or(0) / yardstick.rate(), target});
  }
  rows.push_back(
      {"computer, mttf, auto, one thread", "transitions/s over the yardstick's",
       rate_of(fastest_run(lasting(reference("computer", mttf(), Method::automatic), seconds))) / yardstick.rate(), 8});
  const Work one = reference("computer", mttf(), Method::bfb);
  Work two = one;
  two.options.threads = 2;
  rows.push_back({"computer, mttf, bfb", "two threads over one",
                  time_ratio(one, two, lasting(one, 2 * seconds).options.samples), 1.8});

  for (const auto& [name, vectors] :
       {std::pair("crew-priority, mttf, bfb", reference("crew-priority", mttf(), Method::bfb)),
        std::pair("computer, mttf, guided", reference("computer", mttf(), Method::guided)),
        std::pair("computer, unreliability(16)", reference("computer", unreliability(16), Method::automatic)),
        std::pair("computer, mttf, --wrt all", reference("computer", mttf(), Method::automatic, {"all"}))}) {
    Work scalar = vectors;
    scalar.options.backend = Backend::scalar;
    rows.push_back({name, "cpu over scalar", speed_ratio(vectors, scalar, seconds), 3});
  }
}

void add_scaling_targets(std::vector<TargetRow>& rows, double seconds) {
  for (const Method method : {Method::automatic, Method::bfb}) {
    const Work plain = reference("computer", mttf(), method);
    const Work with_slopes = reference("computer", mttf(), method, {"all"});
    rows.push_back({fmt::format("computer, mttf, {}", name_of(method)), "time with --wrt all over without",
                    time_ratio(with_slopes, plain, lasting(plain, seconds).options.samples), 3, true});
  }
  const Work few = many_types(20);
  const Work many = many_types(200);
  rows.push_back({"200 types against 20, bfb", "cost of a transition", speed_ratio(few, many, seconds), 4, true});
  rows.push_back({"200 types against 20, bfb", "time of the shortest run", time_ratio(many, few, 1), 15, true});
}

void add_fleet_targets(std::vector<TargetRow>& rows, double seconds) {
  for (const Fleet& fleet : {Fleet{20, 3, 1}, Fleet{200, 7, 10}, Fleet{2000, 33, 100}, Fleet{20'000, 235, 1000}}) {
    Work work = reference("fleet", unavailability(), Method::naive);
    work.model.set("units", fleet.units).set("spare", fleet.spare).set("crew", fleet.crew);
    work.options.samples = static_cast<std::uint64_t>(seconds * (3e6 + 1000 * fleet.units));  // outlasts the set-up
    double calendar = 0;
    double ours = 0;
    for (int repeat = 0; repeat < kRepeats; ++repeat) {
      calendar = std::max(calendar, run_calendar(fleet, static_cast<long>(6e6 * seconds)).rate());
      ours = std::max(ours, rate_of(estimate(work.model, work.measures, work.options)));
    }
    rows.push_back(
        {fmt::format("fleet of {}, naive", fleet.units), "transitions/s over the calendar's", ours / calendar, 1});
  }
}

void add_process_targets(std::vector<TargetRow>& rows, const Yardstick& yardstick) {
  struct Case {
    std::string model;
    std::vector<std::string> arguments;
    std::string error = "0.001";
    double cycles = 5e5;
  };
  for (const Case& one : std::vector<Case>{{"pairs", {"--measure", "unavailability"}},
                                           {"computer-plain", {"--measure", "unavailability"}},
                                           {"deep-ample", {"--measure", "unavailability", "--set", "n=12"}},
                                           {"computer-plain", {"--measure", "mttf"}},
                                           {"computer-plain", {"--measure", "unreliability", "--time", "1024"}},
                                           {"large-weibull", {"--measure", "unavailability"}, "0.01", 2e7}}) {
    std::vector<std::string> arguments{"run", path_of(one.model), "--rel-error", one.error, "--backend", "cpu"};
    arguments.insert(arguments.end(), one.arguments.begin(), one.arguments.end());
    rows.push_back({fmt::format("{}, {}, auto to ±{:g}%", one.model, one.arguments[1], 100 * std::stod(one.error)),
                    fmt::format("CPU time over {:g} M yardstick cycles", one.cycles / 1e6),
                    process_seconds(arguments) / yardstick.seconds_for(one.cycles), 1, true});
  }
}

}  // namespace

std::vector<TargetRow> measure_targets(const Yardstick& yardstick, const std::vector<BackendRow>& computer,
                                       double seconds_each) {
  std::vector<TargetRow> rows;
  add_kernel_targets(rows, yardstick, computer, seconds_each);
  add_scaling_targets(rows, seconds_each);
  add_fleet_targets(rows, seconds_each);
  add_process_targets(rows, yardstick);
  return rows;
}

std::vector<TargetRow> compare_with(const std::string& other_program) {
  using Words = std::vector<std::string>;
  std::vector<TargetRow> rows;
  double our_sum = 0;
  double their_sum = 0;
  for (const Words& run :
       {Words{"computer", "--measure", "unavailability", "--rel-error", "1e-4"},
        Words{"computer", "--time", "16", "--rel-error", "1e-4"},
        Words{"deep-ample", "--measure", "unavailability", "--set", "n=12", "--rel-error", "1e-4"},
        Words{"deep-mixed", "--measure", "unavailability", "--set", "extra=6", "--rel-error", "1e-4"},
        Words{"computer", "--measure", "mttf", "--wrt", "all", "--rel-error", "1e-3"}}) {
    Words arguments{"run", "--threads", "1", path_of(run.front())};
    arguments.insert(arguments.end(), run.begin() + 1, run.end());
    const double ours = process_seconds(arguments);
    const double theirs = process_seconds(arguments, other_program);
    our_sum += ours;
    their_sum += theirs;
    rows.push_back({fmt::format("`{}`", fmt::join(run, " ")), "CPU time over the other's", ours / theirs, 1, true});
  }
  rows.push_back({"all five", "CPU time over the other's", our_sum / their_sum, 0.2, true});
  return rows;
}

}  // namespace nines::bench
