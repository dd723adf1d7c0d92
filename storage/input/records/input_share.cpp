#include "windrow/storage/input/records/input_share.h"

#include <algorithm>

namespace windrow {

namespace {

/// Turns grow to this many records, so that small inputs are divided too.
constexpr uint64_t kLongestTurn = 1 << 16;

RecordBatch slice_of(RecordBatch batch, size_t width, size_t first, size_t count) {
  const auto slice = [&](auto& values) {
    values = values.empty() ? values : values.subspan(first, count);
  };
  batch.ids = batch.ids.subspan(width * first, width * count);
  slice(batch.weights);
  slice(batch.types);
  slice(batch.lines);
  return batch;
}

}  // namespace

InputShare::Range InputShare::share_of(uint64_t units, size_t reader, size_t readers) {
  const auto start = [&](size_t number) {
    return units / readers * number + std::min(units % readers, number);
  };
  return {start(reader), start(reader + 1)};
}

void InputShare::begin_turn(uint64_t number) { turns.push_back({number, 0}); }

InputShare::Range InputShare::begin_range(uint64_t units) {
  begin_turn(next_turn_ + reader);
  next_turn_ += readers;
  in_range_ = true;
  return share_of(units, reader, readers);
}

bool InputShare::begin_whole_file() {
  const auto least = std::ranges::min_element(loads_);
  *least += file_bytes_ + 1;
  begin_turn(next_turn_++);
  in_range_ = true;
  return least == loads_.begin() + static_cast<ptrdiff_t>(reader);
}

void InputShare::end_range(uint64_t skipped_lines) {
  skipped_in_ranges += skipped_lines;
  in_range_ = false;
  left_in_turn_ = 0;
}

void InputShare::preview_edges(const RecordBatch& batch) {
  if (in_range_) sink_->preview_edges(batch);
}

void InputShare::add_edges(const RecordBatch& batch) {
  const size_t records = batch.ids.size() / 2;
  if (in_range_) {
    turns.back().edges += records;
    return sink_->add_edges(batch);
  }
  for (size_t first = 0; first < records;) {
    if (left_in_turn_ == 0) {
      if (next_turn_ % readers == reader) begin_turn(next_turn_);
      left_in_turn_ = std::min(++next_turn_ / readers * 16 + 16, kLongestTurn);
    }
    const size_t count = std::min<uint64_t>(left_in_turn_, records - first);
    if ((next_turn_ - 1) % readers == reader) {
      const RecordBatch own = slice_of(batch, 2, first, count);
      sink_->preview_edges(own);
      sink_->add_edges(own);
      turns.back().edges += count;
    }
    first += count;
    left_in_turn_ -= count;
  }
}

void InputShare::add_vertices(const RecordBatch& batch) {
  for (size_t first = 0; first < batch.ids.size();) {
    const size_t count =
        std::min<uint64_t>(kBlockSize - vertices_ % kBlockSize, batch.ids.size() - first);
    if (vertices_ / kBlockSize % readers == reader)
      sink_->add_vertices(slice_of(batch, 1, first, count));
    first += count;
    vertices_ += count;
  }
}

void InputShare::declare_vertices(Id first, uint64_t count) {
  const Range own = share_of(count, reader, readers);
  sink_->declare_vertices(first + own.begin, own.end - own.begin);
}

}  // namespace windrow
