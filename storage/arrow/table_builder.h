// Making Arrow's columns, for any library to take.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "windrow/storage/arrow/c_data.h"

namespace windrow {

struct ArrowField {
  /// As the C data interface spells them.
  enum class Type : char { kInt64 = 'l', kUint64 = 'L', kFloat = 'f', kDouble = 'g', kText = 'U' };

  std::string name;
  Type type;
  size_t list_size = 0;  ///< If not 0, each cell is a list of so many values.
};

ArrowOwned<ArrowSchema> schema_of(const std::vector<ArrowField>& fields);

/// Gathers the values of some rows, a column at a time or a row at a time.
class ArrowTableBuilder {
 public:
  struct Column {
    std::string values;               ///< Numbers, or the bytes of texts.
    std::vector<int64_t> offsets{0};  ///< Of texts.
    std::vector<uint8_t> valid = {};  ///< A bit for each value up to the last null, and ones after.
    size_t size = 0;
    size_t nulls = 0;
  };

  explicit ArrowTableBuilder(std::vector<ArrowField> fields)
      : fields_(std::move(fields)), columns_(fields_.size()) {}

  [[nodiscard]] const std::vector<ArrowField>& fields() const { return fields_; }
  [[nodiscard]] std::vector<Column>& columns() { return columns_; }
  [[nodiscard]] size_t rows() const {
    return columns_[0].size / std::max<size_t>(fields_[0].list_size, 1);
  }

  void add_numbers(size_t column, std::string_view bytes, size_t count) {
    columns_[column].values += bytes;
    columns_[column].size += count;
  }
  void add_text(size_t column, std::string_view text) {
    add_numbers(column, text, 1);
    columns_[column].offsets.push_back(static_cast<int64_t>(columns_[column].values.size()));
  }
  void add_null(size_t column);

  /// The rows so far, which leave the builder. All columns must be equally long.
  ArrowOwned<ArrowArray> take();

 private:
  std::vector<ArrowField> fields_;
  std::vector<Column> columns_;
};

}  // namespace windrow
