#include "windrow/storage/sharder/edge_spill.h"

#include <numeric>

namespace windrow {

EdgeSpill::EdgeSpill(Workspace& workspace, bool weighted)
    : narrow_(workspace),
      wide_(workspace),
      weights_(weighted ? std::make_unique<Spill<double>>(workspace) : nullptr),
      buffer_(workspace.memory, stream_buffer_size<uint32_t>(workspace.memory, 128)) {}

void EdgeSpill::append(const RecordBatch& batch) {
  if (weights_) weights_->append(batch.weights);
  std::span<const Id> ends = batch.ids;
  while (!ends.empty() && wide_.size() == 0) {
    const size_t count = std::min(ends.size(), buffer_.size() - buffered_);
    uint32_t* out = buffer_.data() + buffered_;
    Id bits = 0;
    for (size_t i = 0; i < count; ++i) {
      bits |= ends[i];
      out[i] = static_cast<uint32_t>(ends[i]);
    }
    if (bits > UINT32_MAX) break;
    buffered_ += count;
    ends = ends.subspan(count);
    if (buffered_ == buffer_.size()) flush();
  }
  wide_.append(ends);
}

void EdgeSpill::flush() { narrow_.append(buffer_.first(std::exchange(buffered_, 0))); }

void EdgeSpill::finish() {
  flush();
  buffer_ = {};
}

void EdgeSpill::read_ends(uint64_t first, std::span<Id> ends) const {
  uint64_t position = 2 * first;
  std::array<uint32_t, 16384> narrow;
  const uint64_t narrow_end = std::min(position + ends.size(), narrow_.size());
  narrow_.read_pieces(position, narrow_end, narrow, [&](uint64_t, std::span<uint32_t> piece) {
    std::copy(piece.begin(), piece.end(), ends.begin());
    ends = ends.subspan(piece.size());
    position += piece.size();
  });
  if (!ends.empty()) wide_.read(position - narrow_.size(), ends);
}

void EdgeSpill::read_weights(uint64_t first, std::span<double> weights) const {
  if (weights_) return weights_->read(first, weights);
  std::fill(weights.begin(), weights.end(), 1);
}

void EdgeSpill::discard(uint64_t first, uint64_t count) const {
  const uint64_t end = 2 * (first + count);
  const uint64_t middle = std::clamp(narrow_.size(), 2 * first, end);
  narrow_.advise(2 * first, middle - 2 * first, File::Advice::kDiscard);
  wide_.advise(middle - narrow_.size(), end - middle, File::Advice::kDiscard);
  if (weights_) weights_->advise(first, count, File::Advice::kDiscard);
}

}  // namespace windrow
