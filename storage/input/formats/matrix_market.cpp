// Matrix Market: entry (i, j) is the edge from i to j. The columns of a rectangular matrix are
// numbered after its rows.
#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/word_reader.h"

namespace windrow {
namespace {

struct Banner {
  std::string shape = "coordinate";
  std::string field;
  std::string symmetry = "general";

  [[nodiscard]] bool is_skew() const { return symmetry == "skew-symmetric"; }
  [[nodiscard]] size_t values() const {
    return field == "pattern" ? 0 : field == "complex" ? 2 : 1;
  }
};

/// Without a banner the matrix is general, and the field stays empty.
Banner read_banner(InputStream& input) {
  const auto first = peek_words(input, {""});
  if (first.empty() || !lower_case(first[0]).ends_with("%matrixmarket")) return {};
  const std::string line = lower_case(input.peek_line().value_or(""));
  const auto words = words_of(line);
  const auto is_among = [&](size_t i, std::initializer_list<std::string_view> allowed) {
    return i < words.size() && std::find(allowed.begin(), allowed.end(), words[i]) != allowed.end();
  };
  if (!is_among(1, {"matrix"}) || !is_among(2, {"coordinate", "array"}) ||
      !is_among(3, {"real", "double", "integer", "unsigned-integer", "complex", "pattern"}) ||
      !is_among(4, {"general", "symmetric", "skew-symmetric", "hermitian"}) ||
      (words[2] == "array" && words[3] == "pattern")) {
    input.refuse_line(
        "the banner is not like \"%%MatrixMarket matrix coordinate real general\"; fix it");
  }
  input.skip_line();
  return {std::string(words[2]), std::string(words[3]), std::string(words[4])};
}

/// Returns the last of them, without its mark.
std::string take_comments(InputStream& input) {
  std::string last;
  for (; const auto peeked = input.peek_line(); input.skip_line()) {
    const std::string_view line = trimmed(*peeked);
    if (!line.empty() && line[0] != '%') break;
    if (!line.empty()) last = line.substr(1);
  }
  return last;
}

/// Adds the entry (j, i) for each (i, j), with the opposite sign.
class SkewMirror final : public RecordSink {
 public:
  explicit SkewMirror(RecordSink& sink) : edges_(sink) {}

  void add_edges(const RecordBatch& batch) override {
    for (size_t i = 0; i < batch.ids.size() / 2; ++i) {
      const auto weight = batch.weights.empty() ? std::nullopt : std::optional(batch.weights[i]);
      const Id row = batch.ids[2 * i];
      const Id column = batch.ids[2 * i + 1];
      edges_.add_edge(row, column, weight);
      if (row != column) edges_.add_edge(column, row, weight ? std::optional(0 - *weight) : weight);
    }
    edges_.flush();
  }

 private:
  BatchBuilder edges_;
};

struct Matrix {
  Banner banner;
  uint64_t rows = 0;
  uint64_t columns = 0;
  bool weighted = false;

  [[nodiscard]] uint64_t column_shift() const { return rows == columns ? 0 : rows; }
};

/// The values come column by column; only those on or below the diagonal if there is a symmetry.
void read_dense(InputStream& input, const Matrix& matrix, RecordSink& sink) {
  WordReader words(input, {"%"});
  BatchBuilder edges(sink);
  for (uint64_t column = 1; column <= matrix.columns && matrix.rows > 0; ++column) {
    const uint64_t first = matrix.banner.symmetry == "general" ? 1
                           : matrix.banner.is_skew()           ? column + 1
                                                               : column;
    for (uint64_t row = first; row <= matrix.rows; ++row) {
      const double value = words.weight(words.any_word());
      const double imaginary = matrix.banner.values() == 2 ? words.weight(words.any_word()) : 0;
      if (value != 0 || imaginary != 0)
        edges.add_edge(row, column + matrix.column_shift(),
                       matrix.weighted ? std::optional(value) : std::nullopt);
    }
  }
  if (!words.any_word().empty())
    input.refuse_line("there are more values than the header declares; fix the header");
  edges.flush();
}

}  // namespace

Understood read_matrix_market(Reading& reading, InputStream& input) {
  Matrix matrix{read_banner(input)};
  Banner& banner = matrix.banner;
  const bool dense = banner.shape == "array";
  const bool has_banner = !banner.field.empty();
  const std::string comment = take_comments(input);
  auto sizes = peek_words(input, {"%"});
  // Network Repository has the sizes in a comment.
  const auto commented = words_of(comment);
  const bool in_comment = !dense && commented.size() == 3 &&
                          std::all_of(commented.begin(), commented.end(), natural_number) &&
                          (sizes.size() != 3 || !natural_number(sizes[2]) ||
                           (sizes[0] != sizes[1] && commented[0] == commented[1]));
  if (in_comment) sizes = commented;
  if (sizes.size() != (dense ? 2 : 3)) {
    input.refuse_line(fmt::format(
        "expected the numbers of {}; add that line{}",
        dense ? "rows and columns" : "rows, columns and entries",
        has_banner ? ""
                   : ", or pass " + option("format", "text") + " if this is a plain edge list"));
  }
  matrix.rows = declared_vertices(input, sizes[0]);
  matrix.columns = declared_vertices(input, sizes[1]);
  const uint64_t vertices =
      declared_vertices(input, std::to_string(matrix.column_shift() + matrix.columns));
  const uint64_t entries = dense ? 0 : declared_count(input, sizes[2], "entries");
  if (matrix.rows != matrix.columns && banner.symmetry != "general")
    input.refuse_line("a " + banner.symmetry + " matrix must be square; fix the header");
  if (!in_comment) input.skip_line();

  if (banner.field.empty()) banner.field = peek_words(input, {"%"}).size() > 2 ? "real" : "pattern";
  matrix.weighted = takes_weights(input, reading.options, banner.values() > 0);
  if (matrix.weighted && banner.values() == 2)
    input.refuse("the values are complex, and a weight is real; pass " + option("columns", "1,2") +
                 " to read the edges alone");

  SkewMirror mirror(reading.sink);
  RecordSink& sink = banner.is_skew() ? mirror : reading.sink;
  if (dense) {
    read_dense(input, matrix, sink);
  } else {
    TableLayout layout = numbered_layout(input, {"%"}, 2 + banner.values());
    layout.counts = {matrix.rows, matrix.columns};
    layout.target_shift = matrix.column_shift();
    if (matrix.weighted) layout.weight = 2;
    check_count(input, entries,
                reading.tables.read(input, layout, reading.options.skip_bad_lines, sink),
                "entries");
  }
  reading.sink.declare_vertices(1, vertices);

  std::string format =
      fmt::format("Matrix Market, {} {} {}", banner.shape, banner.field, banner.symmetry);
  if (matrix.rows != matrix.columns)
    format += fmt::format("; bipartite, with rows as the ids 1 to {} and columns as {} to {}",
                          matrix.rows, matrix.rows + 1, vertices);
  return {format, banner.symmetry == "symmetric" || banner.symmetry == "hermitian",
          matrix.weighted};
}

}  // namespace windrow
