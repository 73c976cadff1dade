#include "host/cli/commands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iostream>
#include <set>

#include "host/cli/progress_bar.hpp"
#include "host/cli/request.hpp"

namespace nines::cli {
namespace {

bool leads(const Team* team) { return team == nullptr || team->rank() == 0; }

void print(const std::string& text, const Team* team) {
  if (leads(team) && !(std::cout << text << std::flush)) throw RunError("cannot write to standard output");
}

/// A launcher gives standard input to rank 0 alone.
std::string standard_input(Team* team) {
  constexpr std::size_t kMostRead = std::size_t{9} << 20;  // past the limit on a model's size
  std::string bytes;
  for (char c = 0; leads(team) && bytes.size() < kMostRead && std::cin.get(c);) bytes += c;
  if (team == nullptr) return bytes;
  const std::vector<std::byte> shared = team->all_gather(std::as_bytes(std::span(bytes))).front();
  return {reinterpret_cast<const char*>(shared.data()), shared.size()};
}

Model model_of(const Request& request) {
  return with_settings(
      request.model == "-" ? parse_model(standard_input(request.options.team), "stdin") : load_model(request.model),
      request);
}

std::string device_list() {
  std::string text;
  for (const Device& device : devices()) {
    text += fmt::format("{:<8}{:<13}{}\n", name_of(device.backend), device.works ? "works" : "unavailable",
                        device.description);
  }
  return text;
}

/// The bar is gone by the time this returns.
template <class Work>
auto with_progress(Options options, const Work& work) {
  ProgressBar bar(leads(options.team));
  options.on_progress = [&](const Progress& progress) { return bar.show(progress); };
  return work(options);
}

void print(Study study, const Request& request) {
  std::set<std::string> warnings;
  for (Report& report : study.reports) {
    if (!request.options.explain) drop_explanations(report);
    for (const std::string& warning : report.warnings) {
      if (leads(request.options.team) && warnings.insert(warning).second)
        std::cerr << "nines: warning: " << warning << '\n';
    }
  }
  print(request.format == Format::json  ? to_json(study)
        : request.format == Format::csv ? to_csv(study)
                                        : to_table(study),
        request.options.team);
}

ExitStatus run(const Request& request) {
  Team* const team = request.options.team;
  // A terminal or a pipe may keep the program waiting. A signal then ends it, and that time does not count.
  std::optional<SignalCatcher> catcher;
  Options wanted = request.options;
  if (std::error_code ignored; std::filesystem::is_regular_file(request.model, ignored)) {
    catcher.emplace();
    wanted.started = std::chrono::steady_clock::now();
  }
  const Model model = model_of(request);
  if (!catcher) {
    catcher.emplace();
    wanted.started = std::chrono::steady_clock::now();
  }

  Study study;
  try {
    study = with_progress(wanted, [&](const Options& options) { return study_of(request, model, options); });
  } catch (const DeviceLost& lost) {
    if (std::ranges::any_of(lost.partial().results, [](const Result& result) { return result.samples > 0; }))
      print({.reports = {lost.partial()}}, request);
    throw;
  }
  print(study, request);

  if (!request.report.empty()) {
    const std::string page =
        with_progress(wanted, [&](const Options& options) { return page_of(study, request, model, options); });
    if (leads(team)) write_file(request.report, page);
  }
  return study.converged() ? kDone : kNotConverged;
}

std::string check(const Request& request) {
  constexpr double kSecondsToPlan = 2;
  if (!request.study.sweeps.empty()) throw InputError("--sweep: check plans for one value; give it with --set");
  if (!request.cases.empty() || request.study.uncertainty || request.study.solve)
    throw InputError("check plans for one case, so it takes no --cases, --uncertainty or --solve; give it with --set");
  const Model model = model_of(request);
  Options options = request.options;
  options.max_seconds = options.max_seconds.value_or(kSecondsToPlan);
  options.team = nullptr;
  const std::string description = describe(model);
  return description + '\n' + describe_plan(model, measures_of(request, model), options);
}

ExitStatus list_cuts(const Request& request) {
  const Model model = model_of(request);
  const SignalCatcher catcher;
  const std::optional<double> time =
      request.times.empty() ? std::nullopt : std::optional(parse_time(model, request.times.front()));
  const CutSets cuts = with_progress(request.options, [&](Options options) {
    options.team = nullptr;
    return minimal_cut_sets(model, time, request.limit, options);
  });
  for (const std::string& warning : request.format == Format::csv ? cuts.warnings : std::vector<std::string>{})
    std::cerr << "nines: warning: " << warning << '\n';
  print(request.format == Format::json  ? to_json(cuts)
        : request.format == Format::csv ? to_csv(cuts)
                                        : to_table(cuts),
        request.options.team);
  return cuts.count || !cuts.cuts.empty() ? kDone : kNotConverged;
}

ExitStatus dispatch(const std::vector<std::string>& arguments, Team* team) {
  std::variant<Request, Help> parsed = parse_arguments(arguments);
  Request* const request = std::get_if<Request>(&parsed);
  if (request != nullptr) request->options.team = team;
  if (request != nullptr && request->command == Command::run) return run(*request);
  if (request != nullptr && request->command == Command::cuts) return list_cuts(*request);
  print(request == nullptr                   ? std::get<Help>(parsed)
        : request->command == Command::check ? check(*request)
                                             : device_list(),
        team);
  return kDone;
}

}  // namespace

Outcome run_command(const std::vector<std::string>& arguments, Team* team) {
  try {
    return {dispatch(arguments, team)};
  } catch (const InputError& error) {
    return {kBadInput, fmt::format("nines: {}\n", error.what())};
  } catch (const std::bad_alloc&) {
    return {kRunFailed, "nines: out of memory\n"};
  } catch (const std::exception& error) {
    return {kRunFailed, fmt::format("nines: {}\n", error.what())};
  }
}

}  // namespace nines::cli
