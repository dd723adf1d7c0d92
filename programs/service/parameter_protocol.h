#pragma once

// Matrices that are spread over servers and trained there, after PSGraph. Row r is on server r
// modulo their number. A request to `Service::kParameters` is an operation and a name, and then
// what the operation takes.
#include <cstdint>

namespace windrow {

enum class Optimizer : uint64_t { kSgd, kAdagrad, kAdam };
inline constexpr const char* kOptimizerNames = "sgd|adagrad|adam";

/// Any bytes are a valid one, which `check` may refuse.
struct ParameterSettings {
  static constexpr uint64_t kMostColumns = 1 << 15;

  uint64_t rows = 0;
  uint64_t columns = 1;
  Optimizer optimizer = Optimizer::kSgd;
  double learning_rate = 0.01;
  /// 0: a gradient is applied when it comes. Else, the mean of this many workers' is, in one step.
  uint64_t workers = 0;
  /// Values start evenly spread between this and its negative.
  double scale = 0;
  uint64_t seed = 1;

  bool operator==(const ParameterSettings&) const = default;
  /// Throws `UsageError`.
  void check() const;
};

enum class ParameterOperation : uint8_t {
  kOpen,      ///< The settings, this server's number, and that of all. Makes the matrix if need be.
  kPull,      ///< A list of rows. The reply has their values.
  kAdd,       ///< A list of rows, and one of values.
  kGradient,  ///< The same.
  kCommit,    ///< A worker has sent its gradient. The reply is the number of steps before this one.
  kSteps,     ///< The reply is the number of steps that have been applied.
  kDrop,
};

}  // namespace windrow
