// What the library throws.
#pragma once

#include <stdexcept>
#include <string>

namespace nines {

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A bad model or request. The message reads "FILE:LINE: cause; remedy".
class InputError : public Error {
 public:
  using Error::Error;
};

/// The model is sound, but the measure asked for does not exist for it.
class UndefinedMeasure : public InputError {
 public:
  using InputError::InputError;
};

/// The run could not go on.
class RunError : public Error {
 public:
  using Error::Error;
};

/// A GPU is missing or a call to it failed.
class DeviceError : public RunError {
 public:
  using RunError::RunError;
};

}  // namespace nines
