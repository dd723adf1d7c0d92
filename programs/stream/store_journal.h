#pragma once

#include "windrow/programs/stream/stream_checkpoint.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// Writes a stream's events into its store. The store notes the offset of each batch together with
/// the batch, so that a replay leaves out what it has.
class StoreJournal {
 public:
  /// `graph` is what the store holds now, and must outlive it.
  StoreJournal(Workspace& workspace, std::string path, const Manifest& graph);

  /// Throws `StoreError` if the store lacks what a restored stream has written into it.
  void persist(Archive& archive);

  /// Whether the store has other lines up to this position.
  [[nodiscard]] bool contradicts(const StreamPosition& position) const {
    return position.offset == mark_.offset && position.digest != mark_.digest;
  }
  /// An event that the line before `position` has caused.
  void add(const Event& event, const StreamPosition& position);
  void commit(const StreamPosition& position);

 private:
  void spill();

  Workspace& workspace_;
  std::string path_;
  const Manifest& graph_;
  StreamMark mark_;  // That of the store. Its offset is 0 before the first batch.
  std::string held_;
  std::optional<Spill<char>> pieces_;  // Each is its size, and whole events.
};

}  // namespace windrow
