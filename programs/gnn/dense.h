#pragma once

#include <cstddef>

namespace windrow {

/// `out` = `rows` × `weights`ᵀ, all in C order, as `torch.nn.functional.linear` has them.
struct Product {
  size_t count;
  size_t inputs;
  size_t outputs;
  const float* rows;
  const float* weights;
  float* out;
};

/// On the calling thread.
void multiply(const Product& product);

}  // namespace windrow
