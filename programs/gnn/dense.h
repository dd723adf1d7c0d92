#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace windrow {

/// The weights of a linear layer, laid out for `multiply`.
class DenseWeights {
 public:
  /// The outputs are cut into panels of this many, and a panel has a row for each input.
  static constexpr size_t kPanel = 32;

  DenseWeights() = default;
  /// `weights` has a row of `inputs` for each output, as `torch.nn.Linear` has them.
  DenseWeights(std::span<const float> weights, size_t inputs);

  /// Writes `rows` × weightsᵀ to `out`, both in C order, on the calling thread. A row's result does
  /// not depend on the other rows.
  void multiply(const float* rows, size_t count, float* out) const;

 private:
  size_t inputs_ = 0;
  size_t outputs_ = 0;
  std::vector<float> panels_;
};

}  // namespace windrow
