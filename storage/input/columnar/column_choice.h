// Which columns of a Parquet or Arrow file are read.
#pragma once

#include "windrow/storage/input/columnar/arrow_records.h"
#include "windrow/storage/input/formats/format.h"

namespace windrow {

/// A column of a Hive partition, which a folder such as `day=3` gives to all files below it.
struct FolderColumn {
  std::string name;
  std::optional<std::string> value;
};

/// Those of the folders below one of `options.roots`, and any other that the options name.
std::vector<FolderColumn> folder_columns(const std::string& path, const ReadOptions& options);

/// Chooses alike in the files of one graph, and warns where they differ.
class ColumnChooser {
 public:
  /// For records of `ids` ids.
  ColumnChooser(Reading& reading, size_t ids) : reading_(reading), ids_(ids) {}

  /// Positions among `columns`. Throws `InputError` if nothing tells which to read.
  ByRole<size_t> choose(const InputPlace& file, const std::vector<ArrowColumn>& columns);

  /// Of the last choice, such as `source "src", target "dst"`.
  [[nodiscard]] const std::string& description() const { return description_; }

 private:
  TableLayout layout_for(const InputPlace& file, const std::vector<ArrowColumn>& columns);
  void compare_with_first(const ArrowTable& table, const std::vector<std::string>& names);

  Reading& reading_;
  size_t ids_;
  std::optional<ArrowTable> first_;
  std::vector<std::string> first_names_;  // Sorted.
  std::string description_;
};

}  // namespace windrow
