// Host work on several threads.
#pragma once

#include <functional>
#include <optional>

namespace nines {

/// Calls `work(item, thread)` for every item. If some throw, so does this, with the exception of the earliest item.
void in_parallel(std::size_t items, int threads, const std::function<void(std::size_t, std::size_t)>& work);

}  // namespace nines
