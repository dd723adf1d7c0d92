#include "windrow/storage/input/columnar/column_choice.h"

#include <fmt/core.h>

#include <charconv>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/column_roles.h"
#include "windrow/storage/input/table/header_finder.h"
#include "windrow/storage/input/table/table_doubts.h"

namespace windrow {
namespace {

std::string without_percent_escapes(std::string_view text) {
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    uint8_t byte = 0;
    const char* digits = text.data() + i + 1;
    const bool is_escape = text[i] == '%' && i + 2 < text.size() &&
                           std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
    plain += is_escape ? static_cast<char>(byte) : text[i];
    i += is_escape ? 2 : 0;
  }
  return plain;
}

/// Columns may be named 0, 1 and 2, as pandas names them. Those names become positions.
ReadOptions with_positions(ReadOptions options, Header header) {
  const bool by_name = options.columns_are_names || std::ranges::count(options.columns, "0") > 0;
  const auto resolve = [&](std::string& column) {
    if (const auto named = column_named(header, column); named && by_name && !column.empty())
      column = std::to_string(*named + 1);
  };
  std::ranges::for_each(options.columns, resolve);
  resolve(options.type_column);
  return options;
}

}  // namespace

std::vector<FolderColumn> folder_columns(const std::string& path, const ReadOptions& options) {
  size_t root = path.size();
  for (const std::string& named : options.roots) {
    if (path.starts_with(named)) root = std::min(root, named.size());
  }
  std::vector<FolderColumn> columns;
  for (size_t begin = 0, end = 0; (end = path.find('/', begin)) != std::string::npos;
       begin = end + 1) {
    const std::string_view folder = std::string_view(path).substr(begin, end - begin);
    const size_t mark = folder.find('=');
    if (mark == 0 || mark == std::string_view::npos) continue;
    FolderColumn column{without_percent_escapes(folder.substr(0, mark)),
                        without_percent_escapes(folder.substr(mark + 1))};
    if (column.value == "__HIVE_DEFAULT_PARTITION__") column.value.reset();
    if (begin >= root || column.name == options.type_column ||
        std::ranges::count(options.columns, column.name) > 0)
      columns.push_back(std::move(column));
  }
  return columns;
}

TableLayout ColumnChooser::layout_for(const InputPlace& file,
                                      const std::vector<ArrowColumn>& columns) {
  TableLayout layout{.columns = columns.size()};
  layout.ids.resize(ids_);
  for (const ArrowColumn& column : columns)
    layout.header.push_back(column.name.starts_with("__index_level_") ? "" : column.name);
  const std::vector<std::string> names = layout.header;
  const std::vector<std::string_view> header(names.begin(), names.end());
  ReadOptions options = with_positions(reading_.options, header);
  const bool detects = ids_ == 2 && options.columns.empty();
  std::string note;
  try {
    note = assign_columns(file, {}, options, layout);
  } catch (const InputError&) {
    // Such as `id` and `parent`, which in a text file are likelier a table of nodes.
    std::vector<size_t> ends = unexplained_columns(header);
    if (layout.type) std::erase(ends, *layout.type);
    if (!detects || ends.size() != 2 || !named_ends(header).empty()) throw;
    options.columns = {std::to_string(ends[0] + 1), std::to_string(ends[1] + 1)};
    options.weighted = options.weighted || weight_column(header, false);
    note = assign_columns(file, {}, options, layout);
  }
  if (!note.empty()) reading_.note(note);
  if (options.ignores_weights) layout.weight.reset();
  if (layout.weight >= columns.size())
    file.refuse("no column is left for the weight; leave out " + switch_on("weighted"));
  if (!detects) return layout;

  // A later part may have the same columns in another order.
  if (first_ && named_ends(header).empty()) {
    const auto source = column_named(header, first_->columns[kSourceRole]->name);
    const auto target = column_named(header, first_->columns[kTargetRole]->name);
    if (source && target) layout.ids = {*source, *target};
  }
  const bool may_merge =
      columns[layout.ids[0]].type.is_number() && columns[layout.ids[1]].type.is_number();
  if (const std::string doubt = doubt_about_names(layout, may_merge, options); !doubt.empty())
    reading_.warn(file.name(), doubt);
  return layout;
}

ByRole<size_t> ColumnChooser::choose(const InputPlace& file,
                                     const std::vector<ArrowColumn>& columns) {
  if (columns.size() < ids_)
    file.refuse(fmt::format("it has {}, and a record needs {}; check that it is the right file",
                            counted(columns.size(), "column", "columns"), ids_));
  const TableLayout layout = layout_for(file, columns);
  const ByRole<size_t> places{layout.ids[0],
                              ids_ == 2 ? std::optional(layout.ids[1]) : std::nullopt,
                              layout.weight, layout.type};
  ArrowTable table{file.name(), {}};
  for (size_t role = 0; role < places.size(); ++role) {
    if (places[role]) table.columns[role] = columns[*places[role]];
  }
  table.check();
  compare_with_first(table, layout.header);
  description_ = describe_columns(layout);
  return places;
}

void ColumnChooser::compare_with_first(const ArrowTable& table,
                                       const std::vector<std::string>& names) {
  std::vector<std::string> sorted = names;
  std::ranges::sort(sorted);
  if (!first_) {
    first_ = table;
    first_names_ = sorted;
  }
  const ReadOptions& options = reading_.options;
  const auto has_texts = [](const ArrowTable& some) {
    return std::any_of(some.columns.begin(), some.columns.begin() + kWeightRole,
                       [](const auto& column) { return column && column->type.is_text(); });
  };
  if (options.ids == IdReading::kAuto && has_texts(table) != has_texts(*first_)) {
    reading_.warn(table.name, fmt::format("its ids are {}, unlike those of {}, so all are read as "
                                          "text; pass {} or {}",
                                          has_texts(table) ? "text" : "numbers", first_->name,
                                          option("ids", "text"), option("ids", "integer")));
  }
  if (sorted == first_names_) return;
  const std::vector<std::string_view> header(names.begin(), names.end());
  const auto is_renamed = [&](Role role) {
    return table.columns[role] && first_->columns[role] &&
           table.columns[role]->name != first_->columns[role]->name;
  };
  const std::string difference =
      fmt::format("its columns ({}) differ from those of {}", shown_cells(header), first_->name);
  if (options.columns.empty() &&
      (is_renamed(kWeightRole) ||
       (named_ends(header).empty() && (is_renamed(kSourceRole) || is_renamed(kTargetRole))))) {
    reading_.warn(table.name,
                  difference + "; name only the files of edges, or pass " + option("columns"));
  } else if (reading_.notes.insert(difference).second) {
    reading_.note(table.name + ": " + difference);
  }
}

}  // namespace windrow
