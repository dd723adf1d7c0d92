#include "windrow/storage/cell_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "windrow/base/text.h"
#include "windrow/storage/comment_rule.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

constexpr size_t kEscapeSize = 4;
constexpr std::string_view kLettered = "\t\n\r\\";
constexpr std::string_view kLetters = "tnr\\";

/// The byte of the `\xNN` that starts `text`.
std::optional<char> escaped_byte(std::string_view text) {
  if (text.size() < kEscapeSize || !text.starts_with("\\x")) return std::nullopt;
  uint8_t byte = 0;
  const char* const end = text.data() + kEscapeSize;
  if (std::from_chars(text.data() + 2, end, byte, 16).ptr != end) return std::nullopt;
  return static_cast<char>(byte);
}

bool is_comment_mark(char c) { return c == '#' || c == '%' || c == '/'; }

/// Appends the characters at the start of `text` that need no care, and takes them off it.
void take_plain(std::string& row, std::string_view& text, char special) {
  const auto is_plain = [&](char c) { return c >= ' ' && c <= '~' && c != '\\' && c != special; };
  const auto plain = static_cast<size_t>(std::ranges::find_if_not(text, is_plain) - text.begin());
  row += text.substr(0, plain);
  text.remove_prefix(plain);
}

}  // namespace

void append_tsv_cell(std::string& row, std::string_view text, bool leads) {
  if (text.empty()) return;
  const bool is_marked = is_comment_mark(text[0]) && CommentRule().marks(text);
  if (leads && is_marked && CommentRule::could_start_id(text)) {
    std::string cell;
    append_tsv_cell(cell, text);
    row += '"' + replaced(cell, "\"", "\"\"") + '"';
    return;
  }
  const auto escape = [&](std::string_view bytes) {
    for (const char c : bytes) {
      const size_t known = kLettered.find(c);
      row += known != std::string_view::npos ? std::string{'\\', kLetters[known]}
                                             : fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
    }
  };
  const std::string_view inner = trimmed(text);
  const size_t start =
      inner.empty() ? text.size() : static_cast<size_t>(inner.data() - text.data());
  const bool opens_badly = text[0] == '"' || (is_marked && !CommentRule::could_start_id(text));
  const size_t guarded = text.starts_with("\ufeff") ? 3 : opens_badly ? 1 : start;
  const size_t end = std::max(start + inner.size(), guarded);
  escape(text.substr(0, guarded));
  for (std::string_view rest = text.substr(guarded, end - guarded);;) {
    take_plain(row, rest, '\\');
    if (rest.empty()) break;
    const size_t length = printable_length(rest);
    const std::string_view character = rest.substr(0, std::max<size_t>(length, 1));
    const std::string_view next = text.substr(static_cast<size_t>(rest.data() - text.data()) + 1);
    const bool is_doubtful =
        rest[0] == '\\' && !next.empty() &&
        (rest.size() == 1 || next[0] == 'x' || kLetters.find(next[0]) != std::string_view::npos ||
         printable_length(next) == 0);
    length == 0 || is_doubtful ? escape(character) : void(row += character);
    rest.remove_prefix(character.size());
  }
  escape(text.substr(end));
}

std::optional<std::string> text_of_tsv_cell(std::string_view cell) {
  if (cell.find('\\') == std::string_view::npos) return std::nullopt;
  std::string text;
  for (std::string_view rest = cell; !rest.empty();) {
    const auto byte = escaped_byte(rest);
    const size_t letter =
        rest[0] == '\\' && rest.size() > 1 ? kLetters.find(rest[1]) : std::string_view::npos;
    text += letter != std::string_view::npos ? kLettered[letter] : byte.value_or(rest[0]);
    rest.remove_prefix(letter != std::string_view::npos ? 2 : byte ? kEscapeSize : 1);
  }
  return text.size() < cell.size() ? std::optional(text) : std::nullopt;
}

bool needs_apostrophe(std::string_view text) {
  const size_t start = text.find_first_not_of("' ");
  return start != std::string_view::npos &&
         std::string_view("=+-@\t\r\n").find(text[start]) != std::string_view::npos &&
         !plain_integer(text);
}

void append_csv_cell(std::string& row, std::string_view text) {
  // Spreadsheets of many countries split at semicolons.
  const bool quoted = text.find_first_of(",;|\"\t\r\n") != std::string_view::npos ||
                      trimmed(text) != text || text.starts_with("\ufeff") ||
                      (!text.empty() && is_comment_mark(text[0]));
  if (quoted) row += '"';
  if (needs_apostrophe(text)) row += '\'';
  for (const char c : text) row.append(c == '"' ? 2 : 1, c);
  if (quoted) row += '"';
}

std::vector<std::string> other_spellings(std::string_view text) {
  std::vector<std::string> found(1);
  append_tsv_cell(found[0], text);
  if (found[0] == text) found.clear();
  if (auto bare = text_of_tsv_cell(text)) found.push_back(std::move(*bare));
  if (has_apostrophe(text)) found.emplace_back(text.substr(1));
  if (needs_apostrophe(text)) found.push_back("'" + std::string(text));
  return found;
}

void append_json_cell(std::string& row, std::string_view text) {
  row += '"';
  for (take_plain(row, text, '"'); !text.empty(); take_plain(row, text, '"')) {
    size_t length = printable_length(text);
    if (length > 0) {
      if (length == 1) row += '\\';
      row += text.substr(0, length);
    } else {
      // A control character, or a separator of lines or paragraphs.
      const auto first = static_cast<uint8_t>(text[0]);
      length = std::min<size_t>(first < 0x80 ? 1 : first < 0xe0 ? 2 : 3, text.size());
      const auto last = static_cast<uint8_t>(text[length - 1]);
      row += fmt::format("\\u{:04x}", length == 3 ? 0x2000 + last % 64 : last);
    }
    text.remove_prefix(length);
  }
  row += '"';
}

}  // namespace windrow
