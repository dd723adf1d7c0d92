// The inner loops over rows, for the widest instruction set that the processor has.
#pragma once

#include <cstddef>

#include "windrow/storage/graph.h"

namespace windrow {

enum class Reduction { kSum, kMax, kMin };

/// For each i below `size`: row `targets[i]` of `to` takes in row `sources[i]` of `from`, times
/// `factors[i]`. Strides are in bytes.
struct RowUpdates {
  size_t size;
  size_t columns;
  size_t value_size;
  const std::byte* from;
  size_t from_stride;
  const Vertex* sources;
  std::byte* to;
  size_t to_stride;
  const Vertex* targets;
  const void* factors = nullptr;  ///< Floats or doubles, as the rows are; none for all 1.
  // Optional, for sums: after each update that is `due`, the row moves into its carry, and keeps
  // the rounding error. Carries lie as the rows of `to` do.
  const uint8_t* due = nullptr;
  std::byte* carries = nullptr;
};

/// A NaN wins a maximum or a minimum, as in PyTorch.
void reduce_rows(Reduction reduction, const RowUpdates& updates);

/// Sets `count` values to what leaves `reduction` unchanged.
void clear_sums(Reduction reduction, std::byte* values, size_t count, size_t value_size);

enum class Arithmetic {
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kEqual,  ///< 1 or 0.
  kWhere,  ///< b where a > 0, else c.
  kExp,
  kSigmoid,
  kTanh,
};

/// Arrays of `compute` are padded to a multiple of this many bytes.
inline constexpr size_t kVectorBytes = 64;

struct Operands {
  const std::byte* a;
  const std::byte* b;
  const std::byte* c;
};

/// Element by element. All operands can be read, whether they are used or not.
void compute(Arithmetic operation, const Operands& operands, std::byte* out, size_t count,
             size_t value_size);

}  // namespace windrow
