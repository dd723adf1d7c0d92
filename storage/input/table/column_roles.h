#pragma once

#include "windrow/storage/input/table/table_sample.h"

namespace windrow {

/// Sets the columns of ids, weight, type and direction in `layout`, whose header, column count and
/// number of ids are set. `body` samples the records. Throws `InputError` if nothing tells which
/// columns to read. Returns a note on what is ignored, or "".
std::string assign_columns(const InputPlace& input, std::span<const SampleRow> body,
                           const ReadOptions& options, TableLayout& layout);

/// The decimal mark that the weights in `column` show, or that the user has given.
DecimalMark mark_seen_in(std::span<const SampleRow> body, size_t column,
                         const ReadOptions& options);

/// Such as `source "src", target "dst", weight in column 3`.
std::string describe_columns(const TableLayout& layout);
/// Such as `comma-separated text with a header; `, and then the same.
std::string describe(const TableLayout& layout);

}  // namespace windrow
