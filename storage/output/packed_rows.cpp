#include "windrow/storage/output/packed_rows.h"

#include "windrow/base/bytes.h"

namespace windrow {
namespace {

/// What follows the tag of the cell that starts `rest`, which may be more than `rest` has.
size_t content_size(std::string_view rest) {
  if (rest[0] != packed::kText[0]) return rest[0] == packed::kNumber[0] ? sizeof(uint64_t) : 0;
  return sizeof(uint32_t) + (rest.size() > sizeof(uint32_t) ? load<uint32_t>(&rest[1]) : 0);
}

bool starts_with_whole_row(std::string_view rest) {
  while (!rest.empty() && rest[0] != packed::kRowEnd[0])
    rest.remove_prefix(std::min(1 + content_size(rest), rest.size()));
  return !rest.empty();
}

}  // namespace

void pack_text(std::string& row, std::string_view text) {
  const auto size = static_cast<uint32_t>(text.size());
  row.append(packed::kText).append(reinterpret_cast<const char*>(&size), sizeof(size)).append(text);
}

void unpack_rows(std::string_view& rows, ArrowTableBuilder& table) {
  for (; starts_with_whole_row(rows); rows.remove_prefix(1)) {
    for (size_t column = 0; column < table.fields().size(); ++column) {
      const char tag = rows[0];
      const std::string_view content = rows.substr(1, content_size(rows));
      if (tag == packed::kNumber[0]) {
        table.add_numbers(column, content, 1);
      } else if (tag == packed::kText[0]) {
        table.add_text(column, content.substr(sizeof(uint32_t)));
      } else {
        table.add_null(column);
      }
      if (tag != packed::kRowEnd[0]) rows.remove_prefix(1 + content.size());
    }
  }
}

}  // namespace windrow
