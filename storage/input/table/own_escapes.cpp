#include "windrow/storage/input/table/own_escapes.h"

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/cell_text.h"

namespace windrow {

using Escapes = TableLayout::Escapes;

Escapes escapes_in(std::span<const SampleRow> rows, char delimiter,
                   std::span<const size_t> id_columns, bool is_own, const ReadOptions& options) {
  if (options.escapes == Escaping::kNone) return Escapes::kNone;
  if (options.escapes == Escaping::kBackslash || (is_own && delimiter != ','))
    return Escapes::kBackslash;
  if (delimiter != ',') return Escapes::kNone;
  for (const SampleRow& row : rows) {
    for (const size_t column : id_columns) {
      // A sampled cell has lost any padding inside its quotes, so only its first character tells.
      const std::string_view id = row.cell(column);
      if (!id.starts_with('\'') && needs_apostrophe(id)) return Escapes::kNone;
    }
  }
  return Escapes::kApostrophe;
}

std::optional<std::string> unescaped(std::string_view cell, Escapes escapes) {
  if (escapes == Escapes::kBackslash) return text_of_tsv_cell(cell);
  if (escapes == Escapes::kApostrophe && has_apostrophe(cell)) return std::string(cell.substr(1));
  return std::nullopt;
}

std::string note_on_apostrophe(std::string_view cell) {
  return excerpt(cell) + " loses its first apostrophe, which only guards a spreadsheet; " +
         option("escapes", "none") + " keeps it";
}

}  // namespace windrow
