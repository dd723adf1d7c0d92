#pragma once

#include <array>

#include "windrow/network/calls.h"
#include "windrow/network/message.h"
#include "windrow/programs/service/parameter_protocol.h"

namespace windrow {

/// A row of one matrix, and a row of another.
using RowPair = std::array<uint64_t, 2>;

/// A worker's handle on a matrix that servers hold. Values come row after row. Thread-safe; throws
/// `InputError` for a row that is not there.
class Parameters {
 public:
  /// Makes the matrix, unless another worker has. Throws `StoreError` if a server has lost its
  /// share.
  Parameters(Caller& caller, size_t servers, std::string name, const ParameterSettings& settings);

  /// Frees what the servers have of a matrix.
  static void drop(Caller& caller, size_t servers, const std::string& name);

  [[nodiscard]] const ParameterSettings& settings() const { return settings_; }
  /// Empty, unless this is the first worker to ask since a server came back without some steps.
  [[nodiscard]] const std::string& warning() const { return warning_; }

  void pull(std::span<const uint64_t> rows, std::span<float> values) const;
  void add(std::span<const uint64_t> rows, std::span<const float> values) const;

  /// The servers apply their optimizer; gradients for one row add up first. With `workers`, this
  /// returns once all have sent theirs, or throws `NetworkError` after `timeout` seconds.
  void step(std::span<const uint64_t> rows, std::span<const float> gradients, double timeout) const;

  /// The sum of each column over these rows.
  [[nodiscard]] std::vector<double> sum(std::span<const uint64_t> rows) const;

  /// Has the servers run a `ServerFunction` on each pair of a row here and a row of `other`.
  /// Returns the results, pair after pair.
  std::vector<float> call(const std::string& function, const Parameters& other,
                          std::span<const RowPair> pairs, std::span<const float> arguments) const;

  /// Returns once each server has written its checkpoint.
  void save() const;
  void drop() const { drop(caller_, servers_, name_); }

 private:
  /// Some of a caller's rows or pairs, by their positions, on their way to one server.
  struct Piece {
    ParameterPlace place;
    std::span<const size_t> positions;
  };
  struct Exchange {
    ParameterOperation operation;
    size_t count;                            ///< Of rows or pairs.
    size_t bytes_each;                       ///< At most, in a request or a reply.
    std::function<uint64_t(size_t)> row_at;  ///< The row that decides the server.
    std::function<void(const Piece&, Packer&)> pack;
    std::function<void(const Piece&, Unpacker&)> take = {};
  };

  void check_row(uint64_t row) const;
  void refuse_lost_shares() const;
  /// Sends the rows to their servers in pieces that fit a frame.
  void exchange(const Exchange& plan) const;
  /// An exchange whose requests begin with a list of rows.
  [[nodiscard]] Exchange about_rows(ParameterOperation operation, std::span<const uint64_t> rows,
                                    size_t values_each) const;
  void push(ParameterOperation operation, std::span<const uint64_t> rows,
            std::span<const float> values) const;

  Caller& caller_;
  size_t servers_;
  std::string name_;
  ParameterSettings settings_;
  std::string warning_;
};

}  // namespace windrow
