// A model's inputs, as its author wrote them.
#pragma once

#include "nines/model.hpp"
#include "nines/report.hpp"

namespace nines {

std::vector<ModelInput> inputs_of(const Model& model);
/// For Study::workings.
std::vector<ModelInput> workings_of(const Model& model);

}  // namespace nines
