#pragma once

#include "windrow/base/stopwatch.h"
#include "windrow/engine/engine.h"
#include "windrow/engine/live/live_graph.h"

namespace windrow {

/// How far a stream has come in its input.
struct StreamPosition {
  uint64_t offset = 0;  ///< Lines, with those before the first that it read.
  uint64_t first = 0;   ///< The offset at which it began.
  uint64_t digest = 0;  ///< Of the lines between.
  uint64_t labels = 0;  ///< Events that gave one.
};

/// What a stream saves after its graph, if its options give it more state.
struct StreamExtras {
  std::string names = {};  ///< For the checkpoint's identity, each after a comma.
  std::function<void(Archive&)> persist = {};
  bool changes_store = false;
};

/// A stream's checkpoints. Each has the graph and the position; all else follows from those, so it
/// resumes with any model, budget and number of ranks.
class StreamCheckpoint {
 public:
  /// Locks the folder, if the options name one.
  StreamCheckpoint(Workspace& workspace, CheckpointOptions options);

  /// Fills the empty `graph`, if the options ask for it and there is a checkpoint. Throws
  /// `StoreError` for one that is damaged, or of another kind of graph.
  std::optional<StreamPosition> restore(LiveGraph& graph, const StreamExtras& extras);

  [[nodiscard]] bool exists() const;
  [[nodiscard]] bool is_due() const;
  /// Writes nothing without a folder, or if the last was at this offset. `first` is work that
  /// comes before each, and counts towards its time.
  void save(LiveGraph& graph, StreamPosition position, const StreamExtras& extras,
            const std::function<void()>& first);

 private:
  Workspace& workspace_;
  CheckpointOptions options_;
  std::unique_ptr<File> lock_;
  std::optional<uint64_t> saved_offset_;
  Stopwatch since_save_;
  double save_seconds_ = 0;
};

}  // namespace windrow
