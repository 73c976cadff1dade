// A host program may have set traps, another rounding mode, or flushing to zero. None of them may reach our arithmetic.
#pragma once

#include <cfenv>

namespace nines::kernels {

/// While it lives, its thread has the default floating-point environment.
class StandardFloatingPoint {
 public:
  StandardFloatingPoint() {
    std::fegetenv(&callers_);
    std::fesetenv(FE_DFL_ENV);
  }
  StandardFloatingPoint(const StandardFloatingPoint&) = delete;
  StandardFloatingPoint& operator=(const StandardFloatingPoint&) = delete;
  ~StandardFloatingPoint() { std::fesetenv(&callers_); }

 private:
  std::fenv_t callers_{};
};

}  // namespace nines::kernels
