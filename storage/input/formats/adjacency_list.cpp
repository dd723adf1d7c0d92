// Adjacency lists. A line is `VERTEX NEIGHBOUR...` as NetworkX writes it, or `VERTEX COUNT
// NEIGHBOUR...` as GraphChi does. NetworkX's multiline form has `VERTEX COUNT`, then a line
// `NEIGHBOUR {ATTRIBUTES}` for each.
#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/word_reader.h"
#include "windrow/storage/input/table/table_sample.h"

namespace windrow {
namespace {

/// Blanks, unless the first lines have none, or have them only after one other separator.
char separator_of(InputStream& input, const ReadOptions& options) {
  if (options.delimiter) return *options.delimiter == kDoubleColon ? ':' : *options.delimiter;
  const TableSample sample(input, {});
  const auto rows = unmarked(sample.rows(FieldSplitter::kBlanks));
  for (const char separator : {',', ';', '|'}) {
    bool met = false;
    bool fits = true;
    for (const SampleRow& row : rows) {
      met = met || row.cell(0).find(separator) != std::string_view::npos;
      for (size_t i = 0; i + 1 < row.cells.size(); ++i)
        fits = fits && row.cells[i].ends_with(separator) && !row.cells[i].starts_with('(');
    }
    if (met && fits) return separator;
  }
  return ' ';
}

constexpr size_t kLongestTuple = 1024;

class AdjacencyReader {
 public:
  AdjacencyReader(Reading& reading, InputStream& input, InputFormat format)
      : input_(input),
        format_(format),
        ids_(reading.options.ids),
        weighted_(
            takes_weights(input, reading.options, format == InputFormat::kMultilineAdjacencyList)),
        words_(input, {reading.options.comments.value_or("#%")},
               separator_of(input, reading.options)),
        edges_(reading.sink),
        vertices_(reading.sink, BatchBuilder::Kind::kVertices) {
    if (format == InputFormat::kGraphChi && ids_ == IdReading::kAuto) ids_ = IdReading::kInteger;
    if (ids_ == IdReading::kText) {
      edges_.turn_to_text();
      vertices_.turn_to_text();
    }
  }

  /// Returns whether it read weights, where there are some.
  bool run() {
    while (words_.next_line()) {
      const std::string_view first = words_.word();
      if (first.empty()) continue;
      const std::string source(checked(first));
      const bool counts = format_ != InputFormat::kAdjacencyList;
      const uint64_t declared =
          counts ? words_.number(words_.word(), "the number of neighbours") : 0;
      const uint64_t found = format_ == InputFormat::kMultilineAdjacencyList
                                 ? read_lines(source, declared)
                                 : read_words(source);
      if (counts && found != declared) {
        input_.refuse_line(
            fmt::format("{} declares {} and has {}; fix the list, or check {}", excerpt(source),
                        counted(declared, "neighbour", "neighbours"), found, option("format")));
      }
      if (found == 0) vertices_.add_written({source});
    }
    edges_.flush();
    vertices_.flush();
    return weighted_;
  }

 private:
  /// Valid until the next call.
  std::string_view checked(std::string_view id) {
    if (plain_integer(id)) return id;
    if (id.starts_with('(') && id.ends_with(',')) id = whole_tuple(id);
    if ((id.starts_with('"') && !id.ends_with('"')) ||
        (id.starts_with('[') && id.find(']') == std::string_view::npos)) {
      input_.refuse_line(excerpt(id) +
                         " opens a quote or a list; remove those, and separate the ids by tabs");
    }
    if (const auto fault = text_id_fault(id)) input_.refuse_line(fault->message());
    if (id == "{}" || id.starts_with("{'"))
      input_.refuse_line("an adjacency list has no attributes; pass " + option("format", "text") +
                         " or multiline-adjlist");
    if (ids_ != IdReading::kInteger) return id;
    const auto number = padded_number(id);
    if (!number)
      input_.refuse_line(excerpt(id) + " is not an integer of 64 bits; fix the line, or pass " +
                         option("ids", "text"));
    respelled_ = id_text(number->bits, number->negative ? IdType::kSigned : IdType::kUnsigned);
    return respelled_;
  }

  /// NetworkX writes the vertices of a grid as `(0, 1)`.
  std::string_view whole_tuple(std::string_view start) {
    tuple_ = start;
    while (std::ranges::count(tuple_, '(') > std::ranges::count(tuple_, ')')) {
      const std::string_view word = words_.word();
      if (word.empty() || tuple_.size() > kLongestTuple)
        input_.refuse_line(excerpt(tuple_) + " opens a tuple that does not close; fix the line");
      (tuple_ += ' ') += word;
    }
    return tuple_;
  }

  uint64_t read_words(const std::string& source) {
    uint64_t count = 0;
    for (auto word = words_.word(); !word.empty() && word != "#"; word = words_.word(), ++count)
      edges_.add_written({source, checked(word)});
    return count;
  }

  uint64_t read_lines(const std::string& source, uint64_t most) {
    if (!words_.word().empty())
      input_.refuse_line("expected only a vertex and its number of neighbours; check " +
                         option("format"));
    for (uint64_t count = 0; count < most; ++count) {
      const std::string_view word = words_.any_word();
      if (word.empty()) return count;
      const std::string target(checked(word));
      const std::string_view attributes = words_.rest_of_line();
      if (!attributes.empty() && !is_attribute_dict(attributes))
        input_.refuse_line(
            "expected a neighbour and its attributes; fix the count above, or check " +
            option("format"));
      const auto weight = weighted_ ? weight_in_dict(attributes) : std::nullopt;
      edges_.add_written({source, target},
                         weight ? std::optional(words_.weight(*weight)) : std::nullopt);
      input_.skip(input_.peek_line().value_or("").size());
    }
    return most;
  }

  InputStream& input_;
  InputFormat format_;
  IdReading ids_;
  bool weighted_;
  WordReader words_;
  BatchBuilder edges_;
  BatchBuilder vertices_;
  std::string respelled_;
  std::string tuple_;
};

}  // namespace

Understood read_adjacency_list(Reading& reading, InputStream& input, InputFormat format) {
  const bool weighted = AdjacencyReader(reading, input, format).run();
  const char* name = format == InputFormat::kGraphChi ? "GraphChi's adjacency list, with counts"
                     : format == InputFormat::kAdjacencyList
                         ? "an adjacency list"
                         : "NetworkX's multiline adjacency list";
  return {name, false, weighted, weighted};
}

}  // namespace windrow
