#include "windrow/storage/store/part_owners.h"

#include <numeric>

#include "windrow/base/text.h"
#include "windrow/storage/store/column.h"

namespace windrow {

PartOwners::PartOwners(Workspace& workspace, const Store& part, const OwnerMap* map)
    : membership(*part.manifest().membership), vertices_(part.manifest().vertices), map_(map) {
  const uint64_t border = map != nullptr ? 0 : vertices_ - membership.core;
  const uint64_t homes = membership.division ? border : 0;
  workspace.memory.require(
      VertexSubset::cost(vertices_) + Buffer<uint16_t>::cost(border) + Buffer<Vertex>::cost(homes),
      "a part with " + counted(vertices_, "vertex", "vertices"));
  core_ = {workspace.memory, vertices_};
  owners_ = {workspace.memory, border};
  homes_ = {workspace.memory, homes};
  if (map != nullptr) {
    map->mark_own(core_.words());
  } else {
    membership.division ? read_border(workspace, part) : read_all_owners(workspace, part);
  }
  if (core_.count() != membership.core)
    throw_damaged(part.path(), "its core is not as large as the manifest says");
}

void PartOwners::read_border(Workspace& workspace, const Store& part) {
  const std::span<uint64_t> words = core_.words();
  std::ranges::fill(words, UINT64_MAX);
  words.back() = ~(UINT64_MAX << vertices_ % 64);
  ColumnReader<uint64_t> border(workspace, part, StoreFile::kBorderVertices);
  uint64_t least = 0;
  for (auto block = border.next_block(); !block.empty(); block = border.next_block()) {
    for (const uint64_t vertex : block) {
      if (vertex < std::exchange(least, vertex + 1))
        throw_damaged(part.path(), "its border is out of order");
      words[vertex / 64] &= ~(uint64_t{1} << vertex % 64);
    }
  }
  read_column<uint64_t>(workspace, part, StoreFile::kBorderOwners, owners_.span());
  read_column<uint64_t>(workspace, part, StoreFile::kBorderHomes, homes_.span());
  if (std::ranges::any_of(owners_, [&](size_t owner) { return owner / 2 == membership.part; }))
    throw_damaged(part.path(), "it owns a vertex of its own border");
}

void PartOwners::read_all_owners(Workspace& workspace, const Store& part) {
  ColumnReader<uint64_t> owners(workspace, part, StoreFile::kOwners);
  ColumnReader<uint64_t> readers(workspace, part, StoreFile::kReaders);
  size_t border = 0;
  for (Vertex vertex = 0; vertex < vertices_; ++vertex) {
    const uint64_t owner = owners.next();
    const uint64_t in_halo = readers.next() >> membership.part % 64 & 1;
    if (owner == membership.part) {
      core_.add(vertex);
    } else if (border < owners_.size()) {
      owners_[border++] = static_cast<uint16_t>(2 * owner + in_halo);
    }
  }
}

Buffer<Vertex> read_whole_numbers(Workspace& workspace, const Store& part) {
  Buffer<Vertex> numbers(workspace.memory, part.manifest().vertices);
  part.manifest().is_divided()
      ? read_column<uint64_t>(workspace, part, StoreFile::kWholeVertices, numbers.span())
      : std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace windrow
