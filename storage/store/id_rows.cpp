#include "windrow/storage/store/id_rows.h"

#include "windrow/base/interrupt.h"

namespace windrow {

IdRowReader::IdRowReader(Workspace& workspace, const Store& store, bool with_ids)
    : length_(store.manifest().length_of(StoreFile::kVertices)),
      block_size_(store.manifest().block_size),
      vertex_column_(workspace, store, StoreFile::kVertices) {
  if (store.manifest().is_divided())
    id_index_column_.emplace(workspace, store, StoreFile::kWholeIdIndexes);
  if (with_ids && store.manifest().id_type == IdType::kText) {
    texts_.emplace(workspace, store, 0);
  } else if (with_ids) {
    id_column_.emplace(workspace, store, StoreFile::kIds);
  }
}

bool IdRowReader::next_block(uint64_t id_index) {
  vertices_ = {};
  place_ = 0;
  while (end_ < length_) {
    check_interrupt();
    first_ = std::exchange(end_, std::min(end_ + block_size_, length_));
    if (id_index_column_) id_indexes_ = id_index_column_->next_block();
    if ((id_index_column_ ? id_indexes_.back() : end_ - 1) >= id_index) {
      vertices_ = vertex_column_.next_block();
      if (id_column_) ids_ = id_column_->next_block();
      return true;
    }
    vertex_column_.skip_block();
    if (id_column_) id_column_->skip_block();
  }
  return false;
}

bool IdRowReader::seek(uint64_t wanted) {
  for (;; ++place_) {
    if (place_ >= vertices_.size() && !next_block(wanted)) return false;
    if (id_index() >= wanted) return true;
  }
}

IdRowWriter::IdRowWriter(StoreBuilder& builder)
    : ids_(builder, StoreFile::kIds), vertices_(builder, StoreFile::kVertices) {
  if (builder.manifest.is_divided()) id_indexes_.emplace(builder, StoreFile::kWholeIdIndexes);
  if (builder.manifest.id_type == IdType::kText) texts_.emplace(builder);
}

void IdRowWriter::finish() {
  ids_.finish();
  vertices_.finish();
  if (id_indexes_) id_indexes_->finish();
  if (texts_) texts_->finish();
}

}  // namespace windrow
