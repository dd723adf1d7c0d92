#pragma once

#include "windrow/engine/row_reader.h"
#include "windrow/storage/store/edge_merger.h"

namespace windrow {

/// Merges pending changes into the rows that one reader fetches.
class ChangedRows {
 public:
  /// Blocks of changes go into `cache`, from `first_place` on.
  ChangedRows(Workspace& workspace, const ChangeList& list, bool weights, RowCache& cache,
              uint64_t first_place);

  [[nodiscard]] Vertex stored_vertices() const {
    return static_cast<Vertex>(changes_.list().graph.stored_vertices());
  }

  /// Whether the row of `source` has changes. If so, each of its stored pieces is to be added.
  bool begin(Vertex source);
  void add(const Row& stored, const RowVisitor& visit);

 private:
  void visit_merged(Vertex source, bool last, const RowVisitor& visit) const;

  ChangeCursor changes_;
  EdgeMerger merger_;
  EdgeArrays stored_;
};

}  // namespace windrow
