// Parquet holds a page of each column that is being read. So a wide table is read some columns at a
// time, each time with the ids.
#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/arrow/cells.h"
#include "windrow/storage/arrow/library.h"
#include "windrow/storage/input/arrays/npy_matrix.h"
#include "windrow/storage/input/features/feature_rows.h"

namespace windrow {
namespace {

constexpr uint64_t kMemoryForEachColumn = 4 * kMiB;
constexpr int64_t kFeatureRowsAtOnce = 256;

/// A column of numbers, or of lists of numbers.
struct FeatureColumn {
  FeatureColumn(const std::string& path, const ArrowSchema& table, const ArrowColumn& column,
                size_t place)
      : name(column.name), type(column.type), position(static_cast<int>(place)) {
    ArrowSchema list = *table.children[place];
    const std::string_view format = list.format;
    if (format == "+l" || format == "+L" || format.starts_with("+w:")) {
      is_list = true;
      offset_bytes = format == "+l" ? sizeof(int32_t) : format == "+L" ? sizeof(int64_t) : 0;
      width = offset_bytes == 0 ? natural_number(format.substr(3)).value_or(0) : 0;
      list.format = "+s";
      type = columns_of(list).at(0).type;
    }
    if (!type.is_number() && type.kind != ArrowType::Kind::kBool)
      throw InputError(
          fmt::format("{}: the column {} holds no numbers; drop it, or name it id if "
                      "it has the ids",
                      path, excerpt(name)));
  }

  std::string name;
  ArrowType type;
  int position;
  bool is_list = false;
  size_t offset_bytes = 0;  ///< Of a list whose rows may differ in length.
  size_t width = 1;         ///< 0 until the first such list is seen.
};

/// One such column in a batch.
class FeatureCells {
 public:
  FeatureCells(const FeatureColumn& column, const ArrowArray& batch, size_t child)
      : column_(column),
        outer_(column.is_list ? ArrowType{} : column.type, batch, child),
        list_(*batch.children[child]),
        first_row_(static_cast<size_t>(batch.offset + std::exchange(list_.offset, 0))),
        items_(column.is_list ? ArrowCells(column.type, list_, 0) : outer_) {}

  /// False if a value is missing.
  bool append(size_t row, std::vector<float>& values) const {
    if (outer_.is_null(row)) return false;
    for (size_t item = start_of(row), end = start_of(row + 1); item < end; ++item) {
      if (items_.is_null(item)) return false;
      values.push_back(static_cast<float>(items_.real(item)));
    }
    return true;
  }

 private:
  [[nodiscard]] size_t start_of(size_t row) const {
    if (!column_.is_list) return row;
    row += first_row_;
    if (column_.offset_bytes == 0) return row * column_.width;
    return static_cast<size_t>(column_.offset_bytes == sizeof(int32_t)
                                   ? static_cast<const int32_t*>(list_.buffers[1])[row]
                                   : static_cast<const int64_t*>(list_.buffers[1])[row]);
  }

  const FeatureColumn& column_;
  ArrowCells outer_;
  ArrowArray list_;  // A view, which owns nothing.
  size_t first_row_;
  ArrowCells items_;
};

class ColumnarFeatures {
 public:
  ColumnarFeatures(ArrowFile& file, const std::string& path) : file_(file), path_(path) {
    const auto schema = file.schema();
    const std::vector<ArrowColumn> all = columns_of(*schema);
    if (all.empty()) throw InputError(path + ": it is no table; save one with a column of ids");
    std::vector<std::string> names;
    std::ranges::transform(all, std::back_inserter(names), &ArrowColumn::name);
    const FeatureColumns chosen(names, true);
    key_ = static_cast<int>(chosen.key);
    key_type_ = all[chosen.key].type;
    for (const size_t place : chosen.values)
      columns_.emplace_back(path, *schema, all[place], place);
  }

  /// Lists are read in one go, as their widths show only in the first row.
  void read(size_t at_once, FeatureRows& rows) {
    const bool has_lists = std::ranges::any_of(columns_, &FeatureColumn::is_list);
    if (has_lists) at_once = columns_.size();
    if (!has_lists) rows.begin(columns_.size());
    has_begun_ = !has_lists;
    for (size_t first = 0; first < columns_.size(); first += at_once)
      read_some(first,
                std::span(columns_).subspan(first, std::min(at_once, columns_.size() - first)),
                rows);
  }

 private:
  void read_some(size_t first, std::span<FeatureColumn> columns, FeatureRows& rows) {
    std::vector<int> wanted{key_};
    for (const FeatureColumn& column : columns) wanted.push_back(column.position);
    std::ranges::sort(wanted);
    const auto child_of = [&](int position) {
      return static_cast<size_t>(std::ranges::lower_bound(wanted, position) - wanted.begin());
    };
    row_ = 0;
    for (size_t piece = 0; piece < file_.pieces(); ++piece) {
      const ArrowBatches next = file_.read(piece, wanted, kFeatureRowsAtOnce);
      for (ArrowBatch batch = next(); batch.array; batch = next()) {
        std::deque<FeatureCells> cells;
        for (const FeatureColumn& column : columns)
          cells.emplace_back(column, *batch.array, child_of(column.position));
        const ArrowCells ids(key_type_, *batch.array, child_of(key_));
        for (size_t row = 0; row < static_cast<size_t>(batch.array->length); ++row) {
          ++row_;
          values_.clear();
          for (size_t i = 0; i < columns.size(); ++i) append(columns[i], cells[i], row);
          if (ids.is_null(row)) throw InputError(place_() + ": it has no id; drop such rows");
          if (!std::exchange(has_begun_, true)) rows.begin(values_.size());
          rows.add(ids.text(row, spare_), first, values_, place_);
        }
      }
    }
  }

  void append(FeatureColumn& column, const FeatureCells& cells, size_t row) {
    const size_t before = values_.size();
    if (!cells.append(row, values_))
      throw InputError(place_() + ": " + excerpt(column.name) + " lacks a value; fill it");
    const size_t width = values_.size() - before;
    if (!has_begun_) column.width = width;
    if (width != column.width)
      throw InputError(fmt::format("{}: {} has {}, and {} in the first row; make them equal",
                                   place_(), excerpt(column.name),
                                   counted(width, "number", "numbers"), column.width));
  }

  ArrowFile& file_;
  const std::string& path_;
  int key_ = 0;
  ArrowType key_type_;
  std::vector<FeatureColumn> columns_;
  bool has_begun_ = false;
  uint64_t row_ = 0;
  std::function<std::string()> place_ = [this] { return fmt::format("{}: row {}", path_, row_); };
  std::vector<float> values_;
  std::string spare_;
};

}  // namespace

void read_columnar_features(Workspace& workspace, ColumnarFormat format, const std::string& path,
                            FeatureRows& rows) {
  const auto file = workspace.files->open(path);
  const uint64_t memory = workspace.memory.grant({Priority::kSole});
  BudgetedArrow arrow(workspace, path, memory, 2);
  const auto read = [&](uint64_t offset, MutableBytes into) {
    file->read(offset, into);
    workspace.bytes_read += into.size();
  };
  try {
    const auto table = arrow->open(format, {file->size(), read});
    const size_t at_once = format == ColumnarFormat::kParquet
                               ? std::max<size_t>(memory / kMemoryForEachColumn, 2) - 1
                               : NpyMatrix::kMostColumns;
    ColumnarFeatures(*table, path).read(at_once, rows);
  } catch (const ArrowFault& fault) {
    throw InputError(fmt::format("{}: it cannot be read ({}); check that the file is whole", path,
                                 fault.what()));
  }
}

}  // namespace windrow
