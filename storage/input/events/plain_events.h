#pragma once

#include <cmath>
#include <vector>

#include "windrow/storage/spelling.h"

namespace windrow {

/// The fast path, for lines that add or delete an edge in plain numbers between single separators.
/// Whatever it accepts, `EventParser` would read the same.
struct PlainLines {
  /// Bytes that must be readable after a line's end.
  static constexpr size_t kPadding = 8;

  bool weighted = false;
  bool ignores_third = false;  ///< A third column of digits has no meaning.

  /// Returns the line's end; null if it is not plain. `weight` is NaN for a deletion.
  const char* parse(const char* at, const char* end, Id* ends, double& weight) const {
    // Signs come in no order, so there is no branch on them.
    const size_t deletes = at[0] == '-' ? 1 : 0;
    at += 2 * ((deletes | (at[0] == '+' ? 1 : 0)) & (at[1] == ' ' ? 1 : 0));
    at = plain_id(at, ends[0]);
    if (at == nullptr) return nullptr;
    const char separator = *at;
    if (separator != ' ' && separator != '\t' && separator != ',') return nullptr;
    at = plain_id(at + 1, ends[1]);
    if (at == nullptr) return nullptr;
    std::array<double, 2> weights{1, NAN};
    if (*at == separator) {
      at = third_column(at + 1, end, weights[0]);
    } else if (weighted && deletes == 0) {
      return nullptr;
    }
    weight = weights[deletes];
    return at != nullptr && (*at == '\n' || *at == '\r') ? at : nullptr;
  }

 private:
  const char* third_column(const char* at, const char* end, double& weight) const;
};

/// Events on edges with integer ids and no types.
struct PlainEvents {
  std::span<const Id> ends;
  std::span<const double> weights;  ///< NaN where the edge is deleted.
};

}  // namespace windrow
