// Carries out a request, for the command line and for Python.
#pragma once

#include "host/cli/arguments.hpp"

namespace nines::cli {

/// With --set and --dialect.
Model with_settings(Model model, const Request& request);
/// `options` are the request's, with a watcher. For a page, a few cases are explained even unasked.
Study study_of(const Request& request, const Model& model, Options options);
/// It runs the model some more, for the curves.
std::string page_of(const Study& study, const Request& request, const Model& model, Options options);
/// Of a report that was explained only for the page.
void drop_explanations(Report& report);

}  // namespace nines::cli
