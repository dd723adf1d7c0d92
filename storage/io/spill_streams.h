#pragma once

#include <vector>

#include "windrow/storage/io/spill.h"

namespace windrow {

/// Many byte streams in one scratch file, each written to its end and then read from its start.
/// A stream's extents double in size, so its bookkeeping grows only with the logarithm of its
/// length. Different streams may be used from different threads.
class SpillStreams {
 public:
  /// Takes `buffer_size` bytes of memory for each stream.
  SpillStreams(Workspace& workspace, size_t streams, size_t buffer_size);

  void write(size_t stream, Bytes bytes) {
    Stream& state = streams_[stream];
    if (bytes.size() > buffer_size_ - state.cursor) return write_across(stream, bytes);
    std::memcpy(buffer(stream).data() + state.cursor, bytes.data(), bytes.size());
    // There are more streams than the processor follows by itself.
    prefetch(buffer(stream).data(), state.cursor + 128);
    state.cursor += bytes.size();
  }

  /// Ends the writing of `stream`, if it has not ended, and goes to its start. Returns its length.
  uint64_t rewind(size_t stream);

  /// Reads the next bytes, which must exist.
  void read(size_t stream, MutableBytes bytes) {
    Stream& state = streams_[stream];
    if (bytes.size() > state.filled - state.cursor) return read_across(stream, bytes);
    std::memcpy(bytes.data(), buffer(stream).data() + state.cursor, bytes.size());
    state.cursor += bytes.size();
  }

  template <class T>
  T read_value(size_t stream) {
    T value;
    read(stream, std::as_writable_bytes(std::span(&value, 1)));
    return value;
  }

  /// Gives back the disk space of a stream that will not be read again.
  void discard(size_t stream) const;

 private:
  struct Stream {
    size_t cursor = 0;     // In the buffer.
    size_t filled = 0;     // Bytes in the buffer, when reading.
    uint64_t buffers = 0;  // Buffers written so far, or read so far.
    uint64_t length = 0;   // Known after the first `rewind`.
    bool written = false;
    std::vector<uint64_t> extents;  // Extent i holds 2^i buffers.
  };

  [[nodiscard]] MutableBytes buffer(size_t stream) const {
    return buffers_.span().subspan(stream * buffer_size_, buffer_size_);
  }
  uint64_t next_position(Stream& state);
  void write_across(size_t stream, Bytes bytes);
  void read_across(size_t stream, MutableBytes bytes);

  Spill<std::byte> file_;
  size_t buffer_size_;
  Buffer<std::byte> buffers_;
  std::vector<Stream> streams_;
};

}  // namespace windrow
