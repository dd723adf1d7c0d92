#include "windrow/storage/input/formats/detection.h"

#include <algorithm>
#include <set>

#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/table/table_sample.h"

namespace windrow {
namespace {

/// The formats that announce themselves in their first lines.
std::optional<InputFormat> announced_format(std::string_view text) {
  bool first = true;
  while (!text.empty()) {
    const std::string line = lower_case(trimmed(take_line(text).substr(0, 256)));
    if (line.empty()) continue;
    const auto words = words_of(line.starts_with('%') ? std::string_view(line).substr(1) : line);
    if (words.empty()) return std::nullopt;
    if (std::exchange(first, false)) {
      if (line.starts_with('%') && words[0].ends_with("matrixmarket"))
        return InputFormat::kMatrixMarket;
      if (line.starts_with('%') && words.size() <= 2 &&
          (words[0] == "sym" || words[0] == "asym" || words[0] == "bip"))
        return InputFormat::kKonect;
      if (words[0] == "adjacencygraph" || words[0] == "weightedadjacencygraph")
        return InputFormat::kLigra;
    }
    if (words[0] == "p" && words.size() >= 4 && !looks_numeric(words[1]) &&
        natural_number(words[2]) && natural_number(words[3]))
      return InputFormat::kDimacs;
    if (line[0] != 'c') return std::nullopt;
  }
  return std::nullopt;
}

/// Tells the formats whose lines have no fixed length from a table with some bad lines.
class RaggedSample {
 public:
  explicit RaggedSample(InputStream& input)
      : sample_(input, {}), rows_(unmarked(sample_.rows(FieldSplitter::kBlanks))) {
    for (const SampleRow& row : rows_) lengths_.insert(row.split.count);
  }

  [[nodiscard]] bool has_networkx_header() const {
    std::string_view text = sample_.text();
    return take_line(text).starts_with('#') && take_line(text).starts_with("# GMT ");
  }

  [[nodiscard]] bool has_attribute_lines() const {
    return std::any_of(rows_.begin(), rows_.end(), [](const SampleRow& row) {
      return row.cell(1) == "{}" || row.cell(1).starts_with("{'");
    });
  }

  [[nodiscard]] bool is_ragged() const { return lengths_.size() > 1; }

  [[nodiscard]] bool has_counts() const {
    return all_integers() && all([](const SampleRow& row) {
             return natural_number(row.cell(1)) == row.split.count - 2;
           });
  }

  /// Its reader checks the counts and the symmetry, so a wrong guess is never a wrong graph.
  [[nodiscard]] bool could_be_metis() const {
    if (lengths_.size() < 2 || !all_integers() || rows_[0].cells.size() < 2 ||
        rows_[0].cells.size() > 4 ||
        rows_[0].cell(2).find_first_not_of("01") != std::string_view::npos) {
      return false;
    }
    const uint64_t vertices = natural_number(rows_[0].cell(0)).value_or(0);
    if (!sample_.complete())
      return varies_widely() && vertices >= rows_.size() && !has_rising_starts();
    uint64_t words = 0;
    for (const SampleRow& row : std::span(rows_).subspan(1)) words += row.split.count;
    const uint64_t ends = 2 * natural_number(rows_[0].cell(1)).value_or(0);
    return rows_.size() - 1 <= vertices && rows_.back().line - rows_[0].line <= vertices + 1 &&
           (rows_[0].cells.size() > 2 ? varies_widely() && words >= ends
                                      : words == ends && ends > 2);
  }

  [[nodiscard]] bool could_be_lists() const {
    return varies_widely() && all_integers() && has_rising_starts();
  }

 private:
  template <class Test>
  [[nodiscard]] bool all(const Test& test) const {
    return !rows_.empty() && std::all_of(rows_.begin(), rows_.end(), test);
  }

  [[nodiscard]] bool all_integers() const {
    return all([](const SampleRow& row) {
      return std::all_of(row.cells.begin(), row.cells.end(), [](std::string_view cell) {
        return std::all_of(cell.begin(), cell.end(), is_digit);
      });
    });
  }

  [[nodiscard]] bool varies_widely() const {
    const size_t usual = usual_columns(rows_, 1);
    const auto count = std::count_if(
        rows_.begin(), rows_.end(), [&](const SampleRow& row) { return row.split.count == usual; });
    return lengths_.size() >= 3 && 3 * static_cast<size_t>(count) <= 2 * rows_.size() &&
           rows_.size() > 4;
  }

  [[nodiscard]] bool has_rising_starts() const {
    return std::adjacent_find(rows_.begin(), rows_.end(),
                              [](const SampleRow& a, const SampleRow& b) {
                                return natural_number(a.cell(0)) >= natural_number(b.cell(0));
                              }) == rows_.end();
  }

  TableSample sample_;
  std::vector<SampleRow> rows_;
  std::set<size_t> lengths_;
};

}  // namespace

InputFormat detect_text_format(InputStream& input) {
  if (const auto announced = announced_format(input.peek())) return *announced;
  const std::string name = content_name(input.name());
  if (name.ends_with(".mtx")) return InputFormat::kMatrixMarket;
  if (name.ends_with(".graph") || name.ends_with(".mgraph") || name.ends_with(".metis"))
    return InputFormat::kMetis;

  const RaggedSample sample(input);
  const bool named_as_lists = name.ends_with(".adj") || name.ends_with("adjlist");
  if (sample.has_counts() && (sample.is_ragged() || named_as_lists) &&
      !sample.has_networkx_header())
    return InputFormat::kGraphChi;
  if (named_as_lists || sample.has_networkx_header())
    return sample.has_attribute_lines() ? InputFormat::kMultilineAdjacencyList
                                        : InputFormat::kAdjacencyList;
  if (sample.could_be_metis()) return InputFormat::kMetis;
  return sample.could_be_lists() ? InputFormat::kAdjacencyList : InputFormat::kText;
}

}  // namespace windrow
