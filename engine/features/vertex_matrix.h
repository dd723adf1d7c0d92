#pragma once

#include "windrow/engine/features/row_passes.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// Rows in memory, found by vertex.
struct RowView {
  std::byte* data = nullptr;
  size_t stride = 0;
  Vertex first = 0;                ///< The vertex of the first row...
  const Vertex* places = nullptr;  ///< ...or the row of each vertex.

  template <class T = std::byte>
  [[nodiscard]] T* row(Vertex vertex) const {
    return reinterpret_cast<T*>(data +
                                (places != nullptr ? places[vertex] : vertex - first) * stride);
  }
};

/// A row for each vertex, in memory or in a scratch file. It is cut into *panels* of columns, which
/// a pass over the edges takes one at a time. On several ranks, each keeps the rows that it owns.
class VertexMatrix final : public RowInput, public RowOutput {
 public:
  /// In memory if it leaves room for two more. Its content is undefined. The last panel may have
  /// fewer than `panel_columns`; 0 makes one panel.
  VertexMatrix(Engine& engine, RowShape shape, size_t panel_columns = 0);
  /// The caller's `rows`, in the order of `id_indexes`. Both must outlive it. With an `ownership`,
  /// they count the owned vertices alone.
  VertexMatrix(RowShape shape, std::byte* rows, const VertexArray<Vertex>& id_indexes,
               const Ownership* ownership = nullptr);

  /// Whether the first constructor would choose memory.
  static bool fits(Engine& engine, RowShape shape);

  [[nodiscard]] RowShape shape() const override { return shape_; }
  /// Whether `load` needs no buffer.
  [[nodiscard]] bool in_memory() const { return !file_ && ownership_ == nullptr; }

  /// Only for a matrix on the caller's rows.
  void cut(size_t panel_columns) { panel_columns_ = panel_columns; }
  [[nodiscard]] size_t panel_columns() const { return panel_columns_; }
  [[nodiscard]] size_t panels() const { return divide_up(shape_.columns, panel_columns_); }
  [[nodiscard]] RowShape shape_of(size_t panel) const;

  // Thread-safe on ranges that do not overlap.

  /// At least these rows of a panel. Unless they are `in_memory`, they are read into `buffer`, with
  /// gaps for those of other ranks.
  RowView load(size_t panel, Interval vertices, std::byte* buffer) const;
  void save(size_t panel, Interval vertices, const std::byte* rows);
  /// Says that these rows will be loaded soon.
  void expect(size_t panel, Interval vertices) const;

  const std::byte* read(const IdWindow& window, std::byte* staging,
                        std::byte* spare) const override;
  void write(const IdWindow& window, const std::byte* rows, std::byte* staging) override;

 private:
  [[nodiscard]] size_t lead_of(size_t panel) const {
    return panel * panel_columns_ * shape_.value_size;
  }
  [[nodiscard]] uint64_t offset_of(size_t panel, Vertex vertex) const {
    return lead_of(panel) * rows_ + vertex * shape_of(panel).bytes();
  }
  [[nodiscard]] RowView view(size_t panel) const;

  // In terms of the rows that are kept.
  [[nodiscard]] Interval kept(Interval vertices) const {
    return ownership_ != nullptr
               ? Interval{ownership_->position(vertices.begin), ownership_->position(vertices.end)}
               : vertices;
  }
  RowView load_kept(size_t panel, Interval rows, std::byte* buffer) const;
  void save_kept(size_t panel, Interval rows, const std::byte* from);

  RowShape shape_;
  uint64_t rows_;
  size_t panel_columns_;
  Buffer<std::byte> memory_;
  std::unique_ptr<Spill<std::byte>> file_;
  RowView given_;
  const Ownership* ownership_ = nullptr;
};

}  // namespace windrow
