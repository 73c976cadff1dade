// Leaves that must be failed at once slow each other's repairs, which no leaf's own chain can know.
#pragma once

#include "host/classic/layout.hpp"

namespace nines {

/// By node of the cut tree: how many units of other leaves wait for a leaf's crew while it fails, on the likeliest way
/// that it is part of. Slow leaves fail first, so they are the partners of quick ones.
std::vector<double> partners_of_leaves(const Layout& layout);

}  // namespace nines
