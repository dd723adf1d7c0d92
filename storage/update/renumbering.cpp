#include "windrow/storage/update/renumbering.h"

#include <fmt/core.h>

#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/text.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

/// Beside the flags of `ChangeBatch`: the id has the old vertex that the low bits give.
constexpr uint64_t kKnown = uint64_t{1} << 34;

/// Walks through a store's vertices in ascending order of id, beside the ids of a batch.
class OldVertices {
 public:
  OldVertices(Workspace& workspace, const Store& store, const ChangeBatch& batch)
      : type_(store.manifest().id_type),
        id_column_(workspace, store, StoreFile::kIds),
        vertex_column_(workspace, store, StoreFile::kVertices) {
    if (type_ == IdType::kText) {
      old_texts_.emplace(workspace, store, 0);
      new_texts_.emplace(workspace, batch_store_.emplace(batch.texts), 0);
    }
    load_block();
  }

  [[nodiscard]] bool ended() const { return next_ == ids_.size(); }
  [[nodiscard]] Id id() const { return ids_[next_]; }
  [[nodiscard]] Vertex vertex() const { return static_cast<Vertex>(vertices_[next_]); }
  void pop() {
    if (++next_ == ids_.size()) load_block();
  }

  /// How the id here compares with one of the batch. At the end, it is larger than all.
  std::strong_ordering compare(Id wanted) {
    if (ended()) return std::strong_ordering::greater;
    if (type_ != IdType::kText) return id_order(id(), type_) <=> id_order(wanted, type_);
    return text().compare(new_text(wanted)) <=> 0;
  }

  std::string_view text() { return old_texts_->text_of(id()); }
  std::string_view new_text(Id id) { return new_texts_->text_of(id); }

 private:
  void load_block() {
    check_interrupt();
    ids_ = id_column_.next_block();
    vertices_ = vertex_column_.next_block();
    next_ = 0;
  }

  IdType type_;
  ColumnReader<uint64_t> id_column_;
  ColumnReader<uint64_t> vertex_column_;
  std::span<const uint64_t> ids_;
  std::span<const uint64_t> vertices_;
  size_t next_ = 0;
  std::optional<Store> batch_store_;
  std::optional<TextIds> old_texts_;
  std::optional<TextIds> new_texts_;
};

bool is_hole(uint64_t found) {
  return (found & (kKnown | ChangeBatch::kDeleted | ChangeBatch::kExists)) ==
         (kKnown | ChangeBatch::kDeleted);
}

}  // namespace

template <class Visit>
void Renumbering::change_ids(const Visit& visit) {
  VertexList& ids = *batch_.ids;
  // Negative ids are last in the list.
  uint64_t lowest = 0;
  for (uint64_t end = store_.manifest().id_type == IdType::kSigned ? ids.size() : 0;
       lowest < end;) {
    const uint64_t middle = (lowest + end) / 2;
    KeyValue entry{};
    ids.read(middle, {&entry, 1});
    entry.key <= INT64_MAX ? lowest = middle + 1 : end = middle;
  }
  std::vector<KeyValue> buffer(2 * kBlockSize);
  const auto change = [&](uint64_t position, std::span<KeyValue> piece) {
    for (KeyValue& entry : piece) visit(entry);
    ids.write(position, piece);
  };
  ids.read_pieces(lowest, ids.size(), buffer, change);
  ids.read_pieces(0, lowest, buffer, change);
}

Renumbering::Renumbering(Workspace& workspace, const Store& store, ChangeBatch& batch,
                         StoreBuilder& builder)
    : workspace_(workspace), store_(store), batch_(batch), count_(store.manifest().vertices) {
  workspace.progress->begin("numbering", 0, Progress::Unit::kVertices);
  find_old_vertices();
  count_ = count_ + added - deleted;
  if (count_ > kMostVertices)
    throw InputError(
        fmt::format("the changes would make more than {} vertices, the most that a store holds; "
                    "split the graph",
                    with_commas(kMostVertices)));
  absent = static_cast<Vertex>(
      std::max({count_, store.manifest().vertices, store.manifest().stored_vertices()}));
  plan_moves();
  if (added + deleted == 0) {
    change_ids([&](KeyValue& entry) { entry.value = new_number(entry.value); });
    return;
  }
  builder.manifest.vertices = count_;
  write_vertices(builder);
  write_id_indexes(builder);
}

void Renumbering::find_old_vertices() {
  OldVertices old(workspace_, store_, batch_);
  size_t cleared = 0;
  change_ids([&](KeyValue& entry) {
    while (old.compare(entry.key) < 0) old.pop();
    if (old.compare(entry.key) == 0) {
      entry.value |= kKnown | old.vertex();
      cleared += (entry.value & ChangeBatch::kDeleted) != 0 ? 1 : 0;
      deleted += is_hole(entry.value) ? 1 : 0;
    } else {
      added += (entry.value & ChangeBatch::kExists) != 0 ? 1 : 0;
    }
  });
  if (cleared == 0) return;
  cleared_ = {workspace_.memory, cleared};
  holes_ = {workspace_.memory, deleted};
  Vertex* next_cleared = cleared_.begin();
  Vertex* next_hole = holes_.begin();
  change_ids([&](const KeyValue& entry) {
    if ((entry.value & kKnown) == 0 || (entry.value & ChangeBatch::kDeleted) == 0) return;
    *next_cleared++ = static_cast<Vertex>(entry.value);
    if (is_hole(entry.value)) *next_hole++ = static_cast<Vertex>(entry.value);
  });
  std::ranges::sort(cleared_);
  std::ranges::sort(holes_);
}

void Renumbering::plan_moves() {
  moves_ = {workspace_.memory, deleted - std::min(deleted, added)};
  uint64_t hole = added;
  for (size_t i = 0; i < moves_.size(); ++i)
    moves_[i] = std::ranges::binary_search(holes_, count_ + i) ? absent : holes_[hole++];
  const Vertex* staying = std::ranges::lower_bound(cleared_, count_);
  affected_ = {workspace_.memory, static_cast<size_t>(staying - cleared_.begin()) + moves_.size()};
  std::iota(std::copy<const Vertex*>(cleared_.begin(), staying, affected_.begin()), affected_.end(),
            static_cast<Vertex>(count_));
}

Vertex Renumbering::new_number(uint64_t found) {
  if ((found & kKnown) != 0) return is_hole(found) ? absent : number_of(static_cast<Vertex>(found));
  if ((found & ChangeBatch::kExists) == 0) return absent;
  const uint64_t place = numbered_++;
  return place < deleted ? holes_[place]
                         : static_cast<Vertex>(store_.manifest().vertices + place - deleted);
}

void Renumbering::write_vertices(StoreBuilder& builder) {
  OldVertices old(workspace_, store_, batch_);
  ColumnWriter<uint64_t> id_column(builder, StoreFile::kIds);
  ColumnWriter<uint64_t> vertex_column(builder, StoreFile::kVertices);
  std::optional<TextIdWriter> texts;
  if (store_.manifest().id_type == IdType::kText) texts.emplace(builder);
  const auto keep_old = [&] {
    id_column.push(texts ? texts->id_index_of_next(old.text()) : old.id());
    vertex_column.push(number_of(old.vertex()));
    old.pop();
  };
  change_ids([&](KeyValue& entry) {
    while (old.compare(entry.key) < 0) keep_old();
    const bool known = (entry.value & kKnown) != 0;
    entry.value = new_number(entry.value);
    if (known) return entry.value != absent ? keep_old() : old.pop();
    if (entry.value == absent) return;
    id_column.push(texts ? texts->id_index_of_next(old.new_text(entry.key)) : entry.key);
    vertex_column.push(entry.value);
  });
  while (!old.ended()) keep_old();
  id_column.finish();
  vertex_column.finish();
  if (texts) texts->finish();
}

/// Inverts the vertices, as many at a time as fit.
void Renumbering::write_id_indexes(StoreBuilder& builder) const {
  const Store written(builder);
  ColumnReader<uint64_t> vertices(workspace_, written, StoreFile::kVertices);
  ColumnWriter<uint64_t> id_index_column(builder, StoreFile::kIdIndexes);
  const Buffer<Vertex> id_indexes(
      workspace_.memory,
      std::min(count_, workspace_.memory.grant({Priority::kMain}) / sizeof(Vertex) + 1));
  for (uint64_t first = 0; first < count_; first += id_indexes.size()) {
    vertices.rewind();
    Vertex id_index = 0;
    for (auto block = vertices.next_block(); !block.empty(); block = vertices.next_block()) {
      check_interrupt();
      for (const uint64_t vertex : block) {
        if (vertex - first < id_indexes.size()) id_indexes[vertex - first] = id_index;
        ++id_index;
      }
    }
    for (const Vertex found : id_indexes.first(std::min(id_indexes.size(), count_ - first)))
      id_index_column.push(found);
  }
  id_index_column.finish();
}

}  // namespace windrow
