#include "windrow/engine/state/ownership.h"

#include "windrow/base/text.h"
#include "windrow/storage/store/column.h"

namespace windrow {

namespace {

/// For the tables of both classes.
MemoryBudget& with_room_for_tables(MemoryBudget& memory, const Manifest& graph) {
  memory.require(graph.vertices * (11 + graph.membership->parts) / 8,
                 "a part of a graph of " + counted(graph.vertices, "vertex", "vertices"));
  return memory;
}

}  // namespace

Ownership::Ownership(Workspace& workspace, const Store& store)
    : membership(*store.manifest().membership),
      owners_(with_room_for_tables(workspace.memory, store.manifest()), store.manifest().vertices),
      core_(workspace.memory, static_cast<Vertex>(owners_.size())),
      before_word_(workspace.memory, core_.words().size() + 1) {
  read_column<uint64_t>(workspace, store, StoreFile::kOwners, owners_.span());
  const std::span<uint64_t> words = core_.words();
  for (size_t vertex = 0; vertex < owners_.size(); ++vertex)
    words[vertex / 64] |= uint64_t{owners_[vertex] == membership.part} << vertex % 64;
  core_.recount();
  for (size_t word = 0; word < words.size(); ++word)
    before_word_[word + 1] = before_word_[word] + static_cast<Vertex>(std::popcount(words[word]));
}

Halos Halos::of(Workspace& workspace, const Store& store, const Ownership& ownership) {
  const size_t parts = ownership.membership.parts;
  const auto vertices = static_cast<Vertex>(store.manifest().vertices);
  Halos halos(workspace.memory, parts, vertices);
  ColumnReader<uint64_t> column(workspace, store, StoreFile::kReaders);
  for (Vertex vertex = 0; vertex < vertices; ++vertex) {
    const uint64_t mask = ownership.owns(vertex) ? UINT64_MAX >> (64 - parts) : 0;
    for (uint64_t readers = column.next() & mask; readers != 0; readers &= readers - 1)
      halos.bits_[std::countr_zero(readers) * halos.words_ + vertex / 64] |= uint64_t{1}
                                                                             << vertex % 64;
  }
  return halos;
}

}  // namespace windrow
