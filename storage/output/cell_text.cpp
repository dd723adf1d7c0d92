#include "windrow/storage/output/cell_text.h"

#include <algorithm>

#include "windrow/base/text.h"
#include "windrow/storage/spelling.h"

namespace windrow {

void append_tsv_cell(std::string& row, std::string_view text) {
  if (text.starts_with('"')) {
    row += "\\x22";
    text.remove_prefix(1);
  }
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '\\'; };
  while (true) {
    const auto plain =
        static_cast<size_t>(std::find_if_not(text.begin(), text.end(), is_plain) - text.begin());
    row += text.substr(0, plain);
    text.remove_prefix(plain);
    if (text.empty()) return;
    const size_t length = std::max<size_t>(printable_length(text), 1);
    if (const size_t known = std::string_view("\t\n\r").find(text[0]);
        known != std::string_view::npos) {
      row += {'\\', "tnr"[known]};
    } else if (text[0] == '\\') {
      const bool doubtful =
          text.size() > 1 && (std::string_view("\\tnrx").find(text[1]) != std::string_view::npos ||
                              printable_length(text.substr(1)) == 0);
      row.append(doubtful ? 2 : 1, '\\');
    } else {
      row += printable(text.substr(0, length));
    }
    text.remove_prefix(length);
  }
}

void append_csv_cell(std::string& row, std::string_view text) {
  const size_t start = text.find_first_not_of("' ");
  const bool formula = start != std::string_view::npos &&
                       std::string_view("=+-@\t\r\n").find(text[start]) != std::string_view::npos &&
                       !plain_integer(text);
  // Spreadsheets of many countries split at semicolons.
  const bool quoted = text.find_first_of(",;\"\t\r\n") != std::string_view::npos ||
                      trimmed(text) != text || text.find_first_of("#%/") == 0;
  if (quoted) row += '"';
  if (formula) row += '\'';
  for (const char c : text) row.append(c == '"' ? 2 : 1, c);
  if (quoted) row += '"';
}

}  // namespace windrow
