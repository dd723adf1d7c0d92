#pragma once

#include <stdexcept>
#include <string>

#include "windrow/base/option_names.h"

namespace windrow {

/// Base of every failure that Windrow reports. A message gives place, cause and remedy.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An option or argument that makes no sense, whatever the data.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// The user's data cannot be read, or cannot be used by the program that was asked for.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A store is missing, damaged, busy or of an unknown version.
class StoreError : public Error {
 public:
  using Error::Error;
};

/// The job does not fit the memory budget. The message names one that would do.
class BudgetError : public Error {
 public:
  using Error::Error;
};

/// Another process cannot be reached, is refused, or is lost.
class NetworkError : public Error {
 public:
  using Error::Error;
};

/// Throws `NetworkError` unless what another process sent is `well_formed`.
inline void expect_well_formed(bool well_formed) {
  if (!well_formed)
    throw NetworkError("a message is malformed; use the same version of Windrow on every machine");
}

/// The operating system refused a call.
class IoError : public Error {
 public:
  /// Reads "`place`: cannot `action`: what `code` (an errno value) means; remedy".
  IoError(const std::string& place, const std::string& action, int code);

  [[nodiscard]] int code() const { return code_; }

 private:
  int code_;
};

/// Thrown by `check_interrupt` once the user has asked to stop.
class Interrupted : public Error {
 public:
  Interrupted() : Error("interrupted") {}
};

}  // namespace windrow
