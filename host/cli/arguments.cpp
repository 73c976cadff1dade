#include "host/cli/arguments.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <charconv>
#include <cmath>

namespace nines::cli {
namespace {

template <class Number>
std::optional<Number> read_all(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

double read_real(std::string_view text, std::string_view option) {
  const bool is_percent = text.ends_with('%');
  if (const auto number = read_all<double>(text.substr(0, text.size() - (is_percent ? 1 : 0))))
    return *number / (is_percent ? 100 : 1);
  throw InputError(fmt::format("{}: '{}' is not a number; write it as 0.01, 1e-2 or 1%", option, printable(text)));
}

/// "1e8" will do.
template <class Whole>
Whole read_whole(std::string_view text, std::string_view option) {
  if (const auto number = read_all<Whole>(text)) return *number;
  const double real = read_all<double>(text).value_or(-1);
  if (real >= 0 && real == std::floor(real) && real < static_cast<double>(std::numeric_limits<Whole>::max()))
    return static_cast<Whole>(real);
  throw InputError(
      fmt::format("{}: '{}' is not a whole number in range; write it as 1000 or 1e3", option, printable(text)));
}

SearchRange read_range(const std::string& text) {
  const auto [name, ends] = split_setting(text, "--solve");
  const std::size_t dots = ends.find("..");
  if (dots == std::string::npos || ends.find("..", dots + 1) != std::string::npos)
    throw InputError(fmt::format("--solve: '{}' is no range; write NAME=LOW..HIGH", printable(text)));
  return {name, ends.substr(0, dots), ends.substr(dots + 2)};
}

std::string for_shell(const std::string& word) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("-_./=,:+%").find(c) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

/// Declares the options of one subcommand. Values arrive as text, so that all get the same messages.
class Declarer {
 public:
  explicit Declarer(CLI::App& command) : command_(command) {}

  void group(std::string name) { group_ = std::move(name); }

  void word(const std::string& name, const std::string& shape, const std::string& help,
            const std::function<void(const std::string&)>& take) {
    const auto checked = [name, take](const std::string& text) {
      if (text.starts_with("--"))
        throw InputError(fmt::format("{}: its value is missing before {}", name, printable(text)));
      take(text);
    };
    command_.add_option_function<std::string>(name, checked, help)
        ->type_name(shape)
        ->group(group_)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  }
  void each(const std::string& name, const std::string& shape, const std::string& help,
            const std::function<void(const std::string&)>& take) {
    command_
        .add_option(
            name, [take](const CLI::results_t& words) { return std::ranges::for_each(words, take), true; }, help)
        ->type_name(shape)
        ->group(group_)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  }
  void list(const std::string& name, const std::string& shape, const std::string& help,
            const std::function<void(const std::string&)>& take) {
    each(name, shape, help, [take](const std::string& items) { std::ranges::for_each(split_list(items), take); });
  }
  template <class Field>
  void real(const std::string& name, const std::string& shape, const std::string& help, Field& field) {
    word(name, shape, help, [&field, name](const std::string& text) { field = read_real(text, name); });
  }
  template <class Whole, class Field>
  void whole(const std::string& name, const std::string& help, Field& field) {
    word(name, "N", help, [&field, name](const std::string& text) { field = read_whole<Whole>(text, name); });
  }

 private:
  CLI::App& command_;
  std::string group_ = "Options";
};

auto into(std::vector<std::string>& words) {
  return [&words](const std::string& word) { words.push_back(word); };
}

void declare_model(CLI::App& command, Request& request) {
  command.add_option("model", request.model, "A model file or a Galileo fault tree, or - for standard input")
      ->required()
      ->type_name("FILE");
  Declarer(command).each("--set", "NAME=VALUE", "Override a parameter; repeatable", into(request.settings));
  Declarer(command).word("--dialect", "NAME", "storm or dftcalc: whose reading of a fault tree applies (storm)",
                         [&request](const std::string& name) { request.dialect = parse_dialect(name); });
}

void declare_question(Declarer& declare, Request& request) {
  declare.group("What to estimate");
  declare.list("--measure", "M,...",
               "unavailability, mtbf, mttf, unreliability, interval-unavailability, point-unavailability, outages, "
               "mean-down-time, outage-frequency, unreliability-lower-bound, "
               "unreliability-upper-bound; of a reward, mean:NAME, total:NAME, and p1:NAME to p99:NAME",
               into(request.measures));
  declare.list("--time", "T,...", "Horizons, such as 10y or 8760", into(request.times));
  declare.list("--wrt", "NAME,...", "Also derivatives: a parameter, TYPE.failure_rate, TYPE.repair_rate, or all",
               into(request.options.wrt));
  declare.group("Studies");
  declare.each("--sweep", "NAME=a,b,...", "Run once for each value of a parameter; repeat it for a grid",
               [&request](const std::string& text) {
                 const auto [name, values] = split_setting(text, "--sweep");
                 request.study.sweeps.push_back({name, split_list(values)});
               });
  declare.word("--cases", "FILE.csv", "Run once for each row; the header names parameters",
               [&request](const std::string& file) {
                 if (!request.cases.empty() || file.empty())
                   throw InputError("--cases: give it once, with the name of a file");
                 request.cases = file;
               });
  declare.whole<std::size_t>("--uncertainty", "Draw the uncertain parameters so many times", request.study.uncertainty);
  declare.word("--target", "VALUE",
               "Say whether the first measure meets it. It is a ceiling, but for mttf and mtbf a floor. For a reward "
               "that must be reached, write 'at least VALUE'",
               [&request](const std::string& value) { request.study.target = value; });
  declare.word("--solve", "NAME=LOW..HIGH", "Find where the first measure crosses the target",
               [&request](const std::string& text) { request.study.solve = read_range(text); });
  declare.group("When to stop");
  declare.real("--rel-error", "E", "When every half-width is at most E times its estimate (0.01)",
               request.options.rel_error);
  declare.real("--confidence", "C", "Of the intervals (0.95)", request.options.confidence);
  declare.whole<std::uint64_t>("--samples", "After this many samples instead", request.options.samples);
  declare.real("--max-seconds", "S", "At this time, with what there is (60; none with --samples)",
               request.options.max_seconds);
}

void declare_method(Declarer& declare, Options& options) {
  declare.group("Method (the default needs no tuning)");
  declare.word("--method", "NAME", "auto, naive, fb, bfb, dis, msdis, uniformization, restart, guided",
               [&options](const std::string& name) { options.method = parse_method(name); });
  declare.word("--engine", "NAME", fmt::format("For every part: {}", fmt::join(engines(), ", ")),
               [&options](const std::string& name) { options.engine = name; });
  declare.real("--bias", "P", "The biasing probability of fb, bfb, dis, msdis and uniformization", options.bias);
  declare.real("--candidate-rate", "B", "uniformization: candidate events for each repair time (5)",
               options.candidate_rate);
  declare.whole<int>("--branches", "uniformization: biased cycles for each plain one (4)", options.branches);
  declare.word("--importance", "NAME", "restart: distance, fraction or guide",
               [&options](const std::string& name) { options.importance = parse_importance(name); });
  declare.list("--thresholds", "X,...", "restart: values of the importance function",
               [&options](const std::string& text) { options.thresholds.push_back(read_real(text, "--thresholds")); });
  declare.list("--splits", "R,...", "restart: splitting factors",
               [&options](const std::string& text) { options.splits.push_back(read_whole<int>(text, "--splits")); });
  declare.whole<std::uint64_t>("--seed", "Of the random numbers (1)", options.seed);
  declare.group("Hardware");
  declare.word("--backend", "NAME", "auto, cuda, cpu, scalar",
               [&options](const std::string& name) { options.backend = parse_backend(name); });
  declare.whole<int>("--threads", "For cpu and scalar (all the cores allowed)", options.threads);
  declare.word("--vector-target", "NAME", "For cpu, such as AVX2 (the best)",
               [&options](const std::string& name) { options.vector_target = name; });
  declare.list("--devices", "I,...", "For cuda (all that are visible)",
               [&options](const std::string& text) { options.devices.push_back(read_whole<int>(text, "--devices")); });
}

/// main() has read it already.
void declare_mpi(CLI::App& command) {
  Declarer(command).word(
      "--mpi", "WHEN", "auto, on, off: whether the processes of a launcher share the run", [](const std::string& when) {
        if (when != "auto" && when != "on" && when != "off")
          throw InputError(fmt::format("--mpi: '{}' is not known; use auto, on or off", printable(when)));
      });
}

void declare_format(CLI::App& command, Request& request) {
  auto* json =
      command.add_flag_callback(
                 "--json", [&request] { request.format = Format::json; }, "JSON instead of the table")
          ->group("Output");
  command.add_flag_callback(
             "--csv", [&request] { request.format = Format::csv; }, "CSV instead of the table")
      ->group("Output")
      ->excludes(json);
}

void declare_cuts(CLI::App& cuts, Request& request) {
  declare_model(cuts, request);
  Declarer declare(cuts);
  declare.word("--time", "T", "At this time, such as 10y (in the long run)",
               [&request](const std::string& time) { request.times = {time}; });
  declare.whole<std::size_t>("--limit", "List so many (100)", request.limit);
  declare.real("--max-seconds", "S", "Give up at this time (60)", request.options.max_seconds);
  declare.whole<int>("--threads", "For chances that must be sampled (all the cores allowed)", request.options.threads);
  declare_format(cuts, request);
  declare_mpi(cuts);
}

void declare_run(CLI::App& run, Request& request) {
  declare_model(run, request);
  Declarer declare(run);
  declare_question(declare, request);
  run.add_flag("--explain", request.options.explain, "Also the likeliest ways to fail, or where a reward is lost")
      ->group("What to estimate");
  run.add_flag("--rank", request.options.rank, "Also rank the components, for the first measure")
      ->group("What to estimate");
  declare.word("--checkpoint", "FILE", "Save the run here, and go on from it if it exists",
               [&request](const std::string& file) { request.options.checkpoint = file; });

  declare.group("Output");
  declare_format(run, request);
  declare.word("--report", "FILE.html", "Also write a self-contained page",
               [&request](const std::string& file) { request.report = file; });
  declare_method(declare, request.options);
  declare_mpi(run);
}

void declare_check(CLI::App& check, Request& request) {
  declare_model(check, request);
  Declarer declare(check);
  declare_question(declare, request);
  declare_method(declare, request.options);
  declare_mpi(check);
}

}  // namespace

std::variant<Request, Help> parse_arguments(const std::vector<std::string>& arguments) {
  Request request;
  CLI::App app("How often does a system fail? Rare-event dependability simulation.", "nines");
  app.set_version_flag("--version", fmt::format("nines {}", version()));
  app.require_subcommand(0, 1);
  app.footer(
      "Exit status: 0 done, 1 the run failed, 2 bad input, 3 results that are not as accurate as asked or cannot be "
      "trusted.");
  declare_run(*app.add_subcommand("run", "Estimate"), request);
  const auto add = [&](const char* name, const char* help, Command command) -> CLI::App& {
    return *app.add_subcommand(name, help)->callback([&request, command] { request.command = command; });
  };
  declare_check(add("check", "Validate a model, describe it in words, and show the plan", Command::check), request);
  declare_cuts(add("cuts", "List the likeliest minimal cut sets, and count them all", Command::cuts), request);
  declare_mpi(add("devices", "List the back ends that work here, and why others do not", Command::devices));
  try {
    app.parse(std::vector(arguments.rbegin(), arguments.rend()));
  } catch (const CLI::CallForVersion&) {
    return app.version() + '\n';
  } catch (const CLI::Success&) {
    return app.help();
  } catch (const CLI::ParseError& error) {
    throw InputError(printable(error.what()) + "; see 'nines --help' and 'nines run --help'");
  }
  if (app.get_subcommands().empty()) throw InputError("no command; try 'nines run MODEL', or see 'nines --help'");
  request.command_line = "nines";
  for (const std::string& argument : arguments) request.command_line += ' ' + for_shell(argument);
  return request;
}

std::vector<Measure> measures_of(const Request& request, const Model& model) {
  std::vector<Measure> measures;
  for (const std::string& name : request.measures.empty() && !request.times.empty()
                                     ? std::vector<std::string>{"unreliability"}
                                     : request.measures) {
    const Measure measure = measure_named(name);
    if (!needs_time(measure.kind) || request.times.empty()) measures.push_back(measure);
    for (const std::string& time : needs_time(measure.kind) ? request.times : std::vector<std::string>{})
      measures.emplace_back(measure).time = parse_time(model, time);
  }
  if (!request.times.empty() && std::ranges::none_of(measures, needs_time, &Measure::kind)) {
    throw InputError(fmt::format(
        "--time: none of the measures has a horizon; add {} to --measure, or leave --time out",
        needs_reward(measures.front().kind) ? "total:" + printable(measures.front().reward) : "unreliability"));
  }
  return measures;
}

std::pair<std::string, std::string> split_setting(const std::string& setting, std::string_view option) {
  const std::size_t equals = setting.find('=');
  if (equals == std::string::npos)
    throw InputError(fmt::format("{}: '{}' has no '='; write NAME=VALUE", option, printable(setting)));
  return {setting.substr(0, equals), setting.substr(equals + 1)};
}

std::vector<std::string> split_list(const std::string& list) {
  std::vector<std::string> items = CLI::detail::split(list, ',');
  for (std::string& item : items) {
    CLI::detail::trim(item);
    const bool is_thousands_group = &item != items.data() && item.size() >= 3 && item[0] == '0' &&
                                    std::isdigit(static_cast<unsigned char>(item[1])) != 0;
    if (is_thousands_group)
      throw InputError(
          fmt::format("'{}': commas separate the items of a list; write numbers without separators", printable(list)));
  }
  return items;
}

}  // namespace nines::cli
