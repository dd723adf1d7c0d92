#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/text.h"
#include "windrow/storage/input/features/feature_rows.h"
#include "windrow/storage/input/table/field_splitter.h"
#include "windrow/storage/input/table/table_sample.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

std::optional<float> feature_value(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  float value = 0;
  const char* const end = text.data() + text.size();
  const auto parsed = fast_float::from_chars(text.data(), end, value);
  return parsed.ptr == end && !text.empty() ? std::optional(value) : std::nullopt;
}

bool is_blank_row(std::string_view line) {
  return line.find_first_not_of(" \t\r,;") == std::string_view::npos;
}

/// At least one line, however long.
std::string first_lines(InputStream& input) {
  const std::string first(input.peek_line().value_or(""));
  return first + "\n" + std::string(TableSample(input, {}).text());
}

/// That of the first line with two cells, as titles may come before it.
char delimiter_of_features(std::string_view lines) {
  constexpr size_t kMostTitles = 20;
  for (size_t count = 0; count < kMostTitles && !lines.empty(); ++count) {
    const std::string_view line = take_line(lines);
    if (const auto declared = delimiter_declared_by(line)) return *declared;
    for (const char delimiter : {'\t', ';', ','}) {
      const size_t place = line.find(delimiter);
      if (place != std::string_view::npos && !is_blank_row(line.substr(place))) return delimiter;
    }
  }
  return FieldSplitter::kBlanks;
}

/// The cells of one line at a time.
class FeatureLines {
 public:
  explicit FeatureLines(InputStream& input)
      : input_(input), splitter_(delimiter_of_features(first_lines(input))) {}

  /// False at the end. The line stays the input's next, for messages.
  bool next() {
    if (!fields_.empty()) input_.skip_line();
    std::optional<std::string_view> line;
    while ((line = input_.peek_line()) &&
           (is_blank_row(*line) || (fields_.empty() && delimiter_declared_by(*line))))
      input_.skip_line();
    if (!line) return false;
    text_.assign(*line).append(1 + FieldSplitter::kPadding, '\n');
    const char* const end = text_.data() + line->size() + 1;
    if (!has_width_)
      fields_.resize(std::max<size_t>(splitter_.split(text_.data(), end, {}).count, 1));
    const SplitRow row = splitter_.split(text_.data(), end, fields_);
    if (row.quotes != SplitRow::Quotes::kSound)
      input_.refuse_line("its quotes do not enclose whole cells; fix the line");
    if (!row.has(fields_.size()))
      input_.refuse_line(fmt::format("expected {}, found {}; fix the line",
                                     counted(fields_.size(), "column", "columns"), row.count));
    return true;
  }

  /// Moves to the first line that is no title, whose width all others must have.
  bool pass_titles(FeatureRows& rows) {
    bool more = next();
    const auto is_title = [&] {
      return std::all_of(fields_.begin() + 1, fields_.end(),
                         [](const Field& field) { return field.text.empty(); }) &&
             !rows.has_vertex(unescaped(0));
    };
    while (more && is_title()) more = next();
    has_width_ = true;
    return more;
  }

  /// Nothing if the cell has no number. A decimal comma must show itself in this line or before,
  /// as `1,234` could be a whole number.
  std::optional<float> value(size_t column) {
    const std::string_view text = cell(column);
    if (!has_commas_ && text.find(',') == std::string_view::npos) {
      has_points_ = has_points_ || text.find('.') != std::string_view::npos;
      return feature_value(text);
    }
    if (has_points_) return std::nullopt;
    has_commas_ =
        has_commas_ || std::ranges::any_of(fields_, [](const Field& field) {
          return looks_numeric(field.text) && evident_mark(field.text) == DecimalMark::kComma;
        });
    double number = 0;
    if (!has_commas_ || parse_weight(text, number, DecimalMark::kComma)) return std::nullopt;
    return static_cast<float>(number);
  }

  [[nodiscard]] size_t size() const { return fields_.size(); }
  [[nodiscard]] std::string_view cell(size_t column) const { return fields_[column].text; }
  [[nodiscard]] std::string unescaped(size_t column) const {
    std::string text(cell(column));
    text.resize(static_cast<size_t>(fields_[column].unescape(text.data()) - text.data()));
    return text;
  }

 private:
  InputStream& input_;
  FieldSplitter splitter_;
  bool has_width_ = false;
  bool has_points_ = false;
  bool has_commas_ = false;
  std::string text_;
  std::vector<Field> fields_;
};

}  // namespace

void read_text_features(InputStream& input, FeatureRows& rows) {
  FeatureLines lines(input);
  if (!lines.pass_titles(rows)) return;
  // A header may well number its columns, so it is told from a row by its first cell too.
  bool has_header = !rows.has_vertex(lines.unescaped(0));
  for (size_t column = 1; column < lines.size(); ++column)
    has_header = has_header || (!lines.value(column) && !looks_numeric(lines.cell(column)));
  std::vector<std::string> names(lines.size());
  for (size_t column = 0; has_header && column < names.size(); ++column)
    names[column] = lines.unescaped(column);
  const FeatureColumns columns(names, has_header);
  rows.begin(columns.values.size());

  std::vector<float> values;
  const std::function<std::string()> place = [&] { return input.place(); };
  for (bool more = !has_header || lines.next(); more; more = lines.next()) {
    values.clear();
    for (const size_t column : columns.values) {
      const std::optional<float> value = lines.value(column);
      if (!value)
        input.refuse_line(fmt::format("column {} has {}, which is no number; fill it, or drop it",
                                      column + 1, excerpt(lines.cell(column))));
      values.push_back(*value);
    }
    rows.add(lines.unescaped(columns.key), 0, values, place);
  }
}

}  // namespace windrow
