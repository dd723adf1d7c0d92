#include "windrow/storage/input/table/header_finder.h"

#include <algorithm>
#include <functional>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

/// A header stands among the first rows.
constexpr size_t kMostTitles = 20;

bool has_digit(std::string_view text) { return std::any_of(text.begin(), text.end(), is_digit); }

class HeaderFinder {
 public:
  HeaderFinder(const InputPlace& input, std::span<const SampleRow> rows, size_t ids,
               const ReadOptions& options)
      : input_(input), rows_(rows), options_(options), columns_(usual_columns(rows, ids)) {
    for (size_t i = 0; i < ids; ++i) {
      const auto position =
          i < options.columns.size() ? column_position(options.columns[i]) : std::nullopt;
      id_columns_.push_back(position ? *position - 1 : i);
    }
  }

  Heading find(const std::vector<std::string>& earlier) {
    if (options_.header == false) return {};
    for (size_t i = 0; i < std::min(rows_.size(), kMostTitles); ++i) {
      const SampleRow& row = rows_[i];
      const bool known = names_ids(row) || std::equal(row.cells.begin(), row.cells.end(),
                                                      earlier.begin(), earlier.end());
      if (known && (!row.marked || row.split.has(columns_)) && only_titles_above(i))
        return {i, i + 1};
    }
    size_t first = 0;
    while (first < rows_.size() &&
           (rows_[first].marked || (first < kMostTitles && is_title(first))))
      ++first;
    if (first == rows_.size()) return {};
    if (options_.header || is_header(first)) return {first, first + 1};
    // Above text ids, a row of another shape is as likely a bad record as a title.
    if (!looks_numeric(rows_[first].cell(id_columns_[0]))) return {};
    while (first > 0 && rows_[first - 1].marked) --first;
    return {std::nullopt, first};
  }

 private:
  [[nodiscard]] bool names_ids(const SampleRow& row) const {
    std::vector<std::string> names = options_.columns;
    if (!options_.type_column.empty()) names.push_back(options_.type_column);
    std::erase_if(names, column_position);
    if (!names.empty() && std::all_of(names.begin(), names.end(), [&](const std::string& name) {
          return column_named(row.cells, name);
        }))
      return true;
    if (id_columns_.size() == 1 && heads_list(static_cast<size_t>(&row - rows_.data())))
      return true;
    const auto ends = named_ends(row.cells);
    // In a graph of words, "head tail" may well be an edge.
    return !ends.empty() && (row.line == rows_[0].line || !recurs(row, row.cell(ends[0])));
  }

  /// Whether row `i` names a column of vertices below a title. In a list of names, a title has
  /// several words, and the names have not.
  [[nodiscard]] bool heads_list(size_t i) const {
    const SampleRow& row = rows_[i];
    const auto is_phrase = [](std::string_view cell) {
      return cell.find(' ') != std::string_view::npos;
    };
    if (i == 0 || vertex_columns(row.cells).empty() || has_digit(row.cell(0))) return false;
    return weight_column(row.cells, true) || mostly_below(i, 0, looks_numeric) ||
           (std::all_of(rows_.data(), &row,
                        [&](const SampleRow& above) { return is_phrase(above.cell(0)); }) &&
            mostly_below(i, 0, std::not_fn(is_phrase)));
  }

  /// Whether nine in ten of the records below `row` pass `test` in `column`.
  template <class Test>
  [[nodiscard]] bool mostly_below(size_t row, size_t column, const Test& test) const {
    size_t all = 0;
    size_t passed = 0;
    for (const SampleRow& below : rows_.subspan(row + 1)) {
      if (below.marked || below.cells.size() <= column || below.cells == rows_[row].cells) continue;
      ++all;
      passed += test(below.cell(column)) ? 1 : 0;
    }
    return all > 0 && 10 * passed >= 9 * all;
  }

  /// Whether `cell` is an id of another row.
  [[nodiscard]] bool recurs(const SampleRow& row, std::string_view cell) const {
    return std::any_of(rows_.begin(), rows_.end(), [&](const SampleRow& other) {
      return other.cells != row.cells &&
             std::any_of(id_columns_.begin(), id_columns_.end(),
                         [&](size_t column) { return other.cell(column) == cell; });
    });
  }

  /// A row that cannot be a record, and does not start like one.
  [[nodiscard]] bool is_title(size_t i) const {
    const SampleRow& row = rows_[i];
    return !looks_numeric(row.cell(0)) &&
           (!row.split.has(columns_) || row.split.filled < id_columns_.size()) &&
           !(row.cells.size() >= id_columns_.size() && has_row_names(row, rows_.subspan(i + 1)));
  }

  [[nodiscard]] bool only_titles_above(size_t header) const {
    const bool numbers_follow = mostly_below(header, id_columns_[0], looks_numeric);
    return std::all_of(rows_.data(), &rows_[header], [&](const SampleRow& row) {
      return row.marked || (!looks_numeric(row.cell(0)) &&
                            (numbers_follow || row.split.filled < 2 || row.cell(0).empty() ||
                             row.cell(1).empty() || !row.split.has(rows_[header].split.count) ||
                             row.cell(0).ends_with(':')));
    });
  }

  /// Such as `name` above a list of names, or `hero1,hero2` above ids that are not numbered so.
  [[nodiscard]] bool names_own_columns(const SampleRow& row, const SampleRow& next) const {
    if (id_columns_.size() == 1)
      return names_labels(row.cell(id_columns_[0])) && !names_labels(next.cell(id_columns_[0]));
    const std::string_view first = row.cell(id_columns_[0]);
    const auto is_alike = [&](const SampleRow& other) {
      const std::string_view id = other.cell(id_columns_[0]);
      return &other != &row && (id.starts_with(first.substr(0, first.size() - 1)) ||
                                !paired_columns(other.cells).empty());
    };
    return paired_columns(row.cells) == id_columns_ && std::ranges::none_of(rows_, is_alike);
  }

  /// For a row without the usual names.
  [[nodiscard]] bool is_header(size_t i) const {
    const SampleRow& row = rows_[i];
    if (has_row_names(row, rows_.subspan(i + 1)) && !row.starts_with_numbers(1)) return true;
    // pandas leaves its index unnamed, and may number the other columns.
    if (row.cell(0).empty()) {
      const bool could_be_names =
          !looks_numeric(row.cell(1)) || (row.cell(1) == "0" && row.cell(2) != "0");
      return could_be_names && row.split.filled > id_columns_.size() &&
             mostly_below(i, 0, looks_numeric);
    }
    const auto is_word = [&](size_t column) {
      return !row.cell(column).empty() && !looks_numeric(row.cell(column));
    };
    for (const size_t column : id_columns_) {
      if (!is_word(column) || recurs(row, row.cell(column))) return false;
    }
    double weight = 0;
    for (size_t column = 0; column < row.cells.size(); ++column) {
      const bool is_value = !parse_weight(row.cell(column), weight);  // Such as inf.
      if (is_word(column) && !is_value && mostly_below(i, column, looks_numeric)) return true;
    }
    const auto names_vertices = [&](const SampleRow& some) {
      return vertex_columns(some.cells).size() >= id_columns_.size() || own_id_column(some.cells) ||
             weight_column(some.cells, false);
    };
    const bool numbered = has_digit(row.cell(id_columns_[0]));
    const bool alike_below =
        i + 1 == rows_.size()
            ? numbered
            : names_vertices(rows_[i + 1]) ||
                  (numbered && rows_[i + 1]
                                   .cell(id_columns_[0])
                                   .starts_with(row.cell(id_columns_[0]).substr(0, 4)));
    if (names_vertices(row) && !alike_below) return true;
    if (i + 1 < rows_.size() && names_own_columns(row, rows_[i + 1])) return true;
    const auto differs = [&](size_t column) {
      return !has_digit(row.cell(column)) && mostly_below(i, column, has_digit);
    };
    if (rows_.size() > i + 3 && std::all_of(id_columns_.begin(), id_columns_.end(), differs)) {
      input_.refuse_line(shown_cells(row.cells) + " could be a header or hold ids; pass " +
                             switch_on("header") + " or " + switch_on("no-header"),
                         row.line);
    }
    return false;
  }

  const InputPlace& input_;
  std::span<const SampleRow> rows_;
  const ReadOptions& options_;
  size_t columns_;
  std::vector<size_t> id_columns_;  // As far as they are known without a header.
};

}  // namespace

Heading find_heading(const InputPlace& input, std::span<const SampleRow> rows, size_t ids,
                     const ReadOptions& options, const std::vector<std::string>& earlier) {
  return HeaderFinder(input, rows, ids, options).find(earlier);
}

std::vector<std::string> cells_in_comment(std::string_view line, char delimiter) {
  line.remove_prefix(std::min(line.find_first_not_of("#%/ \t"), line.size()));
  // Such as "Format: from to".
  if (const size_t colon = line.find(": ");
      colon != std::string_view::npos && colon + 1 == line.find_first_of(" \t,;|"))
    line.remove_prefix(colon + 2);
  const std::string padded = std::string(line) + std::string(1 + FieldSplitter::kPadding, '\n');
  const FieldSplitter splitter(delimiter);
  const char* const end = padded.data() + line.size() + 1;
  std::vector<Field> fields(std::min(splitter.split(padded.data(), end, {}).filled, kMostColumns));
  splitter.split(padded.data(), end, fields);
  std::vector<std::string> cells;
  cells.reserve(fields.size());
  for (const Field& field : fields) cells.emplace_back(field.text);
  return cells;
}

std::vector<std::string> names_in_comment(std::string_view line, char delimiter,
                                          const SampleRow& first, size_t columns) {
  std::vector<std::string> cells = cells_in_comment(line, delimiter);
  if (first.split.filled <= cells.size()) cells.resize(std::max(cells.size(), columns));
  if (cells.size() != columns || std::ranges::any_of(cells, looks_numeric)) cells.clear();
  return cells;
}

bool is_known_header(std::span<const std::string_view> cells, size_t ids,
                     const ReadOptions& options) {
  const auto is_named = [&](const std::string& name) {
    return !column_position(name) && column_named(cells, name);
  };
  if (std::ranges::any_of(options.columns, is_named)) return true;
  if (ids == 1) return !vertex_columns(cells).empty();
  // Such as "u v weight".
  const bool letters = cells.size() == 3 && cells[0].size() == 1 && cells[1].size() == 1 &&
                       weight_column(cells, false) == 2U;
  const auto pair = paired_columns(cells);
  return letters || !named_ends(cells).empty() || vertex_columns(cells).size() == 2 ||
         (!pair.empty() && cells[pair[0]].size() > 4);
}

std::optional<uint64_t> column_position(const std::string& column) {
  const auto number = plain_integer(column);
  return number && !number->negative && number->bits > 0 ? std::optional(number->bits)
                                                         : std::nullopt;
}

std::string shown_cells(std::span<const std::string_view> cells) {
  constexpr size_t kMostShown = 8;
  std::string text;
  for (const std::string_view cell : cells.first(std::min(cells.size(), kMostShown)))
    text += (text.empty() ? "" : ", ") + excerpt(cell);
  return cells.size() > kMostShown ? text + "..." : text;
}

}  // namespace windrow
