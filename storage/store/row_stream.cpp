#include "windrow/storage/store/row_stream.h"

#include <algorithm>

#include "windrow/compression/numbers.h"

namespace windrow {

bool decode_weights(Bytes in, size_t count, std::array<double, kBlockSize>& weights) {
  return numbers::decode(in, std::span<double>(weights)) == count;
}

EdgeValueStream::EdgeValueStream(Workspace& workspace, const Store& store,
                                 std::span<const EdgeColumn> columns, Part EdgeColumn::*side)
    : values_(columns.size()), types_(store.manifest().edge_types.size()) {
  for (const EdgeColumn& column : columns) {
    if (column.rows == kTypeColumn.rows) type_column_ = streams_.size();
    streams_.emplace_back(workspace, store.part(column.*side));
  }
}

void EdgeValueStream::next(size_t count) {
  const auto is_type = [&](double value) {
    return value >= 0 && value < static_cast<double>(types_);
  };
  for (size_t i = 0; i < streams_.size(); ++i) {
    if (!streams_[i].next() || !decode_weights(streams_[i].content(), count, values_[i]) ||
        (i == type_column_ && !std::all_of(of(i), of(i) + count, is_type))) {
      streams_[i].throw_malformed();
    }
  }
}

RowStream::RowStream(Workspace& workspace, const Store& store, std::span<const EdgeColumn> columns)
    : row_blocks_(workspace, store.part(Part::kRows)),
      values_(workspace, store, columns, &EdgeColumn::rows),
      vertices_(static_cast<Vertex>(store.manifest().vertices)) {}

bool RowStream::next() {
  if (!row_blocks_.next()) return false;
  const BlockEntry& entry = row_blocks_.location().entry;
  if (entry.last >= vertices_ ||
      !decode_row_block(row_blocks_.content(), entry.first, entry.last, vertices_, *edges_)) {
    row_blocks_.throw_malformed();
  }
  values_.next(edges_->size);
  return true;
}

}  // namespace windrow
