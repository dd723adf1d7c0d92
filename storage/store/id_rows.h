// A store's ids, a row at a time in ascending order.
#pragma once

#include <optional>

#include "windrow/storage/store/column.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

struct IdRow {
  Vertex id_index = 0;  ///< In the whole graph.
  Vertex vertex = 0;
  Id id = 0;  ///< Only for integer ids.
  std::string_view text = {};
};

/// Reads the rows that a store has: all, or in a divided part those of the core.
class IdRowReader {
 public:
  /// Without `with_ids`, a row has only its id index and its vertex.
  IdRowReader(Workspace& workspace, const Store& store, bool with_ids);

  /// Moves to the next row; false at the end.
  bool next() { return ++place_ < vertices_.size() || next_block(0); }
  /// Moves on, if need be, to the first row with this id index or a larger one; false if there is
  /// none. It reads little of what it passes.
  bool seek(uint64_t wanted);

  [[nodiscard]] Vertex id_index() const {
    return static_cast<Vertex>(id_index_column_ ? id_indexes_[place_] : first_ + place_);
  }
  [[nodiscard]] Vertex vertex() const { return static_cast<Vertex>(vertices_[place_]); }
  /// Its text is valid until the next call.
  IdRow row() {
    return {id_index(), vertex(), id_column_ ? ids_[place_] : 0,
            texts_ ? texts_->text_of(first_ + place_) : std::string_view()};
  }

 private:
  /// Loads the next block that reaches `id_index`.
  bool next_block(uint64_t id_index);

  uint64_t length_;
  uint64_t block_size_;
  ColumnReader<uint64_t> vertex_column_;
  std::optional<ColumnReader<uint64_t>> id_index_column_;
  std::optional<ColumnReader<uint64_t>> id_column_;
  std::optional<TextIds> texts_;
  // The loaded block.
  std::span<const uint64_t> vertices_;
  std::span<const uint64_t> id_indexes_;
  std::span<const uint64_t> ids_;
  uint64_t first_ = 0;
  uint64_t end_ = 0;
  size_t place_ = 0;
};

/// Writes the files `ids`, `texts` and `vertices`, and in a divided part `id-indexes`.
class IdRowWriter {
 public:
  explicit IdRowWriter(StoreBuilder& builder);

  void add(const IdRow& row) {
    ids_.push(texts_ ? texts_->id_index_of_next(row.text) : row.id);
    vertices_.push(row.vertex);
    if (id_indexes_) id_indexes_->push(row.id_index);
  }
  [[nodiscard]] Vertex size() const { return static_cast<Vertex>(ids_.size()); }
  void finish();

 private:
  ColumnWriter<uint64_t> ids_;
  ColumnWriter<uint64_t> vertices_;
  std::optional<ColumnWriter<uint64_t>> id_indexes_;
  std::optional<TextIdWriter> texts_;
};

}  // namespace windrow
