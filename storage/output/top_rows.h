#pragma once

#include <compare>

#include "windrow/storage/output/vertex_values.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {

/// Turns cells into keys that rise from the first row to the last, and back.
struct RowOrder {
  CellKind kind;
  IdType id_type;
  uint64_t turned;  ///< All ones if the smallest come first, else 0.

  [[nodiscard]] uint64_t key(uint64_t cell) const { return descending(cell) ^ turned; }
  [[nodiscard]] uint64_t cell(uint64_t key) const { return descending(key ^ turned); }

  /// It is its own inverse.
  [[nodiscard]] uint64_t descending(uint64_t bits) const {
    if (kind == CellKind::kReal) return bits >> 63 != 0 ? bits : bits ^ (UINT64_MAX >> 1);
    return ~id_order(bits, id_type);
  }
};

struct TopRow {
  uint64_t key;
  Vertex id_index;
  Vertex vertex;

  auto operator<=>(const TopRow&) const = default;
};

/// The most rows that `find_top_rows` finds. Each thread holds that many.
inline constexpr uint64_t kFewTopRows = 1 << 13;

/// The first `count` rows, in order. With a bitmap in `only`, it looks at those vertices alone.
std::vector<TopRow> find_top_rows(Workspace& workspace, const Store& store,
                                  const VertexValues& result, RowOrder order, uint64_t count,
                                  const uint64_t* only = nullptr);

}  // namespace windrow
