#pragma once

#include "windrow/storage/input/events/event_file.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow {

/// What changes did to a graph. An undirected edge counts once.
struct ChangeCounts {
  uint64_t added_edges = 0;
  uint64_t deleted_edges = 0;   ///< With those of deleted vertices.
  uint64_t repeated_edges = 0;  ///< Were there already, and merged.
  uint64_t absent_edges = 0;    ///< Were to be deleted, and were not there.
  uint64_t added_vertices = 0;
  uint64_t deleted_vertices = 0;

  [[nodiscard]] std::vector<std::pair<const char*, uint64_t>> by_name() const {
    return {{"added_edges", added_edges},       {"deleted_edges", deleted_edges},
            {"repeated_edges", repeated_edges}, {"absent_edges", absent_edges},
            {"added_vertices", added_vertices}, {"deleted_vertices", deleted_vertices}};
  }
};

struct UpdateOptions {
  std::vector<std::string> inputs = {};  ///< Files of events; "-" is standard input.
  EventOptions reading = {};
  /// If set, it gives more events after those.
  std::function<void(const Manifest&, const EventSink&)> source = {};
  /// Only log the batch, if the log has room.
  bool defer = false;
  /// Compact when many changes are pending.
  bool compacts = true;
  /// Goes into the manifest, together with the batch.
  std::optional<StreamMark> mark = {};
};

struct UpdateReport {
  uint64_t events = 0;
  uint64_t skipped_lines = 0;
  /// Of the batch and of the log before it; none if the batch was only logged.
  std::optional<ChangeCounts> counts = {};
  bool compacted = false;
};

/// Applies a batch of events to the store `path`, within the workspace's memory: whole and durably,
/// or not at all. Those who have the store open keep the graph that they had.
UpdateReport update(Workspace& workspace, const std::string& path, const UpdateOptions& options);

/// Folds all changes into the adjacency lists and shards, and cuts the intervals anew. False if
/// there was none.
bool compact(Workspace& workspace, const std::string& path, const Layout& layout = {});

/// The store with all its changes. Those in its log are sorted into scratch files first.
Store open_store(Workspace& workspace, const std::string& path);

/// `verify` for the files as they are stored, and for the log. Returns their size.
uint64_t verify_with_log(Workspace& workspace, const std::string& path);

}  // namespace windrow
