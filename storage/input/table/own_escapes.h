// Undoes what Windrow's writers do to a text id, so that its own tables read back whole.
#pragma once

#include "windrow/storage/input/table/table_layout.h"
#include "windrow/storage/input/table/table_sample.h"

namespace windrow {

/// Those that a table with these first rows may have. Backslashes are common in the ids of others,
/// so they count only if the table `is_own` by its header or comment. Apostrophes count only if no
/// id lacks one.
TableLayout::Escapes escapes_in(std::span<const SampleRow> rows, char delimiter,
                                std::span<const size_t> id_columns, bool is_own,
                                const ReadOptions& options);

/// Nothing if `cell` has none of these `escapes`.
std::optional<std::string> unescaped(std::string_view cell, TableLayout::Escapes escapes);

/// What to tell the user about the first cell that loses an apostrophe.
std::string note_on_apostrophe(std::string_view cell);

}  // namespace windrow
