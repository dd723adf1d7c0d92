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

char delimiter_of_features(std::string_view line) {
  for (const char delimiter : {'\t', ';', ','}) {
    if (line.find(delimiter) != std::string_view::npos) return delimiter;
  }
  return FieldSplitter::kBlanks;
}

/// The cells of one line at a time.
class FeatureLines {
 public:
  explicit FeatureLines(InputStream& input) : input_(input) {}

  /// False at the end. The line stays the input's next, for messages.
  bool next() {
    if (splitter_) input_.skip_line();
    std::optional<std::string_view> line;
    std::optional<char> declared;
    for (; (line = input_.peek_line()); input_.skip_line()) {
      if (!splitter_ && delimiter_declared_by(*line)) {
        declared = delimiter_declared_by(*line);
      } else if (line->find_first_not_of(" \t\r,;") != std::string_view::npos) {
        break;
      }
    }
    if (!line) return false;
    text_.assign(*line).append(1 + FieldSplitter::kPadding, '\n');
    const char* const end = text_.data() + line->size() + 1;
    if (!splitter_) {
      splitter_.emplace(declared.value_or(delimiter_of_features(*line)));
      fields_.resize(splitter_->split(text_.data(), end, {}).count);
    }
    const SplitRow row = splitter_->split(text_.data(), end, fields_);
    if (row.quotes != SplitRow::Quotes::kSound)
      input_.refuse_line("its quotes do not enclose whole cells; fix the line");
    if (!row.has(fields_.size()))
      input_.refuse_line(fmt::format("expected {}, found {}; fix the line",
                                     counted(fields_.size(), "column", "columns"), row.count));
    return true;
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
  std::optional<FieldSplitter> splitter_;
  std::string text_;
  std::vector<Field> fields_;
};

}  // namespace

void read_text_features(InputStream& input, FeatureRows& rows) {
  FeatureLines lines(input);
  if (!lines.next()) return;
  // A header may well number its columns, so it is told from a row by its first cell too.
  bool has_header = !rows.has_vertex(lines.unescaped(0));
  for (size_t column = 1; column < lines.size(); ++column)
    has_header = has_header || !feature_value(lines.cell(column));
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
      const std::optional<float> value = feature_value(lines.cell(column));
      if (!value)
        input.refuse_line(fmt::format("column {} has {}, which is no number; fill it, or drop it",
                                      column + 1, excerpt(lines.cell(column))));
      values.push_back(*value);
    }
    rows.add(lines.unescaped(columns.key), 0, values, place);
  }
}

}  // namespace windrow
