#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "windrow/storage/input/records/read_options.h"

namespace windrow {

struct Field {
  std::string_view text;  ///< Without padding and enclosing quotes.
  char escape = 0;        ///< If it holds quotes: the character that stands before each.

  /// Writes the text with its escapes undone, and returns the end.
  char* unescape(char* out) const;
};

struct SplitRow {
  enum class Quotes { kSound, kUnclosed, kTextAfter };

  const char* next = nullptr;  ///< With unsound quotes, the second line.
  size_t count = 0;
  size_t filled = 0;  ///< Fields up to the last that is not empty.
  uint32_t lines = 1;
  Quotes quotes = Quotes::kSound;

  /// Whether it has this many fields, but for empty ones after them.
  [[nodiscard]] bool has(size_t columns) const {
    return quotes == Quotes::kSound && filled <= columns && columns <= count;
  }
};

/// Splits rows as RFC 4180 says, and as tools depart from it: fields may be padded, quotes may be
/// escaped by a backslash, and the third field or a later one may be a dict that ends the line.
class FieldSplitter {
 public:
  /// As a delimiter: any run of spaces and tabs. A comment may then follow the fields.
  static constexpr char kBlanks = ' ';
  /// As a delimiter: a line is one field.
  static constexpr char kWholeLine = '\n';

  /// Bytes past the end of a text that `split` may read. Their content does not matter.
  static constexpr size_t kPadding = 8;

  explicit FieldSplitter(char delimiter, Quoting quotes = Quoting::kAuto);

  /// Splits the row that starts the text [at, end), which ends with a line end. Keeps as many
  /// fields as `fields` holds.
  SplitRow split(const char* at, const char* end, std::span<Field> fields) const;

 private:
  [[nodiscard]] bool ends_field(char c) const { return stops_[static_cast<unsigned char>(c)]; }
  [[nodiscard]] const char* skip_padding(const char* at) const;
  /// `at` moves from the opening quote to the end of the field.
  SplitRow::Quotes read_quoted(const char*& at, const char* end, char escape, Field& field,
                               uint32_t& lines) const;

  char delimiter_;
  bool doubled_;
  bool quotes_;
  std::array<bool, 256> stops_{};
};

}  // namespace windrow
