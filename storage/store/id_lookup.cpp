#include "windrow/storage/store/id_lookup.h"

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

std::optional<Id> integer_id(std::string_view text, IdType type) {
  const auto number = whole_number(text);
  if (!number || (type == IdType::kSigned ? number->needs_unsigned() : number->negative))
    return std::nullopt;
  return number->bits;
}

}  // namespace

std::optional<Vertex> find_vertex(Workspace& workspace, const Store& store, std::string_view id) {
  const IdType type = store.manifest().id_type;
  const auto wanted =
      type == IdType::kText ? TextIds(workspace, store, 0).id_index_of(id) : integer_id(id, type);
  if (!wanted) return std::nullopt;

  ColumnBlocks<uint64_t> ids(workspace, store, StoreFile::kIds);
  for (uint64_t low = 0, high = ids.size(); low < high;) {
    const uint64_t middle = (low + high) / 2;
    const auto block = ids.block(0, middle, middle + 1);
    if (const auto place = std::ranges::find(block, *wanted); place != block.end()) {
      ColumnBlocks<uint64_t> vertices(workspace, store, StoreFile::kVertices);
      return static_cast<Vertex>(vertices.block(0, middle, middle + 1)[place - block.begin()]);
    }
    if (id_order(block.back(), type) < id_order(*wanted, type)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return std::nullopt;
}

void throw_no_vertex(std::string_view id) {
  throw InputError("the graph has no vertex " + excerpt(id) +
                   "; pass an id as the edge list writes it");
}

std::string id_at(Workspace& workspace, const Store& store, Vertex id_index) {
  const Manifest& graph = store.manifest();
  if (graph.id_type == IdType::kText)
    return std::string(TextIds(workspace, store, 0).text_of(id_index));
  const uint64_t block = id_index / graph.block_size;
  ColumnBlocks<uint64_t> ids(workspace, store, StoreFile::kIds);
  return id_text(ids.block(0, block, block + 1)[id_index % graph.block_size], graph.id_type);
}

IdIndexFinder::IdIndexFinder(Workspace& workspace, const Store& store)
    : workspace_(workspace),
      store_(store),
      type_(store.manifest().id_type),
      block_size_(store.manifest().block_size) {
  if (type_ == IdType::kText) {
    texts_.emplace(workspace, store, workspace.memory.grant({Priority::kMajor}));
    return;
  }
  ids_ = Buffer<Id>(workspace.memory, blocks_.emplace(workspace, store, StoreFile::kIds).size());
  blocks_->for_each([&](size_t, uint64_t first, std::span<const Id> block) {
    ids_[first / block_size_] = block.back();
  });
  if (Buffer<Id>::cost(store.manifest().vertices) <= workspace.memory.grant({Priority::kFill}))
    room_for_all_ = Buffer<Id>(workspace.memory, store.manifest().vertices);
}

std::optional<Vertex> IdIndexFinder::id_index_of(std::string_view id) {
  const auto found = texts_ ? texts_->id_index_of(id) : integer_id(id, type_);
  if (!found) return std::nullopt;
  return texts_ ? static_cast<Vertex>(*found) : id_index_of(*found);
}

std::optional<Vertex> IdIndexFinder::id_index_of_cell(std::string_view cell) {
  if (const auto found = id_index_of(cell); found || !texts_) return found;
  for (const std::string& id : other_spellings(cell)) {
    if (const auto found = id_index_of(id)) return found;
  }
  return std::nullopt;
}

std::optional<Vertex> IdIndexFinder::id_index_of(Id id, Vertex guess) {
  if (room_for_all_.size() > 0 && ++blocks_read_ > 2 * ids_.size()) {
    blocks_.reset();
    ids_ = std::exchange(room_for_all_, {});
    read_column<uint64_t>(workspace_, store_, StoreFile::kIds, ids_.span());
  }
  if (!blocks_ && guess < ids_.size() && ids_[guess] == id) return guess;
  std::span<const Id> ids = ids_.span();
  const auto count_smaller = [&] {
    const auto is_smaller = [&](Id other) { return id_order(other, type_) < id_order(id, type_); };
    return static_cast<size_t>(std::ranges::partition_point(ids, is_smaller) - ids.begin());
  };
  const size_t block = blocks_ ? count_smaller() : 0;
  if (blocks_ && block == ids.size()) return std::nullopt;
  if (blocks_) ids = blocks_->block(0, block, block + 1);
  const size_t place = count_smaller();
  if (place == ids.size() || ids[place] != id) return std::nullopt;
  return static_cast<Vertex>(block * block_size_ + place);
}

}  // namespace windrow
