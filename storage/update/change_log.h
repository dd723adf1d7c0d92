// The log: events that are acknowledged and not yet sorted. docs/format.md gives its bytes.
#pragma once

#include "windrow/storage/input/events/event_file.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

/// Appends the event's bytes, without features, label or time.
void pack_event(const Event& event, IdType ids, std::string& bytes);
/// Passes on the events in `bytes`. Throws `StoreError`, naming `source`, if they are malformed.
void unpack_events(std::string_view bytes, const Manifest& graph, const std::string& source,
                   const EventSink& sink);

/// A log in memory.
class LogBuilder {
 public:
  /// It is written anew for each batch, so it stays small.
  static constexpr size_t kLargestLog = 1024 * 1024;

  LogBuilder(MemoryBudget& memory, const Manifest& graph)
      : ids_(graph.id_type), bytes_(memory, kLargestLog) {}

  /// False if it is full.
  bool add(const Event& event);
  void write(StoreBuilder& builder) const;

 private:
  IdType ids_;
  std::string event_;
  Buffer<std::byte> bytes_;
  size_t size_ = 0;
};

/// Passes on the events in the log of `store`, if it has one.
void read_log(Workspace& workspace, const Store& store, const EventSink& sink);

}  // namespace windrow
