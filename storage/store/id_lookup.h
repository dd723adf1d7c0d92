#pragma once

#include <optional>
#include <string_view>

#include "windrow/storage/store/column.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

/// A key that orders ids of this type as unsigned integers.
constexpr uint64_t id_order(Id id, IdType type) {
  return type == IdType::kSigned ? id ^ (uint64_t{1} << 63) : id;
}

/// The vertex whose id is written `id`, if there is one. A divided part finds only its core.
std::optional<Vertex> find_vertex(Workspace& workspace, const Store& store, std::string_view id);

[[noreturn]] void throw_no_vertex(std::string_view id);

/// The id at an id index, as the user wrote it.
std::string id_at(Workspace& workspace, const Store& store, Vertex id_index);

/// Finds the id indexes of many ids. It reads a block for each id. After many ids it loads
/// them all, if the budget has 8 bytes for each vertex. Text ids go through a cache of texts. Not
/// thread-safe.
class IdIndexFinder {
 public:
  IdIndexFinder(Workspace& workspace, const Store& store);

  std::optional<Vertex> id_index_of(std::string_view id);
  /// For a cell of a table, whose escapes may or may not have been undone.
  std::optional<Vertex> id_index_of_cell(std::string_view cell);
  /// For a store with integer ids. It is quick if the id index is `guess`.
  std::optional<Vertex> id_index_of(Id id, Vertex guess = 0);

 private:
  Workspace& workspace_;
  const Store& store_;
  IdType type_;
  uint64_t block_size_;
  Buffer<Id> ids_;  // All, or with `blocks_` the last of each block.
  std::optional<ColumnBlocks<uint64_t>> blocks_;
  Buffer<Id> room_for_all_;
  uint64_t blocks_read_ = 0;
  std::optional<TextIds> texts_;
};

}  // namespace windrow
