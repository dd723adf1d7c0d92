#include "windrow/storage/store/adjacency_stream.h"

#include <algorithm>

#include "windrow/base/interrupt.h"

namespace windrow {

bool are_below(const EdgeArrays& edges, uint64_t bound) {
  return edges.size == 0 ||
         (edges.last_source() < bound && targets_below(edges, static_cast<Vertex>(bound)));
}

AdjacencyStream::AdjacencyStream(Workspace& workspace, const Store& store,
                                 std::span<const EdgeColumn> columns,
                                 std::function<bool(Interval)> wants)
    : graph_(store.manifest()),
      wants_(std::move(wants)),
      list_blocks_(workspace, store.file(StoreFile::kLists)),
      values_(workspace, store, columns, &EdgeColumn::lists) {
  if (!graph_.pending) return;
  changes_.emplace(workspace, change_list_.emplace(workspace, store, StoreFile::kListChanges));
  merger_.emplace(columns).begin();
}

bool AdjacencyStream::next_stored() {
  check_interrupt();
  const BlockEntry& entry = list_blocks_.location().entry;
  const auto bound = static_cast<Vertex>(graph_.stored_vertices());
  while (list_blocks_.advance()) {
    if (entry.last >= bound) list_blocks_.throw_malformed();
    if (wants_ && !wants_({entry.first, entry.last + 1})) {
      values_.skip();
      continue;
    }
    list_blocks_.load();
    if (!decode_list_block(list_blocks_.content(), entry.first, entry.last, bound, *edges_))
      list_blocks_.throw_malformed();
    values_.next(edges_->size);
    return true;
  }
  edges_->size = 0;
  return false;
}

bool AdjacencyStream::next() {
  if (!merger_) return next_stored();
  if (ended_) merger_->begin();
  while (!ended_ && !merger_->fill(*changes_)) {
    ended_ = stored_ended_;
    stored_ended_ = stored_ended_ || !next_stored();
    stored_ended_ ? merger_->feed_end() : merger_->feed(*edges_, values_);
  }
  if (!are_below(edges(), graph_.vertices)) change_list_->throw_mismatch();
  return edges().size > 0;
}

}  // namespace windrow
