#include "windrow/storage/store/id_lookup.h"

#include <charconv>

#include "windrow/storage/store/column.h"

namespace windrow {

std::optional<Vertex> find_vertex(Workspace& workspace, const Store& store, std::string_view id) {
  const IdType type = store.manifest().id_type;
  const bool negative = id.starts_with('-');
  Id wanted = 0;
  std::from_chars(id.data() + (negative ? 1 : 0), id.data() + id.size(), wanted);
  if (negative) wanted = 0 - wanted;
  if (id_text(wanted, type) != id) return std::nullopt;

  ColumnReader<uint64_t> ids(workspace, store, Part::kIds);
  ColumnReader<uint64_t> vertices(workspace, store, Part::kVertices);
  for (auto block = ids.next_block(); !block.empty(); block = ids.next_block()) {
    if (id_order(block.back(), type) < id_order(wanted, type)) {
      vertices.skip_block();
      continue;
    }
    const auto place = std::find(block.begin(), block.end(), wanted);
    if (place == block.end()) break;
    return static_cast<Vertex>(vertices.next_block()[static_cast<size_t>(place - block.begin())]);
  }
  return std::nullopt;
}

}  // namespace windrow
