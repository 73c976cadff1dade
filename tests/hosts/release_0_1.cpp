// A user's program, written against release 0.1.0. It names every function and member of that release, and fills its
// structures by position. It must compile and pass unchanged, for ever.
#include <cmath>
#include <iostream>
#include <nines/nines.hpp>

namespace {

class Alone final : public nines::Team {
 public:
  int rank() const override { return 0; }
  int size() const override { return 1; }
  std::vector<std::vector<std::byte>> all_gather(std::span<const std::byte> mine) override {
    return {{mine.begin(), mine.end()}};
  }
};

void require(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error("broken promise: " + what);
}

template <class Failure, class Work>
bool throws(const Work& work) {
  try {
    work();
  } catch (const Failure&) {
    return true;
  }
  return false;
}

nines::Model duplex() {
  const nines::Mode mode{1, nines::exponential_mean("1 h"), {nines::Propagation{"unit", 1, 0}}};
  const nines::Component unit{"unit", 2,  1,  1, nines::exponential("lambda"), {}, "shop", 0, {mode}, {}, 2,
                              0,      {}, {}, 0};
  nines::Model model{"duplex", "works", "h", {{"lambda", 1}}, {{"works", nines::Text("unit", 1)}}, {}, {}, "program"};
  return model.add_crew({"shop", 1, nines::Discipline::fcfs}).add(unit).set("lambda", nines::Value(0.01, 1));
}

void check_estimates() {
  Alone team;
  const auto go_on = [](const nines::Progress& now) {
    return now.seconds >= 0 && now.rel_error >= 0 && now.seconds_left.value_or(0) >= 0 && now.transitions != UINT64_MAX;
  };
  const nines::Options options{0.01,
                               0.95,
                               {},
                               600,
                               7,
                               {"lambda"},
                               nines::Method::automatic,
                               {},
                               5,
                               4,
                               nines::Importance::automatic,
                               {},
                               {},
                               nines::Backend::scalar,
                               1,
                               "",
                               {},
                               &team,
                               go_on,
                               {}};
  const nines::Report report = nines::estimate(duplex(), {nines::mttf()}, options);
  const nines::Result& life = report.results.at(0);
  // (3λ + μ) / 2λ², to five standard errors: a false alarm once in a million.
  require(std::abs(life.estimate - 5150) < 5 * life.std_error && report.converged() && life.converged, "the MTTF");
  require(life.lower < life.upper && !life.wrt && life.warnings.empty() && life.samples > 0 && !life.method.empty(),
          "a result");
  require(life.measure == nines::Measure{nines::MeasureKind::mttf, {}} && life.history.back().rel_error < 0.011 &&
              life.history.back().transitions <= report.transitions,
          "its measure and history");
  require(report.results.at(1).wrt == "lambda" && report.results.at(1).elasticity < -1.9, "a derivative");
  require(report.model == "duplex" && report.time_unit == "h" && report.backend == "scalar" && report.seed == 7 &&
              report.confidence == 0.95 && report.seconds > 0 && !report.device.empty() && !report.choice.empty(),
          "a report");

  const std::vector measures{nines::unavailability(),
                             nines::mtbf(),
                             nines::unreliability(100),
                             nines::interval_unavailability(100),
                             nines::unreliability_lower_bound(1000),
                             nines::unreliability_upper_bound(1000)};
  const nines::Study study = nines::sweep(duplex(), "lambda", {"0.01", "0.02"}, measures);
  require(study.parameter == "lambda" && study.values.size() == 2 && study.reports.at(1).results.size() == 6,
          "a sweep");
  for (const std::string& text :
       {nines::to_table(study), nines::to_json(study), nines::to_csv(study), nines::to_table(report),
        nines::to_json(report), nines::to_csv(report), nines::to_html(study, {}, "nines"), nines::describe(duplex())})
    require(text.find("duplex") != std::string::npos, "an output");
}

void check_models() {
  for (const nines::Law& law : {nines::erlang(2, 5), nines::hyperexponential({0.5, 0.5}, {1, 2}), nines::weibull(2, 5),
                                nines::weibull(2, 5, 1), nines::lognormal(1, 0.5), nines::uniform(1, 2),
                                nines::fixed(3), nines::Law{"weibull", {{"shape", 2}, {"mean", 1}}, {}, 0}}) {
    nines::Model model = duplex();
    model.components.at(0).modes.at(0).repair = law;
    require(!nines::describe(model).empty(), "a law");
  }
  require(nines::parse_time(nines::parse_model("components.a.life.rate = 1", "text"), "1d") == 24, "a time");
  require(throws<nines::InputError>([] { nines::load_model("no such file"); }), "InputError");
  require(throws<nines::UndefinedMeasure>(
              [] { nines::estimate(nines::parse_model("components.a.life.rate = 1"), {nines::mtbf()}); }),
          "UndefinedMeasure");
  require(throws<nines::RunError>([] { nines::write_file("no such folder/file", ""); }), "RunError");
  static_assert(std::derived_from<nines::DeviceError, nines::RunError> &&
                std::derived_from<nines::RunError, nines::Error>);
}

/// Each name keeps its enumerator's number.
template <class Parse>
void check_names(const Parse& parse, const std::vector<std::string>& names) {
  for (std::size_t number = 0; const std::string& name : names)
    require(static_cast<std::size_t>(parse(name)) == number++ && nines::name_of(parse(name)) == name, name);
}

}  // namespace

int main() try {
  check_estimates();
  check_models();
  check_names(nines::parse_method,
              {"auto", "naive", "fb", "bfb", "dis", "msdis", "uniformization", "restart", "guided"});
  check_names(nines::parse_importance, {"auto", "distance", "fraction", "guide"});
  check_names(nines::parse_backend, {"auto", "cuda", "cpu", "scalar"});
  check_names(nines::parse_measure, {"unavailability", "mtbf", "mttf", "unreliability", "interval-unavailability",
                                     "unreliability-lower-bound", "unreliability-upper-bound"});
  static_assert(static_cast<int>(nines::Discipline::critical) == 4);
  const nines::Device last = nines::devices().back();
  require(last.backend == nines::Backend::scalar && last.works && !last.description.empty(), "devices");
  require(nines::needs_time(nines::MeasureKind::unreliability) && nines::printable("a") == "a" &&
              !nines::version().empty() && nines::vector_targets().size() < 10,
          "small functions");
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
