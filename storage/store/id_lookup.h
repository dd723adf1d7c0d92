#pragma once

#include <optional>
#include <string_view>

#include "windrow/storage/store/text_ids.h"

namespace windrow {

/// A key that orders ids of this type as unsigned integers.
constexpr uint64_t id_order(Id id, IdType type) {
  return type == IdType::kSigned ? id ^ (uint64_t{1} << 63) : id;
}

/// The vertex whose id is written `id`, if there is one. Reads the ids up to it.
std::optional<Vertex> find_vertex(Workspace& workspace, const Store& store, std::string_view id);

/// Finds the id indexes of many ids. Takes 8 bytes for each vertex or, for text ids, a cache of
/// texts. Not thread-safe.
class IdIndexFinder {
 public:
  IdIndexFinder(Workspace& workspace, const Store& store);

  std::optional<Vertex> id_index_of(std::string_view id);
  /// For a cell of a table, whose escapes may or may not have been undone.
  std::optional<Vertex> id_index_of_cell(std::string_view cell);
  /// For a store with integer ids. It is quick if the id index is `guess`.
  [[nodiscard]] std::optional<Vertex> id_index_of(Id id, Vertex guess = 0) const;

 private:
  IdType type_;
  Buffer<Id> ids_;
  std::optional<TextIds> texts_;
};

}  // namespace windrow
