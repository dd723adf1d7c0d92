#pragma once

#include "windrow/storage/update/change_batch.h"

namespace windrow {

/// Gives a batch's ids their vertices. Vertices stay numbered without gaps, so that no program has
/// to know of deleted ones: new vertices take the numbers of those, and then the last vertices move
/// into the rest.
class Renumbering {
 public:
  /// Puts vertices in place of the flags of `batch.ids`; `absent` for an id that ends up as none.
  /// If the vertices change, writes their count and the files that list them to `builder`.
  Renumbering(Workspace& workspace, const Store& store, ChangeBatch& batch, StoreBuilder& builder);

  uint64_t added = 0;
  uint64_t deleted = 0;
  /// Above every vertex, old or new.
  Vertex absent = 0;

  /// The old vertices whose edges go or move, ascending.
  [[nodiscard]] std::span<const Vertex> affected() const { return affected_.span(); }
  [[nodiscard]] bool loses_edges(Vertex old) const {
    return std::ranges::binary_search(cleared_, old);
  }
  /// For an old vertex that stays.
  [[nodiscard]] Vertex number_of(Vertex old) const {
    return old < count_ ? old : moves_[old - count_];
  }

 private:
  /// Calls `visit` for each entry of the batch's ids, in ascending order of id, and keeps what it
  /// makes of them.
  template <class Visit>
  void change_ids(const Visit& visit);
  void find_old_vertices();
  void plan_moves();
  void write_vertices(StoreBuilder& builder);
  void write_id_indexes(StoreBuilder& builder) const;
  Vertex new_number(uint64_t found);

  Workspace& workspace_;
  const Store& store_;
  ChangeBatch& batch_;
  uint64_t count_;
  uint64_t numbered_ = 0;   // Of the added ones.
  Buffer<Vertex> cleared_;  // Deleted, and perhaps added again.
  Buffer<Vertex> holes_;
  Buffer<Vertex> moves_;  // For the old vertices from `count_` on.
  Buffer<Vertex> affected_;
};

}  // namespace windrow
