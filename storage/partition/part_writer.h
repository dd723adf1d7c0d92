#pragma once

#include "windrow/storage/store/column.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/store/write/intervals.h"
#include "windrow/storage/vertex_subset.h"

namespace windrow {

/// A vertex of a part, as the rest of the graph knows it.
struct VertexPlace {
  Vertex whole = 0;
  Vertex id_index = 0;
  uint32_t owner = 0;
  Vertex home = 0;  ///< Its number in its owner's part.
};

/// Writes all files of a divided part but those of an `IdRowWriter`.
class PartWriter {
 public:
  /// `edges` has the adjacency lists of all edges with an end in the core, in the part's numbering.
  /// `builder` has the part's settings, its vertices and its place in the partition.
  PartWriter(Workspace& workspace, const Store& edges, StoreBuilder& builder);

  /// Call it for each vertex, in order.
  void add(const VertexPlace& place);

  /// Sets the sizes of the core and the halo. The counts of edges and loops, and the range of the
  /// weights, are left as those of the part's own adjacency lists.
  void finish(const Layout& layout);

 private:
  /// The columns, which give their buffers back before the edges are written.
  struct Columns {
    Columns(Workspace& workspace, const Store& edges, StoreBuilder& builder);

    ColumnReader<uint64_t> degrees;
    ColumnWriter<uint64_t> whole_vertices;
    ColumnWriter<uint64_t> id_indexes;
    ColumnWriter<uint64_t> border;
    ColumnWriter<uint64_t> owners;
    ColumnWriter<uint64_t> homes;
  };

  template <class Record>
  void write_own_lists();

  Workspace& workspace_;
  const Store& edges_;
  StoreBuilder& builder_;
  Membership& membership_;
  VertexSubset core_;
  std::optional<Columns> columns_;
};

}  // namespace windrow
