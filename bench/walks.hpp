// Every kind of walk on the CPU and on the GPU.
#pragma once

#include <string>

namespace nines::bench {

struct WalkTable {
  std::string text;  ///< Markdown, with the hardware's description
  bool has_same_bits = true;
};

WalkTable compare_walks(double seconds_each);

}  // namespace nines::bench
