// Checks the measures and options of a run.
#pragma once

#include "nines/measure.hpp"
#include "nines/model.hpp"
#include "nines/options.hpp"

namespace nines {

/// Throws InputError.
void check_request(const std::vector<Measure>& measures, const Options& options);
/// A warning for each option that was given and has no effect.
std::vector<std::string> idle_options(const Options& options);

/// If none was asked for: unavailability, the MTTF, and the mean of each of the model's rewards.
std::vector<Measure> or_default(const std::vector<Measure>& asked, const Model& model = {});

}  // namespace nines
