// nines._core. Keywords arrive as the command line's arguments, so that both have the same options and checks.
#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "host/cli/request.hpp"

namespace nb = nanobind;

namespace nines::python {
namespace {

using Texts = std::vector<std::string>;

/// A study, and its page if one was asked for.
struct Finished {
  Study study;
  std::optional<std::string> page = {};
};

Finished run(const Model& given, const Texts& arguments, Texts columns, std::vector<std::pair<std::string, Texts>> rows,
             const nb::callable& on_progress) {
  cli::Request request = std::get<cli::Request>(cli::parse_arguments(arguments));
  request.command_line.clear();
  request.model = given.source;
  request.study.cases.parameters = std::move(columns);
  for (auto& [label, cells] : rows) request.study.cases.rows.push_back({std::move(label), std::move(cells)});

  std::optional<nb::python_error> raised;
  Options options = request.options;
  options.started = std::chrono::steady_clock::now();
  options.on_progress = [&](const Progress& progress) {
    const nb::gil_scoped_acquire locked;
    try {
      if (raised) return false;
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      return !on_progress(progress.seconds, progress.transitions, progress.rel_error, progress.seconds_left)
                  .is(nb::bool_(false));
    } catch (nb::python_error& error) {
      raised.emplace(std::move(error));
      return false;
    }
  };

  Finished finished;
  {
    const nb::gil_scoped_release unlocked;
    const Model model = cli::with_settings(given, request);
    finished.study = cli::study_of(request, model, options);
    if (!request.report.empty() && !raised) finished.page = cli::page_of(finished.study, request, model, options);
    if (finished.page && !raised) write_file(request.report, *finished.page);
    if (!options.explain) std::ranges::for_each(finished.study.reports, cli::drop_explanations);
  }
  if (raised) throw nb::python_error(std::move(*raised));
  return finished;
}

}  // namespace
}  // namespace nines::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace nines;
  using python::Finished;
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  const nb::exception<RunError> run_error(module, "RunError", PyExc_RuntimeError);

  nb::class_<Model>(module, "Model")
      .def_ro("name", &Model::name)
      .def("describe", &describe, nb::call_guard<nb::gil_scoped_release>());
  nb::class_<Finished>(module, "Study")
      .def("converged", [](const Finished& one) { return one.study.converged(); })
      .def("to_table", [](const Finished& one) { return to_table(one.study); })
      .def("to_json", [](const Finished& one) { return to_json(one.study); })
      .def("to_csv", [](const Finished& one) { return to_csv(one.study); })
      .def("to_html", [](const Finished& one) { return one.page ? *one.page : to_html(one.study, {}, ""); });

  module.def("load_model", &load_model);
  module.def("parse_model", &parse_model);
  module.def("run", &python::run);
  module.def("version", &version);
  module.attr("MOST_CASES") = kMostCases;
}
