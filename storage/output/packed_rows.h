// Rows on their way into Arrow's columns. Tables are printed a row at a time, often by several
// threads, so they first take this simple form. It is never stored.
#pragma once

#include <cstring>

#include "windrow/storage/arrow/table_builder.h"

namespace windrow {

/// Each cell is a tag, and then 8 bytes of a number, or a text behind its 4-byte length, or
/// nothing. A row may end before its last columns, which are then null.
namespace packed {
inline constexpr std::string_view kNumber = "8";
inline constexpr std::string_view kText = "t";
inline constexpr std::string_view kNull = "-";
inline constexpr std::string_view kRowEnd = "\n";
}  // namespace packed

inline char* pack_number(char* out, uint64_t bits) {
  *out = packed::kNumber[0];
  std::memcpy(out + 1, &bits, sizeof(bits));
  return out + 1 + sizeof(bits);
}

void pack_text(std::string& row, std::string_view text);

/// Adds the whole rows at the start of `rows` to `table`, and takes them off.
void unpack_rows(std::string_view& rows, ArrowTableBuilder& table);

}  // namespace windrow
