// Stocks, planned outages, phases, grace and rewards, in words.
#pragma once

#include "host/model/system.hpp"
#include "nines/report.hpp"

namespace nines {

/// The evaluated size of a shelf, or the law of a timer, by its Type::role and Type::subject.
using FigureLookup = std::function<std::optional<std::string>(Role role, Index subject)>;

/// A figure that `evaluated` does not know stands as the model gives it.
std::vector<ModelInput> plant_in_words(const Model& model, const FigureLookup& evaluated = {});

}  // namespace nines
