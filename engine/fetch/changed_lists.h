#pragma once

#include "windrow/engine/fetch/list_reader.h"
#include "windrow/storage/store/edge_merger.h"

namespace windrow {

/// Merges pending changes into the adjacency lists that one reader fetches.
class ChangedLists {
 public:
  /// Blocks of changes go into `cache`, from `first_place` on.
  ChangedLists(Workspace& workspace, const ChangeList& list, bool weights, ListCache& cache,
               uint64_t first_place);

  [[nodiscard]] Vertex stored_vertices() const {
    return static_cast<Vertex>(changes_.list().graph.stored_vertices());
  }

  /// Whether the adjacency list of `source` has changes. If so, each of its stored pieces is to be
  /// added.
  bool begin(Vertex source);
  void add(const AdjacencyList& stored, const ListVisitor& visit);

 private:
  void visit_merged(Vertex source, bool last, const ListVisitor& visit) const;

  ChangeCursor changes_;
  EdgeMerger merger_;
  EdgeArrays stored_;
};

}  // namespace windrow
