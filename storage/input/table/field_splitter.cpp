#include "windrow/storage/input/table/field_splitter.h"

#include <algorithm>

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/spelling.h"

namespace windrow {

namespace {

/// The first byte from `at` on that is below `bound`, which is at most 128, or is `other`.
inline const char* find_low_or(const char* at, char bound, char other) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  for (;; at += sizeof(uint64_t)) {
    const auto word = load<uint64_t>(at);
    const uint64_t zeroed = word ^ kOnes * static_cast<unsigned char>(other);
    const uint64_t found = (((word - kOnes * static_cast<unsigned char>(bound)) & ~word) |
                            ((zeroed - kOnes) & ~zeroed)) &
                           kOnes << 7;
    if (found != 0) return at + std::countr_zero(found) / 8;
  }
}

}  // namespace

char* Field::unescape(char* out) const {
  for (size_t i = 0; i < text.size(); ++i) {
    const bool escapes = escape != 0 && text[i] == escape && i + 1 < text.size() &&
                         (text[i + 1] == '"' || text[i + 1] == escape);
    *out++ = text[escapes ? ++i : i];
  }
  return out;
}

FieldSplitter::FieldSplitter(char delimiter, Quoting quotes)
    : delimiter_(delimiter == kDoubleColon ? ':' : delimiter),
      doubled_(delimiter == kDoubleColon),
      quotes_(quotes != Quoting::kNone) {
  for (const char c : {delimiter_, '\n', '\r', delimiter == kBlanks ? '\t' : delimiter_})
    stops_[static_cast<unsigned char>(c)] = true;
}

const char* FieldSplitter::skip_padding(const char* at) const {
  while (*at == ' ' || (*at == '\t' && delimiter_ != '\t')) ++at;
  return at;
}

[[gnu::always_inline]] inline SplitRow::Quotes FieldSplitter::read_quoted(const char*& at,
                                                                          const char* end,
                                                                          char escape, Field& field,
                                                                          uint32_t& lines) const {
  const char* close = at + 1;
  uint32_t breaks = 0;
  field.escape = 0;
  for (;; ++close) {
    close = find_low_or(close, '"' + 1, '\\');
    if (is_line_end(*close)) {
      close = after_line_end(close, end) - 1;
      if (close + 1 == end) return SplitRow::Quotes::kUnclosed;
      ++breaks;
    } else if (*close == escape && (close[1] == '"' || close[1] == escape)) {
      field.escape = escape;
      ++close;
    } else if (*close == '"') {
      break;
    }
  }
  const char* after = delimiter_ == kBlanks ? close + 1 : skip_padding(close + 1);
  if (!ends_field(*after)) return SplitRow::Quotes::kTextAfter;
  field.text = {at + 1, close};
  lines += breaks;
  at = after;
  return SplitRow::Quotes::kSound;
}

SplitRow FieldSplitter::split(const char* at, const char* end, std::span<Field> fields) const {
  const char* const start = at;
  const auto line_end = [&](const char* from) { return std::find_if(from, end, is_line_end); };
  SplitRow row;
  Field unwanted;
  while (true) {
    at = skip_padding(at);
    if (delimiter_ == kBlanks) {
      if (*at == '#' && (row.count >= 2 || (row.count == 1 && is_blank(at[1])))) at = line_end(at);
      if (is_line_end(*at)) break;
    }
    Field& field = row.count < fields.size() ? fields[row.count] : unwanted;
    if (*at == '"' && quotes_) {
      row.quotes = read_quoted(at, end, '"', field, row.lines);
      if (row.quotes != SplitRow::Quotes::kSound) {
        if (read_quoted(at, end, '\\', field, row.lines) != SplitRow::Quotes::kSound)
          return {.next = after_line_end(line_end(start), end), .quotes = row.quotes};
        row.quotes = SplitRow::Quotes::kSound;
      }
    } else {
      const char* first = at;
      if (*at == '{' && row.count >= 2 && is_attribute_dict(trimmed({at, line_end(at)})))
        at = line_end(at);
      while (!ends_field(*(at = find_low_or(at, ' ', delimiter_)))) ++at;
      field = {{first, at}};
      // As signed bytes, these are all that padding can start or end with.
      if (at > first && std::min<signed char>(static_cast<signed char>(*first),
                                              static_cast<signed char>(at[-1])) <= ' ')
        field.text = trimmed(field.text);
    }
    ++row.count;
    if (!field.text.empty()) row.filled = row.count;
    if (is_line_end(*at)) break;
    at += doubled_ && at[1] == ':' ? 2 : 1;
  }
  row.next = after_line_end(at, end);
  return row;
}

}  // namespace windrow
