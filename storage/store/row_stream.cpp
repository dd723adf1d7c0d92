#include "windrow/storage/store/row_stream.h"

#include "windrow/compression/numbers.h"

namespace windrow {

bool decode_weights(Bytes in, size_t count, std::array<double, kBlockSize>& weights) {
  return numbers::decode(in, std::span<double>(weights)) == count;
}

RowStream::RowStream(Workspace& workspace, const BlockFile& rows, const BlockFile* weights,
                     uint64_t vertices)
    : row_blocks_(workspace, rows), vertices_(static_cast<Vertex>(vertices)) {
  if (weights != nullptr) weight_blocks_.emplace(workspace, *weights);
}

bool RowStream::next() {
  if (!row_blocks_.next()) return false;
  const BlockEntry& entry = row_blocks_.location().entry;
  if (entry.last >= vertices_ ||
      !decode_row_block(row_blocks_.content(), entry.first, entry.last, vertices_, *edges_)) {
    row_blocks_.throw_malformed();
  }
  if (weight_blocks_ && !(weight_blocks_->next() &&
                          decode_weights(weight_blocks_->content(), edges_->size, *weights_))) {
    weight_blocks_->throw_malformed();
  }
  return true;
}

}  // namespace windrow
