#include "windrow/storage/input/table/column_roles.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/header_finder.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

class RoleAssigner {
 public:
  RoleAssigner(const InputPlace& input, std::span<const SampleRow> body, const ReadOptions& options,
               TableLayout& layout)
      : input_(input),
        body_(body),
        options_(options),
        layout_(layout),
        header_(layout.header.begin(), layout.header.end()),
        ids_(layout.ids.size()) {}

  std::string assign() {
    if (!options_.type_column.empty())
      layout_.type = chosen(options_.type_column, option("type-column"));
    if (options_.columns.empty()) {
      layout_.ids = header_.empty() ? ids_by_place()
                    : ids_ == 1     ? vertex_by_name()
                                    : ends_by_name();
      if (ids_ == 2) find_direction();
    } else {
      choose_columns();
    }
    if (!layout_.weight) find_weight();
    // A missing column is then reported with the first row.
    layout_.columns =
        std::max({layout_.columns, layout_.ids.back() + 1, layout_.weight.value_or(0) + 1});
    if (layout_.weight && !layout_.weight_in_dict) find_decimal_mark();
    return ids_ == 2 || options_.weighted_if_possible ? note_on_ignored() : "";
  }

 private:
  template <class Test>
  [[nodiscard]] bool all_rows(const Test& test) const {
    return !body_.empty() && std::all_of(body_.begin(), body_.end(), test);
  }

  [[nodiscard]] bool is_taken(size_t column) const {
    return std::count(layout_.ids.begin(), layout_.ids.end(), column) > 0 ||
           column == layout_.weight || column == layout_.type || column == layout_.direction;
  }

  [[nodiscard]] size_t chosen(const std::string& column, const std::string& flag) const {
    const auto position = column_position(column);
    if (position && *position <= layout_.columns) return *position - 1;
    if (const auto named = column_named(header_, column)) return *named;
    input_.refuse(fmt::format(
        "there is no column {}; give {} {}positions from 1 to {}", excerpt(column), flag,
        header_.empty() ? "" : "names among " + shown_cells(header_) + ", or ", layout_.columns));
  }

  void choose_columns() {
    const auto& columns = options_.columns;
    if (columns.size() < ids_ || columns.size() > ids_ + 1)
      input_.refuse(fmt::format("{} needs {}, and then a weight at most", option("columns"),
                                ids_ == 1 ? "a vertex" : "a source and a target"));
    layout_.ids.clear();
    for (size_t i = 0; i < columns.size(); ++i) {
      const size_t column = chosen(columns[i], option("columns"));
      if (is_taken(column))
        input_.refuse(
            fmt::format("column {} is chosen twice; check {}", column + 1, option("columns")));
      if (i < ids_) {
        layout_.ids.push_back(column);
      } else {
        layout_.weight = column;
        layout_.weight_in_dict = !body_.empty() && is_attribute_dict(body_[0].cell(column));
      }
    }
  }

  [[nodiscard]] std::vector<size_t> ids_by_place() const {
    if (ids_ == 1) return {0};
    if (all_rows([](const SampleRow& row) {
          return row.cells.size() > 2 && (row.cell(1) == "->" || row.cell(1) == "--");
        }))
      return {0, 2};
    if (all_rows([](const SampleRow& row) {
          return row.cell(0).starts_with('(') && row.cell(0).find(')') == std::string_view::npos;
        })) {
      input_.refuse("these are Python tuples; remove the brackets, as with `tr -d '()'`, or pass " +
                    option("columns", "1,2") + " if they belong to the ids");
    }
    const size_t last = layout_.columns - 1;
    if (layout_.delimiter == FieldSplitter::kBlanks && last > 2 && !layout_.type &&
        !body_.empty() && is_attribute_dict(body_[0].cell(last)) &&
        !looks_numeric(body_[0].cell(2))) {
      input_.refuse_line(fmt::format(
          "{} words stand before the attributes, so the ids hold spaces; write the file with "
          "write_edgelist(G, FILE, delimiter='\\t'), or pass {} if the first two are the ids",
          last, option("columns", "1,2")));
    }
    std::vector<size_t> ids{0, 1, 2};
    std::erase(ids, layout_.type.value_or(2));
    ids.resize(2);
    return ids;
  }

  [[nodiscard]] std::vector<size_t> vertex_by_name() const {
    if (const auto own = own_id_column(header_)) return {*own};
    if (const auto named = vertex_columns(header_); !named.empty()) return {named[0]};
    return {header_[0].empty() && header_.size() > 1 ? size_t{1} : 0};
  }

  [[nodiscard]] std::vector<size_t> ends_by_name() const {
    if (auto ends = named_ends(header_); !ends.empty()) {
      if (!options_.bipartite && id_space(header_[ends[0]]) != id_space(header_[ends[1]])) {
        input_.refuse(fmt::format(
            "{} and {} are separate sets of ids, and equal ids would merge; pass {}, or if they "
            "share none, {}",
            excerpt(header_[ends[0]]), excerpt(header_[ends[1]]), switch_on("bipartite"),
            option("columns", fmt::format("{},{}", ends[0] + 1, ends[1] + 1))));
      }
      return ends;
    }
    const auto own = own_id_column(header_);
    std::vector<size_t> named = vertex_columns(header_);
    if (named.size() == 3 && own) std::erase(named, *own);
    if (named.size() == 2) return named;
    auto pair = paired_columns(header_);
    const bool pairs_vertices = !pair.empty() && !is_measure(header_[pair[0]]);
    if (pairs_vertices && (own || unexplained_columns(header_).size() != 2)) return pair;
    if (own && named.size() <= 1) {
      input_.refuse("this is a table of nodes (" + shown_cells(header_) +
                    "), not of edges; pass it as " + option("vertices") +
                    " beside the edge list, or choose two columns with " + option("columns"));
    }
    named = unexplained_columns(header_);
    if (layout_.type) std::erase(named, *layout_.type);
    if (named.size() == 2) return named;
    input_.refuse("the header (" + shown_cells(header_) +
                  ") does not say which columns are source and target; pass " +
                  option("columns", "SOURCE,TARGET"));
  }

  /// Such as `x1` or `lat1`, whose stem is too short to say that it holds vertices.
  static bool is_measure(std::string_view name) { return name.size() <= 4; }

  void find_direction() {
    const auto column = column_named(header_, "type");
    if (!column || is_taken(*column) || body_.empty()) return;
    const std::string first = lower_case(body_[0].cell(*column));
    if (first != "directed" && first != "undirected") return;
    layout_.direction = column;
    layout_.undirected = first == "undirected";
  }

  void find_weight() {
    const bool detects = options_.columns.empty() && ids_ == 2;
    const bool insists =
        options_.weighted ||
        (options_.weighted_if_possible && options_.columns.empty() &&
         (header_.empty() ? layout_.columns > 1 : weight_column(header_, true).has_value()));
    if (!insists && !detects) return;
    const size_t last = layout_.columns - 1;
    if (const auto named = weight_column(header_, insists); named && !is_taken(*named)) {
      // Exports may have the column and leave it empty.
      if (insists || !all_rows([&](const SampleRow& row) { return row.cell(*named).empty(); }))
        layout_.weight = named;
    } else if (!body_.empty() && !is_taken(last) && is_attribute_dict(body_[0].cell(last))) {
      layout_.weight = last;
      layout_.weight_in_dict = true;
    } else if (insists) {
      size_t column = *std::max_element(layout_.ids.begin(), layout_.ids.end());
      while (is_taken(column)) ++column;
      layout_.weight = column;
    }
  }

  void find_decimal_mark() {
    const size_t column = layout_.weight.value_or(0);
    layout_.given_mark = options_.decimal;
    layout_.seen_mark = mark_seen_in(body_, column, options_);
    const auto could_be_split = [&](const SampleRow& row) {
      const std::string_view fraction = row.cell(column + 1);
      return plain_integer(row.cell(column)) &&
             std::all_of(fraction.begin(), fraction.end(), is_digit) &&
             (fraction.size() <= 6 || row.cell(column) == "0");
    };
    if (layout_.delimiter == ',' && header_.empty() && options_.columns.empty() &&
        options_.decimal != DecimalMark::kPoint && layout_.columns == column + 2 &&
        all_rows(could_be_split)) {
      input_.refuse_line(
          fmt::format("the last two columns could be one weight with a decimal comma; save the "
                      "file with semicolons, or pass {} if the weight is column {} alone",
                      option("decimal", "point"), column + 1));
    }
  }

  [[nodiscard]] std::string note_on_ignored() const {
    std::vector<std::string_view> names;
    for (size_t column = 0; column < header_.size(); ++column) {
      if (!is_taken(column) && !header_[column].empty()) names.push_back(header_[column]);
    }
    if (!names.empty()) {
      return fmt::format("ignored {} {}; {} chooses a weight, and {} edge types",
                         names.size() == 1 ? "the column" : "the columns", shown_cells(names),
                         option("columns"), option("type-column"));
    }
    const bool unused =
        header_.empty() && layout_.columns > 2 && !is_taken(2) && options_.columns.empty();
    return unused ? "the third column is ignored; pass " + switch_on("weighted") +
                        " if it holds weights"
                  : "";
  }

  const InputPlace& input_;
  std::span<const SampleRow> body_;
  const ReadOptions& options_;
  TableLayout& layout_;
  std::vector<std::string_view> header_;
  size_t ids_;
};

std::string delimiter_name(char delimiter) {
  switch (delimiter) {
    case FieldSplitter::kBlanks:
      return "space";
    case FieldSplitter::kWholeLine:
      return "line";
    case kDoubleColon:
      return "double-colon";
    case '\t':
      return "tab";
    case ',':
      return "comma";
    case ';':
      return "semicolon";
    case '|':
      return "pipe";
    default:
      return excerpt({&delimiter, 1});
  }
}

}  // namespace

std::string assign_columns(const InputPlace& input, std::span<const SampleRow> body,
                           const ReadOptions& options, TableLayout& layout) {
  return RoleAssigner(input, body, options, layout).assign();
}

DecimalMark mark_seen_in(std::span<const SampleRow> body, size_t column,
                         const ReadOptions& options) {
  if (options.decimal == DecimalMark::kPoint) return DecimalMark::kPoint;
  for (const SampleRow& row : body) {
    if (const DecimalMark mark = evident_mark(row.cell(column)); mark != DecimalMark::kAuto)
      return mark;
  }
  return DecimalMark::kAuto;
}

std::string describe(const TableLayout& layout) {
  return fmt::format("{}-separated text {} header; {}", delimiter_name(layout.delimiter),
                     layout.header.empty() ? "without a" : "with a", describe_columns(layout));
}

std::string describe_columns(const TableLayout& layout) {
  std::string text;
  const char* separator = "";
  const auto add = [&](const char* role, std::optional<size_t> column) {
    if (!column) return;
    text += fmt::format("{}{} {}", std::exchange(separator, ", "), role,
                        *column < layout.header.size() ? excerpt(layout.header[*column])
                                                       : fmt::format("in column {}", *column + 1));
  };
  add(layout.ids.size() == 1 ? "vertex" : "source", layout.ids[0]);
  if (layout.ids.size() == 2) add("target", layout.ids[1]);
  add(layout.weight_in_dict ? "attributes" : "weight", layout.weight);
  add("type", layout.type);
  add("direction", layout.direction);
  return text;
}

}  // namespace windrow
