#pragma once

#include "windrow/storage/input/table/table_sample.h"

namespace windrow {

/// Sets the columns of ids, weight, type and direction in `layout`, whose header, column count and
/// number of ids are set. `body` samples the records. Throws `InputError` if nothing tells which
/// columns to read. Returns a note on what is ignored, or "".
std::string assign_columns(const InputStream& input, std::span<const SampleRow> body,
                           const ReadOptions& options, TableLayout& layout);

/// Such as `comma-separated text; source "src", target "dst", weight in column 3`.
std::string describe(const TableLayout& layout);

}  // namespace windrow
