#include "windrow/storage/input/formats/escapes.h"

#include <array>
#include <charconv>
#include <cstdint>

namespace windrow {
namespace {

/// Appends the character with this number in UTF-8, and returns whether there is one.
bool append_character(std::string& text, std::string_view digits, int base) {
  uint32_t code = 0;
  const char* const end = digits.data() + digits.size();
  const auto parsed = std::from_chars(digits.data(), end, code, base);
  if (parsed.ec != std::errc() || parsed.ptr != end || code > 0x10ffff) return false;
  const unsigned following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<uint32_t, 4> kLeads{0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(kLeads[following] | code >> 6 * following);
  for (unsigned i = following; i > 0; --i)
    text += static_cast<char>(0x80 | (code >> 6 * (i - 1) & 0x3f));
  return true;
}

bool append_entity(std::string& text, std::string_view name) {
  if (name.starts_with("#x")) return append_character(text, name.substr(2), 16);
  if (name.starts_with('#')) return append_character(text, name.substr(1), 10);
  constexpr std::array<std::string_view, 5> kNames{"&amp", "<lt", ">gt", "\"quot", "'apos"};
  for (const std::string_view known : kNames) {
    if (name != known.substr(1)) continue;
    text += known[0];
    return true;
  }
  return false;
}

}  // namespace

std::string without_entities(std::string_view text) {
  constexpr size_t kLongestEntity = 12;
  std::string plain;
  while (!text.empty()) {
    const size_t end =
        text[0] == '&' ? text.substr(0, kLongestEntity).find(';') : std::string_view::npos;
    const bool is_entity =
        end != std::string_view::npos && append_entity(plain, text.substr(1, end - 1));
    if (!is_entity) plain += text[0];
    text.remove_prefix(is_entity ? end + 1 : 1);
  }
  return plain;
}

std::string without_unicode_escapes(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const size_t digits = text.starts_with("\\u") ? 4 : text.starts_with("\\U") ? 8 : 0;
    const bool is_escape = digits > 0 && text.size() >= 2 + digits &&
                           append_character(plain, text.substr(2, digits), 16);
    if (!is_escape) plain += text[0];
    text.remove_prefix(is_escape ? 2 + digits : 1);
  }
  return plain;
}

}  // namespace windrow
