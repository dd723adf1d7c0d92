#include "windrow/storage/io/spill_streams.h"

#include <stdexcept>

namespace windrow {

SpillStreams::SpillStreams(Workspace& workspace, size_t streams, size_t buffer_size)
    : file_(workspace),
      buffer_size_(buffer_size),
      buffers_(workspace.memory, streams * buffer_size),
      streams_(streams) {}

uint64_t SpillStreams::next_position(Stream& state) {
  const uint64_t ordinal = ++state.buffers;
  const size_t extent = std::bit_width(ordinal) - 1;
  if (extent == state.extents.size())
    state.extents.push_back(file_.reserve(buffer_size_ << extent));
  return state.extents[extent] + (ordinal - std::bit_floor(ordinal)) * buffer_size_;
}

void SpillStreams::write_across(size_t stream, Bytes bytes) {
  Stream& state = streams_[stream];
  while (!bytes.empty()) {
    if (state.cursor == buffer_size_) {
      file_.write(next_position(state), buffer(stream));
      state.cursor = 0;
    }
    const size_t part = std::min(bytes.size(), buffer_size_ - state.cursor);
    std::memcpy(buffer(stream).data() + state.cursor, bytes.data(), part);
    state.cursor += part;
    bytes = bytes.subspan(part);
  }
}

uint64_t SpillStreams::rewind(size_t stream) {
  Stream& state = streams_[stream];
  if (!state.written) {
    state.written = true;
    state.length = state.buffers * buffer_size_ + state.cursor;
    if (state.buffers > 0) file_.write(next_position(state), buffer(stream).first(state.cursor));
  }
  // A stream that never outgrew its buffer is still in it.
  state.filled = state.extents.empty() ? state.length : 0;
  state.cursor = 0;
  state.buffers = 0;
  return state.length;
}

void SpillStreams::read_across(size_t stream, MutableBytes bytes) {
  Stream& state = streams_[stream];
  while (!bytes.empty()) {
    if (state.cursor == state.filled) {
      const uint64_t done = state.buffers * buffer_size_;
      if (state.extents.empty() || done >= state.length) {
        throw std::logic_error("read past the end of a spill stream");
      }
      state.filled = std::min<uint64_t>(buffer_size_, state.length - done);
      state.cursor = 0;
      file_.read(next_position(state), buffer(stream).first(state.filled));
    }
    const size_t part = std::min(bytes.size(), state.filled - state.cursor);
    std::memcpy(bytes.data(), buffer(stream).data() + state.cursor, part);
    state.cursor += part;
    bytes = bytes.subspan(part);
  }
}

void SpillStreams::discard(size_t stream) const {
  const std::vector<uint64_t>& extents = streams_[stream].extents;
  for (size_t extent = 0; extent < extents.size(); ++extent) {
    file_.advise(extents[extent], buffer_size_ << extent, File::Advice::kDiscard);
  }
}

}  // namespace windrow
