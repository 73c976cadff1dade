// The two kinds of memory that a walk sees, both named by offsets so that they can move to a device.
#pragma once

#include <cstdint>

namespace nines::kernels {

/// An index in a table. It is as wide as a double, so that vectors can gather either.
using Id = std::int64_t;

/// An immutable array, shared by all lanes, within the job's block of tables.
template <class Item>
struct Table {
  std::uint32_t offset = 0;  ///< in bytes
  std::int32_t size = 0;
};

// Arrays of which each lane has its own, within its scratch memory. They start as zeros.
struct RealRows {
  std::int32_t first = 0;
};
struct IntRows {
  std::int32_t first = 0;
};

}  // namespace nines::kernels
