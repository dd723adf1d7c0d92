#include "windrow/storage/store/edge_values.h"

#include <algorithm>

#include "windrow/compression/numbers.h"

namespace windrow {

bool decode_weights(Bytes in, size_t count, std::array<double, kBlockSize>& weights) {
  return numbers::decode(in, std::span<double>(weights)) == count;
}

bool are_types(std::span<const double> values, size_t types) {
  return std::ranges::all_of(
      values, [&](double value) { return value >= 0 && value < static_cast<double>(types); });
}

EdgeValueStream::EdgeValueStream(Workspace& workspace, const Store& store,
                                 std::span<const EdgeColumn> columns, StoreFile EdgeColumn::*side)
    : EdgeValues(columns), types_(store.manifest().edge_types.size()) {
  for (const EdgeColumn& column : columns)
    streams_.emplace_back(workspace, store.file(column.*side));
}

void EdgeValueStream::next(size_t count) {
  for (size_t i = 0; i < streams_.size(); ++i) {
    if (!streams_[i].next() || !decode_weights(streams_[i].content(), count, array(i)) ||
        (typed() && i + 1 == streams_.size() && !are_types({of(i), count}, types_))) {
      streams_[i].throw_malformed();
    }
  }
}

void EdgeValueStream::skip() {
  for (BlockStream& stream : streams_) stream.advance();
}

}  // namespace windrow
