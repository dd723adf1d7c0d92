#include "windrow/storage/input/table/table_parser.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/table/own_escapes.h"

namespace windrow {
namespace {

/// Bytes past the end of the rows that the fast path may read.
constexpr size_t kParserPadding = 32;

/// One pass over a chunk, with ids as integers or as text.
class RowParser {
 public:
  RowParser(TableChunk& chunk, const TableLayout& layout, bool skip_bad_lines, bool as_text)
      : chunk_(chunk),
        layout_(layout),
        result_(chunk.parsed = {}),
        skip_bad_lines_(skip_bad_lines),
        as_text_(as_text),
        splitter_(layout.delimiter, layout.quotes),
        fields_(layout.columns),
        next_(chunk.text.data()),
        end_(next_ + chunk.size),
        spare_(chunk.text.data() + chunk.size + kParserPadding),
        plain_ascii_((as_text || layout.type) && is_plain_ascii({next_, end_})),
        separator_(layout.delimiter),
        has_weights_(layout.weight && !layout.weight_in_dict) {}

  /// False if the ids were to be integers, and one is not.
  bool run() {
    const size_t first = layout_.tag != 0 ? 1 : 0;
    const bool plain = !as_text_ && layout_.ids == std::vector{first, first + 1} && !layout_.type &&
                       !layout_.direction && !layout_.weight_in_dict &&
                       layout_.weight.value_or(first + 2) == first + 2 &&
                       layout_.given_mark != DecimalMark::kComma &&
                       layout_.seen_mark != DecimalMark::kComma &&
                       (layout_.header.empty() || !looks_numeric(layout_.header[0]));
    while (next_ < end_) {
      if (plain) {
        layout_.columns == 2 && !layout_.counts ? plain_rows<false>() : plain_rows<true>();
        if (next_ == end_) break;
      }
      const uint64_t line = result_.lines;
      auto fault = any_row();
      if (needs_text_) return false;
      if (!fault) continue;
      if (result_.bad_count++ < kBadLinesShown)
        result_.bad_lines.push_back({line, std::move(*fault)});
      if (!skip_bad_lines_) break;
    }
    finish_batch();
    return true;
  }

 private:
  static bool is_plain_ascii(std::string_view text) {
    unsigned char others = 0;
    for (const char c : text) others |= static_cast<unsigned char>(c | (c - 1));
    return others < 0x80;
  }

  [[nodiscard]] bool is_numbered(const Id* pair) const {
    return !layout_.counts ||
           (pair[0] - 1 < (*layout_.counts)[0] && pair[1] - 1 < (*layout_.counts)[1]);
  }

  /// The fast path: goes on while rows are plain numbers between single separators. Whatever it
  /// accepts, `any_row` would read the same. `kMore` is for all but bare pairs.
  template <bool kMore>
  void plain_rows() {
    const char* line = next_;
    const char separator = separator_;
    size_t records = result_.records;
    for (Id* pair = &chunk_.ids[2 * records]; line < end_; pair += 2, ++records) {
      const char* at = line;
      if (kMore && layout_.tag != 0) {
        if (at[0] != layout_.tag || at[1] != separator) break;
        at += 2;
      }
      at = plain_id(at, pair[0]);
      if (at == nullptr || *at != separator) break;
      at = plain_id(at + 1, pair[1]);
      if (kMore && at != nullptr) at = is_numbered(pair) ? plain_rest(at, records) : nullptr;
      if (at == nullptr || !is_line_end(*at)) break;
      line = *at == '\n' ? at + 1 : after_line_end(at, end_);
    }
    result_.lines += records - result_.records;
    result_.records = records;
    next_ = line;
  }

  /// The end of the columns after the ids; null if they are not plain.
  const char* plain_rest(const char* at, size_t record) {
    size_t column = layout_.ids[1] + 1;
    if (layout_.weight) {
      if (*at != separator_) return nullptr;
      const auto parsed = fast_float::from_chars(at + 1, end_, chunk_.weights[record]);
      if (parsed.ec != std::errc() || !std::isfinite(chunk_.weights[record])) return nullptr;
      at = parsed.ptr;
      ++column;
    }
    for (; column < layout_.columns; ++column) {
      if (*at != separator_) return nullptr;
      const char* field = ++at;
      while (is_digit(*at) || *at == '.' || *at == '-') ++at;
      if (at == field) return nullptr;
    }
    return at;
  }

  /// Reads one row of any kind.
  std::optional<Fault> any_row() {
    // Files that were joined keep their byte-order marks, and DOS ended each with Ctrl-Z.
    if (std::string_view(next_, end_).starts_with(kByteOrderMark)) next_ += kByteOrderMark.size();
    if (next_[0] == '\x1a' && is_line_end(next_[1])) ++next_;
    const char* const start = next_;
    const auto line = static_cast<uint32_t>(result_.lines);
    const char* first = std::find_if_not(start, end_, is_blank);
    if (layout_.comments.marks({first, end_}) && !is_marked_record(first)) return comment(first);

    SplitRow row = splitter_.split(start, end_, fields_);
    if (row.count == 1 && layout_.delimiter == '\t' && !as_text_)
      row = FieldSplitter(FieldSplitter::kBlanks).split(start, end_, fields_);
    next_ = row.next;
    result_.lines += row.lines;
    if (row.filled == 0 && row.quotes == SplitRow::Quotes::kSound) return std::nullopt;
    if (!row.has(layout_.columns)) return misshapen(row, start);
    if (repeats_header()) return std::nullopt;
    if (auto fault = read_record(line)) [[unlikely]]
      return binary_fault(start).value_or(*fault);
    if (row.lines > 1) [[unlikely]]
      doubt_quotes(start, line);
    if (as_text_) {
      chunk_.record_lines[result_.records] = line;
    } else if (layout_.delimiter == FieldSplitter::kBlanks) {
      const char after = *(fields_[0].text.data() + fields_[0].text.size());
      if (is_blank(after)) separator_ = after;
    }
    ++result_.records;
    return std::nullopt;
  }

  bool is_marked_record(const char* first) {
    return layout_.comments.yields_to_ids && CommentRule::could_start_id({first, end_}) &&
           splitter_.split(first, end_, fields_).has(layout_.columns);
  }

  std::optional<Fault> comment(const char* first) {
    std::string_view rest(first, end_);
    const std::string_view line = take_line(rest);
    next_ = rest.data();
    ++result_.lines;
    // A spreadsheet writes its errors as #N/A, #REF!, #DIV/0!...
    const std::string_view word = line.substr(0, line.find_first_of(" \t,;|"));
    const bool error_cell =
        word == "#N/A" || (word.size() > 4 && word[0] == '#' &&
                           std::isupper(static_cast<unsigned char>(word[2])) != 0 &&
                           (word.ends_with('!') || word.ends_with('?')));
    if ((layout_.comments.certain && !error_cell) || !CommentRule::could_start_id(line) ||
        !splitter_.split(first, next_, fields_).has(layout_.columns) || repeats_header()) {
      return std::nullopt;
    }
    return Fault{excerpt(line) + " could be a comment or hold ids",
                 fmt::format("pass {} or {}", option("comments", fmt::format("'{}'", line[0])),
                             option("comments", "none"))};
  }

  [[nodiscard]] bool repeats_header() const {
    return !layout_.header.empty() &&
           std::equal(
               fields_.begin(), fields_.end(), layout_.header.begin(), layout_.header.end(),
               [](const Field& field, const std::string& name) { return field.text == name; });
  }

  [[nodiscard]] std::optional<Fault> binary_fault(const char* start) const {
    if (std::find(start, next_, '\0') == next_) return std::nullopt;
    return Fault{"this is binary data, not text", "check that the file is whole"};
  }

  [[nodiscard]] Fault misshapen(const SplitRow& row, const char* start) const {
    if (auto binary = binary_fault(start)) return *binary;
    const std::string line = excerpt({start, std::find_if(start, end_, is_line_end)});
    if (row.quotes == SplitRow::Quotes::kUnclosed) return {"a quote is never closed in " + line};
    if (row.quotes == SplitRow::Quotes::kTextAfter)
      return {"text follows a closing quote in " + line};
    Fault fault{fmt::format("expected {}, found {} ({})",
                            counted(layout_.columns, "column", "columns"), row.count, line)};
    if (row.count > layout_.columns && layout_.delimiter == ',') {
      fault.remedy = "put quotes around a cell that holds a comma, such as a decimal comma";
    } else if (row.count > layout_.columns && layout_.header.empty() && !layout_.counts &&
               layout_.ids.size() == 2) {
      fault.remedy =
          "fix the line, pass " + option("format", "adjlist") + " if lines list neighbours,";
    }
    return fault;
  }

  std::optional<Fault> read_record(uint64_t line) {
    const size_t record = result_.records;
    if (layout_.tag != 0 && fields_[0].text != std::string_view(&layout_.tag, 1))
      return Fault{fmt::format("the line starts with {} and not with \"{}\"",
                               excerpt(fields_[0].text), layout_.tag)};
    if (layout_.direction && lower_case(fields_[*layout_.direction].text) !=
                                 (layout_.undirected ? "undirected" : "directed")) {
      return Fault{fmt::format("this edge is {} and the first was not",
                               excerpt(fields_[*layout_.direction].text)),
                   "pass " + option("columns") + " to ignore the column, with or without " +
                       switch_on("undirected") + ","};
    }
    if (layout_.weight) {
      if (auto fault = read_weight(fields_[*layout_.weight].text, chunk_.weights[record]))
        return fault;
    }
    if (layout_.type) {
      if (fields_[*layout_.type].text.empty()) return Fault{"the edge type is empty"};
      if (auto fault = read_text(fields_[*layout_.type], chunk_.types[record])) return fault;
    }
    Id* ids = &chunk_.ids[record * layout_.ids.size()];
    for (size_t i = 0; i < layout_.ids.size(); ++i) {
      const Field& field = fields_[layout_.ids[i]];
      if (auto fault = as_text_ ? read_text(field, ids[i]) : read_integer(field.text, i, ids[i]))
        return fault;
      if (!as_text_ || layout_.id_reading != IdReading::kAuto) continue;
      if (auto fault = check_text_id(field.text, line)) return fault;
    }
    for (size_t i = 0; as_text_ && !result_.first_word && i < layout_.ids.size(); ++i) {
      const std::string_view text = fields_[layout_.ids[i]].text;
      if (!whole_number(text)) result_.first_word = {record, text};
    }
    return std::nullopt;
  }

  static Fault missing_id(std::string_view text) {
    return {excerpt(text) + " stands where a number is missing",
            "fix the line, pass " + option("ids", "text") + " if it is an id,"};
  }

  /// For an id that the user has not called text.
  std::optional<Fault> check_text_id(std::string_view text, uint64_t line) {
    constexpr size_t kLongestMissing = 4;
    const bool missing =
        text.size() <= kLongestMissing && !is_digit(text[0]) && is_missing_value(text);
    if (missing ? layout_.mostly_numbers : layout_.float_ids && !whole_number(text))
      return missing_id(text);
    if (missing) {
      doubt(TableChunk::kMissingId, line,
            excerpt(text) + " is read as an id, and could be a missing value",
            "remove such rows, or pass " + option("ids", "text"));
    } else if (text.size() > kLongestMissing && is_digit(text[0]) &&
               !result_.doubts[TableChunk::kRoundedId] && is_rounded_id(text)) {
      doubt(TableChunk::kRoundedId, line,
            excerpt(text) +
                " looks rounded by a spreadsheet or a float, so different ids may have merged",
            "export the ids as text, or pass " + option("ids", "integer"));
    }
    return std::nullopt;
  }

  /// For a row of several lines: each of them might be a row, with stray quotes in two.
  void doubt_quotes(const char* start, uint64_t line) {
    if (layout_.quotes != Quoting::kAuto) return;
    const FieldSplitter unquoted(layout_.delimiter, Quoting::kNone);
    for (const char* at = start; at < next_;) {
      const SplitRow row = unquoted.split(at, next_, {});
      if (row.filled > 0 && !row.has(layout_.columns)) return;
      at = row.next;
    }
    doubt(TableChunk::kSwallowedRows, line,
          "a quoted cell spans lines that look like rows of their own",
          "pass " + option("quotes", "none") + " or " + option("quotes", "double"));
  }

  void doubt(TableChunk::Doubt kind, uint64_t line, std::string cause, std::string remedy) {
    if (!result_.doubts[kind]) result_.doubts[kind] = {line, {std::move(cause), std::move(remedy)}};
  }

  std::optional<Fault> read_weight(std::string_view text, double& weight) {
    if (!layout_.weight_in_dict)
      return parse_weight(trimmed(text), weight, layout_.given_mark, layout_.seen_mark);
    if (!is_attribute_dict(text)) return Fault{excerpt(text) + " is not a dict of attributes"};
    weight = 1;
    const auto member = weight_in_dict(text);
    has_weights_ = has_weights_ || member;
    return member ? parse_weight(*member, weight) : std::nullopt;
  }

  [[nodiscard]] bool may_have_escapes(std::string_view text) const {
    if (layout_.escapes != TableLayout::Escapes::kApostrophe)
      return layout_.escapes == TableLayout::Escapes::kBackslash;
    return !text.empty() && text[0] < 'A' && !is_digit(text[0]);
  }

  /// `is_spare` says that `cell` ends the spare room, which may then be written over.
  std::string_view without_escapes(std::string_view cell, bool is_spare) {
    const auto text = unescaped(cell, layout_.escapes);
    if (!text) {
      result_.lacks_apostrophe |=
          layout_.escapes == TableLayout::Escapes::kApostrophe && needs_apostrophe(cell);
      return cell;
    }
    if (!result_.first_escape && layout_.escapes == TableLayout::Escapes::kApostrophe)
      result_.first_escape = {result_.lines - 1, {note_on_apostrophe(cell)}};
    char* const start = spare_ - (is_spare ? cell.size() : 0);
    spare_ = std::ranges::copy(*text, start).out;
    return {start, spare_};
  }

  std::optional<Fault> read_text(const Field& field, uint64_t& reference) {
    std::string_view text = field.text;
    if (field.escape != 0) {
      const char* start = spare_;
      spare_ = field.unescape(spare_);
      text = {start, spare_};
    }
    const bool is_escaped = may_have_escapes(text);
    if (is_escaped) [[unlikely]]
      text = without_escapes(text, field.escape != 0);
    reference =
        RecordBatch::reference(static_cast<size_t>(text.data() - chunk_.text.data()), text.size());
    if (plain_ascii_ && !is_escaped && text.size() - 1 < kLongestTextId) return std::nullopt;
    return text_id_fault(text);
  }

  std::optional<Fault> read_integer(std::string_view text, size_t end, Id& id) {
    if (text.empty()) return text_id_fault(text);
    const bool insists = layout_.id_reading == IdReading::kInteger;
    const auto number = insists ? padded_number(text) : plain_integer(text);
    if (number && layout_.counts &&
        (number->negative || number->bits - 1 >= (*layout_.counts)[end])) {
      return Fault{fmt::format("the id {} is not between 1 and {}, as the header declares",
                               excerpt(text), with_commas((*layout_.counts)[end]))};
    }
    if (number && !(number->negative && unsigned_) && !(number->needs_unsigned() && negative_)) {
      negative_ = negative_ || number->negative;
      unsigned_ = unsigned_ || number->needs_unsigned();
      id = number->bits;
      return std::nullopt;
    }
    if (!insists && layout_.mostly_numbers && is_missing_value(text)) return missing_id(text);
    needs_text_ = !insists;
    if (number)
      return Fault{"negative ids and ids of 2^63 or more do not fit one integer type",
                   "pass " + option("ids", "text")};
    return Fault{excerpt(text) + " is not an integer of 64 bits"};
  }

  void finish_batch() {
    const size_t records = result_.records;
    if (layout_.target_shift != 0) {
      for (size_t i = 0; i < records; ++i) chunk_.ids[2 * i + 1] += layout_.target_shift;
    }
    result_.batch = {chunk_.ids.first(records * layout_.ids.size()),
                     chunk_.weights.first(has_weights_ ? records : 0),
                     chunk_.types.first(layout_.type ? records : 0),
                     chunk_.record_lines.first(as_text_ ? records : 0),
                     as_text_    ? IdType::kText
                     : unsigned_ ? IdType::kUnsigned
                                 : IdType::kSigned,
                     chunk_.text.data()};
  }

  TableChunk& chunk_;
  const TableLayout& layout_;
  TableChunk::Parsed& result_;
  bool skip_bad_lines_;
  bool as_text_;
  FieldSplitter splitter_;
  std::vector<Field> fields_;
  const char* next_;
  const char* end_;
  char* spare_;
  bool plain_ascii_;
  char separator_;
  bool has_weights_;
  bool negative_ = false;
  bool unsigned_ = false;
  bool needs_text_ = false;
};

}  // namespace

TableChunk::TableChunk(MemoryBudget& memory, size_t capacity)
    : text(memory, 2 * (capacity + 1 + kParserPadding)),
      ids(memory, capacity / 2 + 4),
      weights(memory, capacity / 4 + 2),
      types(memory, capacity / 4 + 2),
      record_lines(memory, capacity / 2 + 2) {}

void TableChunk::parse(const TableLayout& layout, bool skip_bad_lines) {
  if (layout.id_reading == IdReading::kText ||
      !RowParser(*this, layout, skip_bad_lines, false).run())
    RowParser(*this, layout, skip_bad_lines, true).run();
}

}  // namespace windrow
