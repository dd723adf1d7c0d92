#pragma once

#include <string>

#include "windrow/base/progress.h"

namespace windrow {

enum class TableFormat {
  kTsv,
  kCsv,
  kNpy,
  kJson,  ///< An array with an object for each row.
  kJsonLines,
  kMatrixMarket,  ///< Only for edges.
};

/// By the extension of `path`, before that of any codec; tab-separated if it says nothing. Throws
/// `UsageError` for a compressed `.npy`.
TableFormat table_format_for(const std::string& path);

/// The same for a table that is no graph. It warns of an extension that names another format.
TableFormat result_format_for(const std::string& path, Progress& progress);

/// Warns if the extension of `path` is that of a well-known format that is never written.
void warn_of_foreign_extension(const std::string& path, Progress& progress);

/// Appends a user's text so that it stays one cell; see cell_text.h.
void append_text_cell(std::string& row, std::string_view text, TableFormat format,
                      bool leads = false);

}  // namespace windrow
