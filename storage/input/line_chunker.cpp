#include "windrow/storage/input/line_chunker.h"

#include <algorithm>

namespace windrow {

size_t LineChunker::next(std::span<char> text) {
  if (ended_) return 0;
  const size_t capacity = carry_.size();
  std::copy_n(carry_.data(), carried_, text.data());
  size_t size =
      carried_ + input_.read(std::as_writable_bytes(text.subspan(carried_, capacity - carried_)));
  ended_ = size < capacity;

  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  if (std::exchange(at_start_, false) &&
      std::string_view(text.data(), size).starts_with(kByteOrderMark)) {
    size -= kByteOrderMark.size();
    std::memmove(text.data(), text.data() + kByteOrderMark.size(), size);
  }
  if (ended_) {
    if (size > 0 && is_overlong({text.data(), size})) text[size++] = '\n';
    return size;
  }

  // A CR in the last place may be half of a CRLF, so it waits for the next chunk.
  const std::string_view searched(text.data(), text[size - 1] == '\r' ? size - 1 : size);
  const size_t last_end = searched.find_last_of("\r\n");
  if (last_end == std::string_view::npos) {
    ended_ = true;
    return searched.size();
  }
  carried_ = size - (last_end + 1);
  std::copy_n(text.data() + last_end + 1, carried_, carry_.data());
  return last_end + 1;
}

}  // namespace windrow
