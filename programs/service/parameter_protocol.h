#pragma once

// Matrices that are spread over servers and trained there, after PSGraph. A request to
// `Service::kParameters` is an operation and a name, and then what the operation takes.
#include <cstdint>

namespace windrow {

enum class Optimizer : uint64_t { kSgd, kAdagrad, kAdam };
inline constexpr const char* kOptimizerNames = "sgd|adagrad|adam";

enum class Split : uint64_t {
  kRows,     ///< Row r is on server r modulo their number.
  kColumns,  ///< Each server has a range of the columns of every row.
};
inline constexpr const char* kSplitNames = "rows|columns";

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
  Split split = Split::kRows;

  bool operator==(const ParameterSettings&) const = default;
  /// Throws `UsageError`.
  void check() const;
};

/// Which of a matrix one server holds. Any bytes are a valid one.
struct ParameterPlace {
  uint64_t server = 0;
  uint64_t servers = 1;

  bool operator==(const ParameterPlace&) const = default;

  [[nodiscard]] uint64_t rows(const ParameterSettings& matrix) const {
    return matrix.split == Split::kRows ? (matrix.rows + servers - 1 - server) / servers
                                        : matrix.rows;
  }
  [[nodiscard]] uint64_t first_column(const ParameterSettings& matrix) const {
    return matrix.split == Split::kRows ? 0 : matrix.columns * server / servers;
  }
  [[nodiscard]] uint64_t columns(const ParameterSettings& matrix) const {
    return matrix.split == Split::kRows
               ? matrix.columns
               : matrix.columns * (server + 1) / servers - first_column(matrix);
  }
};

/// A matrix is complete once all servers have made their shares. A server that lacks it after that
/// has lost its share.
enum class ParameterState : uint64_t { kMissing, kOpen, kComplete };

/// Values in requests and replies are only those of the server's columns.
enum class ParameterOperation : uint8_t {
  kOpen,      ///< The settings and the place. Makes the matrix if need be.
  kPull,      ///< A list of rows. The reply has their values.
  kAdd,       ///< A list of rows, and one of values.
  kGradient,  ///< The same.
  kCommit,    ///< A worker has sent its gradient. The reply is the number of steps before this one.
  kSteps,     ///< The reply is the number of steps that have been applied.
  kDrop,
  kState,     ///< The reply is the `ParameterState`.
  kComplete,  ///< All servers have made the matrix. The reply is 1 if the share `is_behind`.
  kSave,      ///< Writes the server's checkpoint.
  kSum,       ///< A list of rows. The reply has the sum of each column, as doubles.
  /// The names of a `ServerFunction` and of another matrix, a list with a row of each matrix in
  /// turn, and one of arguments. The reply has the results.
  kCall,
};

}  // namespace windrow
