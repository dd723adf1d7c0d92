#pragma once

#include <string>

#include "windrow/storage/io/workspace.h"

namespace windrow {

enum class TableFormat {
  kTsv,
  kCsv,
  kNpy,
  kJson,  ///< An array with an object for each row.
  kJsonLines,
  kMatrixMarket,  ///< Only for edges.
  kParquet,
  kArrow,
  kPackedRows,  ///< What the last two are made from; see packed_rows.h.
};

constexpr bool is_packed(TableFormat format) { return format >= TableFormat::kParquet; }

/// By the extension of `path`, before that of any codec; tab-separated if it says nothing. Throws
/// `UsageError` for a compressed file that is no text.
TableFormat table_format_for(const std::string& path);

/// The same for a job that will write the file, and has not planned its memory yet. It warns of an
/// extension that names another format, and loads the library for Parquet or Arrow.
TableFormat edge_format_for(const std::string& path, Workspace& workspace);
/// The same for a table that is no graph.
TableFormat result_format_for(const std::string& path, Workspace& workspace);

/// Warns if the extension of `path` is that of a well-known format that is never written.
void warn_of_foreign_extension(const std::string& path, Progress& progress);

/// Appends a user's text so that it stays one cell; see cell_text.h.
void append_text_cell(std::string& row, std::string_view text, TableFormat format,
                      bool leads = false);

}  // namespace windrow
