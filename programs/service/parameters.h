#pragma once

#include "windrow/network/calls.h"
#include "windrow/programs/service/parameter_protocol.h"

namespace windrow {

/// A worker's handle on a matrix that servers hold. Values come row after row. Thread-safe; throws
/// `InputError` for a row that is not there.
class Parameters {
 public:
  /// Makes the matrix, unless another worker has.
  Parameters(Caller& caller, size_t servers, std::string name, const ParameterSettings& settings);

  [[nodiscard]] const ParameterSettings& settings() const { return settings_; }

  void pull(std::span<const uint64_t> rows, std::span<float> values) const;
  void add(std::span<const uint64_t> rows, std::span<const float> values) const;

  /// The servers apply their optimizer; gradients for one row add up first. With `workers`, this
  /// returns once all have sent theirs, or throws `NetworkError` after `timeout` seconds.
  void step(std::span<const uint64_t> rows, std::span<const float> gradients, double timeout) const;

  void drop() const;

 private:
  [[nodiscard]] Packer request(ParameterOperation operation) const;
  [[nodiscard]] std::vector<uint64_t> ask_all(ParameterOperation operation) const;
  /// Sends the rows to their servers in pieces that fit a frame, with any `given` values, and puts
  /// any replies into `pulled`.
  void exchange(ParameterOperation operation, std::span<const uint64_t> rows,
                std::span<const float> given, std::span<float> pulled) const;

  Caller& caller_;
  size_t servers_;
  std::string name_;
  ParameterSettings settings_;
};

}  // namespace windrow
