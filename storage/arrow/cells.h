// Reading the cells of Arrow's columns, whoever made them.
#pragma once

#include <string>
#include <vector>

#include "windrow/storage/arrow/c_data.h"
#include "windrow/storage/spelling.h"

namespace windrow {

struct ArrowType {
  enum class Kind {
    kSigned,
    kUnsigned,
    kReal,
    kDecimal,
    kBool,
    kText,  ///< Or bytes.
    kTextView,
    kUuid,
    kTime,  ///< A date or a timestamp.
    kNull,
    kOther,
  };

  Kind kind = Kind::kOther;
  size_t width = 0;        ///< The bytes of a value, or of a text's offset.
  int64_t scale = 0;       ///< A decimal's digits after the point, or a time's ticks in a day.
  size_t index_width = 0;  ///< If the values stand in a dictionary.

  [[nodiscard]] bool is_text() const {
    return kind == Kind::kText || kind == Kind::kTextView || kind == Kind::kUuid;
  }
  [[nodiscard]] bool is_number() const { return kind <= Kind::kDecimal; }
};

struct ArrowColumn {
  std::string name;
  ArrowType type;
};

/// None if `schema` is that of a single column, and not of a table.
std::vector<ArrowColumn> columns_of(const ArrowSchema& schema);

/// The cells of one column of a batch, which must outlive this. Rows count from its start.
class ArrowCells {
 public:
  ArrowCells(const ArrowType& type, const ArrowArray& batch, size_t column);
  /// The same value in every row: a number if it is a plain integer.
  explicit ArrowCells(const std::optional<std::string>& constant);

  [[nodiscard]] const ArrowType& type() const { return type_; }

  [[nodiscard]] bool is_null(size_t row) const;
  /// Writes the integers of some rows to every `stride`th place of `out`, and returns their bits
  /// ORed together. Nothing unless the column has plain integers and no nulls.
  std::optional<uint64_t> copy_integers(size_t first, size_t count, Id* out, size_t stride) const;

  // These are for cells that are not null.

  /// Of a number that is whole, exact and within 64 bits.
  [[nodiscard]] std::optional<Integer> integer(size_t row) const;
  /// Of a number or a boolean.
  [[nodiscard]] double real(size_t row) const;
  /// Any cell. The result may be a view of `spare`.
  [[nodiscard]] std::string_view text(size_t row, std::string& spare) const;

 private:
  /// In `values_`, with its offset.
  [[nodiscard]] size_t place_of(size_t row) const;
  [[nodiscard]] const char* value_at(size_t row) const;
  [[nodiscard]] std::string decimal_text(size_t row) const;

  ArrowType type_;
  const ArrowArray* array_ = nullptr;
  const ArrowArray* values_ = nullptr;  // The array, or its dictionary.
  size_t offset_ = 0;
  std::string_view constant_;
};

}  // namespace windrow
