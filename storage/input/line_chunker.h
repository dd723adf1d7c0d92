#pragma once

#include <span>
#include <string_view>

#include "windrow/storage/input/input_stream.h"

namespace windrow {

/// Cuts a text into chunks of whole lines, which end in LF, CRLF or CR. Drops a UTF-8 byte-order
/// mark, and ends the last line if the text does not.
class LineChunker {
 public:
  LineChunker(MemoryBudget& memory, InputStream& input, size_t chunk_size)
      : input_(input), carry_(memory, chunk_size) {}

  /// Puts the next chunk into `text`, which holds a byte more than the chunk size, and returns its
  /// size: 0 at the end.
  size_t next(std::span<char> text);

  /// Whether `chunk` is the start of a line that no chunk can hold. It is the last one then.
  static bool is_overlong(std::string_view chunk) {
    return !chunk.ends_with('\n') && !chunk.ends_with('\r');
  }

 private:
  InputStream& input_;
  Buffer<char> carry_;
  size_t carried_ = 0;
  bool at_start_ = true;
  bool ended_ = false;
};

}  // namespace windrow
