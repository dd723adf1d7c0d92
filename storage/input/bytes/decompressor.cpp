#include "windrow/storage/input/bytes/decompressor.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/interrupt.h"

namespace windrow {

void refuse_truncated(const InputStream& input) {
  input.refuse(
      "the compressed data ends too early; the file is truncated, so copy or download it again");
}

void refuse_damaged(const InputStream& input, std::string_view cause) {
  input.refuse(
      fmt::format("the compressed data is damaged ({}); copy or download the file again", cause));
}

size_t Decompressor::read(MutableBytes into) {
  MutableBytes room = into;
  while (!room.empty()) {
    check_interrupt();
    const std::string_view held = input_->ahead();
    if (!inside_member_) {
      if (held.empty()) break;
      // Members may be padded with zeros.
      input_->skip(std::min(held.find_first_not_of('\0'), held.size()));
      if (input_->held().size() < held.size()) continue;
      start_member();
    }
    const size_t before = room.size();
    inside_member_ = step(room);
    if (held.empty() && inside_member_ && room.size() == before) refuse_truncated(*input_);
  }
  return into.size() - room.size();
}

}  // namespace windrow
