// The log: events that are acknowledged and not yet sorted. docs/format.md gives its bytes.
#pragma once

#include "windrow/storage/input/events/event_file.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

/// A log in memory.
class LogBuilder {
 public:
  /// It is written anew for each batch, so it stays small.
  static constexpr size_t kLargestLog = 1024 * 1024;

  LogBuilder(MemoryBudget& memory, const Manifest& graph)
      : text_ids_(graph.id_type == IdType::kText), bytes_(memory, kLargestLog) {}

  /// False if it is full.
  bool add(const Event& event);
  void write(StoreBuilder& builder) const;

 private:
  bool put(Bytes bytes);

  bool text_ids_;
  Buffer<std::byte> bytes_;
  size_t size_ = 0;
};

/// Passes on the events in the log of `store`, if it has one.
void read_log(Workspace& workspace, const Store& store, const EventSink& sink);

}  // namespace windrow
