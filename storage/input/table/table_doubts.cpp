#include "windrow/storage/input/table/table_doubts.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/header_finder.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

/// A sample of a matrix this wide need not have all its rows.
constexpr size_t kWideMatrix = 16;

bool is_zero(std::string_view cell) {
  double value = 1;
  return !parse_weight(cell, value) && value == 0;
}

/// Whether `rows` are numbers in a square, after `labels` cells each.
bool is_square(std::span<const SampleRow> rows, size_t labels, bool complete) {
  const size_t size = rows[0].cells.size() - labels;
  const bool has_all = complete ? rows.size() == size : size > kWideMatrix && rows.size() <= size;
  return has_all && std::ranges::all_of(rows, [&](const SampleRow& row) {
           return row.cells.size() == size + labels &&
                  std::ranges::all_of(std::span(row.cells).subspan(labels),
                                      [&](std::string_view cell) {
                                        return looks_numeric(cell) || (labels > 0 && cell.empty());
                                      });
         });
}

bool is_bare_matrix(std::span<const SampleRow> rows, bool complete) {
  if (rows.size() < 3 || !is_square(rows, 0, complete)) return false;
  bool bits = true;
  bool hollow = true;
  bool symmetric = true;
  for (size_t i = 0; i < rows.size(); ++i) {
    hollow = hollow && is_zero(rows[i].cell(i));
    for (size_t j = 0; j < i; ++j) symmetric = symmetric && rows[i].cell(j) == rows[j].cell(i);
    for (const std::string_view cell : rows[i].cells)
      bits = bits && whole_number(cell).value_or(Integer{2}).bits < 2;
  }
  return bits || (rows.size() > 3 && (hollow || symmetric));
}

/// Whether the first row has the labels with which the other rows start.
bool is_labelled_matrix(std::span<const SampleRow> rows, bool complete) {
  const auto body = rows.subspan(1);
  if (body.size() < 2 || !is_square(body, 1, complete)) return false;
  // R writes no cell in the corner.
  const size_t corner = rows[0].cells.size() == body[0].cells.size() ? 1 : 0;
  for (size_t i = 0; i < body.size(); ++i) {
    if (rows[0].cell(i + corner) != body[i].cell(0)) return false;
  }
  return body.size() > 3 || !looks_numeric(body[0].cell(0));
}

class DoubtFinder {
 public:
  DoubtFinder(const TableLayout& layout, std::span<const SampleRow> body, bool complete,
              const ReadOptions& options)
      : layout_(layout), body_(body), complete_(complete), options_(options) {}

  [[nodiscard]] std::string find() const {
    std::string doubt = unnamed_header();
    if (!options_.columns.empty()) return doubt;
    const auto consider = [&](std::initializer_list<std::string (DoubtFinder::*)() const> checks) {
      for (const auto check : checks) doubt = doubt.empty() ? (this->*check)() : doubt;
    };
    consider({&DoubtFinder::lists_in_cells});
    if (!layout_.header.empty()) {
      const bool may_merge = (are_integers(layout_.ids[0]) && are_integers(layout_.ids[1])) ||
                             share_cells(layout_.ids[0], layout_.ids[1]);
      if (doubt.empty()) doubt = find_in_names(may_merge);
    } else if (layout_.columns > 2 && layout_.ids == std::vector<size_t>{0, 1} && !layout_.type) {
      consider({&DoubtFinder::edge_index, &DoubtFinder::row_numbers, &DoubtFinder::triples,
                &DoubtFinder::split_names, &DoubtFinder::ratings});
    }
    return doubt;
  }

  [[nodiscard]] std::string find_in_names(bool may_merge) const {
    const std::string doubt = may_merge ? named_sides() : "";
    return doubt.empty() ? times_as_ends() : doubt;
  }

 private:
  using Cells = std::set<std::string_view>;

  [[nodiscard]] Cells cells_of(size_t column) const {
    Cells cells;
    for (const SampleRow& row : body_) cells.insert(row.cell(column));
    return cells;
  }

  template <class Test>
  [[nodiscard]] bool all_in(size_t column, const Test& test) const {
    return std::ranges::all_of(
        body_, [&](const SampleRow& row) { return static_cast<bool>(test(row.cell(column))); });
  }

  [[nodiscard]] bool are_integers(size_t column) const { return all_in(column, whole_number); }
  [[nodiscard]] bool are_words(size_t column) const {
    return all_in(column,
                  [](std::string_view cell) { return !cell.empty() && !looks_numeric(cell); });
  }

  [[nodiscard]] bool share_cells(size_t one, size_t other) const {
    const Cells cells = cells_of(one);
    return !all_in(other, [&](std::string_view cell) { return !cells.contains(cell); });
  }

  /// The option that keeps the present reading.
  [[nodiscard]] std::string as_it_is() const {
    std::string columns = fmt::format("{},{}", layout_.ids[0] + 1, layout_.ids[1] + 1);
    if (layout_.weight) columns += fmt::format(",{}", *layout_.weight + 1);
    return option("columns", columns);
  }

  /// Plain words above ids that all have a capital.
  [[nodiscard]] std::string unnamed_header() const {
    if (!layout_.header.empty() || options_.header || body_.size() < 4) return "";
    for (const size_t column : layout_.ids) {
      const auto has_capital = [column](const SampleRow& row) {
        return lower_case(row.cell(column)) != row.cell(column);
      };
      if (has_capital(body_[0]) || looks_numeric(body_[0].cell(column)) ||
          !std::ranges::all_of(body_.subspan(1), has_capital))
        return "";
    }
    return fmt::format("{} is read as an edge, and could be a header; pass {} or {}",
                       shown_cells(body_[0].cells), switch_on("header"), switch_on("no-header"));
  }

  [[nodiscard]] std::string lists_in_cells() const {
    if (options_.ids != IdReading::kAuto) return "";
    const Cells sources = cells_of(layout_.ids[0]);
    const bool numbered = are_integers(layout_.ids[0]);
    for (const SampleRow& row : body_) {
      const std::string_view cell = row.cell(layout_.ids[1]);
      const size_t end = cell.find_first_of(",;|");
      if (end == std::string_view::npos || whole_number(cell) || sources.contains(cell)) continue;
      const std::string_view first = cell.substr(0, end).substr(cell.starts_with('[') ? 1 : 0);
      const std::string_view last = trimmed(cell.substr(cell.rfind(cell[end]) + 1));
      if (numbered ? plain_integer(first).has_value()
                   : sources.contains(first) && sources.contains(last)) {
        return fmt::format(
            "{} is read as one id, and could list neighbours; pass {} and {}, or {} if it is one",
            excerpt(cell), option("format", "adjlist"),
            option("delimiter", fmt::format("'{}'", cell[end])), option("ids", "text"));
      }
    }
    return "";
  }

  [[nodiscard]] std::string as_sides(const std::string& columns) const {
    return fmt::format(
        "{} may be separate sets of ids, and equal ids become one vertex; pass {}, or {} if they "
        "are one set",
        columns, switch_on("bipartite"), as_it_is());
  }

  [[nodiscard]] std::string named_sides() const {
    const std::string& source = layout_.header[layout_.ids[0]];
    const std::string& target = layout_.header[layout_.ids[1]];
    return !options_.bipartite && name_two_kinds(source, target)
               ? as_sides(excerpt(source) + " and " + excerpt(target))
               : "";
  }

  /// User, item, up to five stars, and a time since 1990.
  [[nodiscard]] std::string ratings() const {
    const auto between = [](double least, double most) {
      return [=](std::string_view cell) {
        double value = 0;
        return !parse_weight(cell, value) && value >= least && value <= most;
      };
    };
    if (options_.bipartite || layout_.columns != 4 || !are_integers(0) || !are_integers(1) ||
        !all_in(2, between(0.5, 5)) || cells_of(2).size() < 3 || !all_in(3, between(6.3e8, 4e12)))
      return "";
    uint64_t last_source = 0;
    uint64_t first_target = UINT64_MAX;
    for (const SampleRow& row : body_) {
      last_source = std::max(last_source, natural_number(row.cell(0)).value_or(0));
      first_target = std::min(first_target, natural_number(row.cell(1)).value_or(0));
    }
    return first_target <= last_source || !complete_
               ? as_sides("the rows look like ratings, so columns 1 and 2")
               : "";
  }

  [[nodiscard]] std::string times_as_ends() const {
    const std::vector<std::string_view> header(layout_.header.begin(), layout_.header.end());
    const auto others = unexplained_columns(Header(header).first(layout_.ids[0]));
    if (!names_start(header[layout_.ids[0]]) || others.size() < 2) return "";
    return fmt::format(
        "{} and {} are read as the ends of an edge, and could be times; pass {}, or {}",
        excerpt(header[layout_.ids[0]]), excerpt(header[layout_.ids[1]]),
        option("columns", fmt::format("{},{}", others.end()[-2] + 1, others.back() + 1)),
        as_it_is());
  }

  [[nodiscard]] std::string edge_index() const {
    constexpr size_t kMostUsualColumns = 4;
    if (body_.size() != 2 || layout_.columns <= kMostUsualColumns) return "";
    for (const SampleRow& row : body_) {
      if (!std::all_of(row.cells.begin(), row.cells.end(), whole_number)) return "";
    }
    return "the two rows are read as two edges, and could be the sources and the targets; save "
           "such an array with numpy.save, or pass " +
           as_it_is();
  }

  [[nodiscard]] std::string row_numbers() const {
    if (body_.size() < 4 || layout_.weight == 2U || !are_integers(1) || !are_integers(2) ||
        !share_cells(1, 2))
      return "";
    const uint64_t first = body_[0].cell(0) == "1" ? 1 : 0;
    size_t steps = 0;  // Of a path, whose sources count the rows too.
    for (size_t i = 0; i < body_.size(); ++i) {
      if (body_[i].cell(0) != std::to_string(first + i)) return "";
      steps += body_[i].cell(1) == std::to_string(first + i + 1) ? 1 : 0;
    }
    if (2 * steps > body_.size()) return "";
    return fmt::format("column 1 is read as the source, and could count the rows; pass {}, or {}",
                       option("columns", "2,3"), as_it_is());
  }

  [[nodiscard]] std::string triples() const {
    if (!are_words(1) || share_cells(0, 1) || layout_.weight == 2U) return "";
    const bool numbered = are_integers(0) && are_integers(2);
    const bool few_relations = 2 * cells_of(1).size() <= cells_of(2).size();
    if (!(are_words(2) && (share_cells(0, 2) || few_relations)) &&
        !(numbered && (few_relations || share_cells(0, 2))))
      return "";
    return fmt::format(
        "column 2 is read as the target, and could be a relation; pass {} and {}, or {}",
        option("columns", "1,3"), option("type-column", "2"), as_it_is());
  }

  [[nodiscard]] std::string split_names() const {
    if (layout_.delimiter != FieldSplitter::kBlanks || layout_.columns != 4 || !are_words(2) ||
        !share_cells(0, 2) || !share_cells(1, 3))
      return "";
    return "the first two words are read as the ids, and could be one name; separate the ids by "
           "tabs, or pass " +
           as_it_is();
  }

  const TableLayout& layout_;
  std::span<const SampleRow> body_;
  bool complete_;
  const ReadOptions& options_;
};

}  // namespace

void refuse_matrix(const InputPlace& input, std::span<const SampleRow> rows, bool complete) {
  if (rows.size() < 3) return;
  const bool below_names = std::ranges::none_of(rows[0].cells, looks_numeric) && rows.size() > 4 &&
                           named_ends(rows[0].cells).empty();
  if (is_labelled_matrix(rows, complete) ||
      is_bare_matrix(rows.subspan(below_names ? 1 : 0), complete)) {
    input.refuse("this looks like an adjacency matrix; save it with scipy.io.mmwrite, or pass " +
                 option("columns", "1,2") + " if rows are edges");
  }
}

std::string doubt_about(const TableLayout& layout, std::span<const SampleRow> body, bool complete,
                        const ReadOptions& options) {
  return body.empty() ? "" : DoubtFinder(layout, body, complete, options).find();
}

std::string doubt_about_names(const TableLayout& layout, bool may_merge,
                              const ReadOptions& options) {
  return DoubtFinder(layout, {}, false, options).find_in_names(may_merge);
}

}  // namespace windrow
