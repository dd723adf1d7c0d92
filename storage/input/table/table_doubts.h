#pragma once

#include "windrow/storage/input/table/table_sample.h"

namespace windrow {

// Tables that parse without an error, and may still not be what they are read as.

/// Throws `InputError` if `rows` are an adjacency matrix, with or without labels. `complete` says
/// that they are all of the file.
void refuse_matrix(const InputPlace& input, std::span<const SampleRow> rows, bool complete);

/// Why a table of edges may be misread with this layout, and the option that settles it; empty if
/// nothing suggests that. `body` samples its records.
std::string doubt_about(const TableLayout& layout, std::span<const SampleRow> body, bool complete,
                        const ReadOptions& options);

/// The same from the header alone. `may_merge` says that both ends could hold the same ids.
std::string doubt_about_names(const TableLayout& layout, bool may_merge,
                              const ReadOptions& options);

}  // namespace windrow
