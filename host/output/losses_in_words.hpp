// Where rewards are lost, and their rates over time, for the table and the page.
#pragma once

#include "host/output/wording.hpp"

namespace nines {

/// The weightiest components of each loss that has any.
std::vector<CauseList> loss_lists(const Study& study);
/// With the periods merged into a few.
std::vector<CauseList> rate_lists(const Study& study);
/// The page's sections for both.
std::string loss_sections_of(const Study& study);

}  // namespace nines
