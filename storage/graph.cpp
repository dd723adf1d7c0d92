#include "windrow/storage/graph.h"

#include <array>
#include <charconv>

namespace windrow {

char* write_id(char* out, Id id, IdType type) {
  return type != IdType::kUnsigned
             ? std::to_chars(out, out + kLongestId, static_cast<int64_t>(id)).ptr
             : std::to_chars(out, out + kLongestId, id).ptr;
}

std::string id_text(Id id, IdType type) {
  std::array<char, kLongestId> text{};
  return {text.data(), write_id(text.data(), id, type)};
}

}  // namespace windrow
