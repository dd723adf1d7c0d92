#pragma once

#include "windrow/storage/input/formats/named_graph.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

/// For formats whose edges join numbers, and whose vertices may have labels. If each has a label of
/// its own, the labels are the ids, as in NetworkX; else, or with integer ids, the numbers are.
/// Everything waits in scratch files until the end of the input tells which.
class LabelledGraph {
 public:
  LabelledGraph(Reading& reading, InputStream& input, NamedGraph& graph);

  /// `label` is empty if there is none. Throws a `Fault` if it cannot be an id.
  void add_vertex(Id number, std::string_view label);
  /// With the weight that `graph` has been offered.
  void add_edge(Id source, Id target, bool directed);

  /// Passes everything on to `graph`. With `all_directed`, so are the edges that were added as not.
  /// The vertices from 1 to `declared` exist too.
  void finish(bool all_directed, uint64_t declared = 0);

 private:
  struct Edge {
    Id source;
    Id target;
    double weight;
    uint32_t has_weight;
    uint32_t directed;
  };

  void flush();
  /// Sorts the vertices, and returns whether their labels can be the ids.
  bool sort_vertices(uint64_t declared);

  Reading& reading_;
  InputStream& input_;
  NamedGraph& graph_;
  uint64_t unlabelled_ = 0;
  Spill<KeyValue> listed_;  // Each number, with the place of its label.
  Spill<uint64_t> hashes_;  // Of the labels.
  Spill<char> labels_;
  Spill<Edge> edges_;
  std::vector<KeyValue> new_vertices_;
  std::vector<uint64_t> new_hashes_;
  std::string new_labels_;
  std::vector<Edge> new_edges_;

  Spill<KeyValue> sorted_;
};

}  // namespace windrow
