#pragma once

#include <memory>

#include "windrow/engine/live/page_pool.h"
#include "windrow/storage/input/events/event.h"

namespace windrow {

/// Between users' ids and vertices, in a `PagePool`. Names are never taken back.
class NameTable {
 public:
  NameTable(PagePool& pool, IdType type)
      : pool_(pool),
        is_text_(type == IdType::kText),
        entries_(pool),
        texts_(pool),
        slots_(std::make_unique<PagedArray<Slot>>(pool)) {}

  /// After `cover`, several threads can call it.
  std::optional<Vertex> find(const VertexName& name);
  void cover() { slots_->cover(std::max(end_, uint64_t{1} << bits_) + 1); }
  /// Neither may be in the table.
  void add(const VertexName& name, Vertex vertex);
  /// Its text is valid until the next call.
  VertexName name_of(Vertex vertex);

 private:
  struct Slot {
    uint64_t hash;    // Of an integer, a bijection.
    uint64_t vertex;  // 1 more; 0 if the slot is free.
  };

  [[nodiscard]] uint64_t hash_of(const VertexName& name) const;
  /// By the high bits, so that growing moves the slots in order.
  [[nodiscard]] uint64_t home_of(uint64_t hash) const { return hash >> (64 - bits_); }
  bool has_text(Vertex vertex, std::string_view text);
  void insert(const Slot& slot);

  PagePool& pool_;
  bool is_text_;
  PagedArray<uint64_t> entries_;  // By vertex: the id, or where its text starts and its length.
  PagedList<char> texts_;
  std::unique_ptr<PagedArray<Slot>> slots_;
  unsigned bits_ = 8;
  uint64_t size_ = 0;
  uint64_t end_ = 0;  // A search does not wrap round, so the last slots lie past 2^bits.
  std::string text_;
};

}  // namespace windrow
