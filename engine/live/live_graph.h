#pragma once

#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/live/adjacency.h"
#include "windrow/engine/live/name_table.h"
#include "windrow/storage/input/arrays/npy_matrix.h"
#include "windrow/storage/repeats.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// A graph with features and labels that changes an event at a time, by the rules of `update`.
/// A deleted vertex keeps its number, for when it comes back. Not thread-safe.
class LiveGraph {
 public:
  /// Hears of every change, of loading too.
  class Observer {
   public:
    virtual ~Observer() = default;
    /// Just before it happens, once for each direction. It may set the part of `after`.
    virtual void edge_changes(Vertex source, const LiveEdge& before, LiveEdge& after) = 0;
    /// It has come or gone, or has other features.
    virtual void vertex_changed(Vertex vertex) = 0;
  };

  struct Facts {
    double label;
    bool labeled;
    bool exists;
    uint8_t master;  ///< 1 more than a logical part; 0 for none.
  };

  /// Takes the kind of graph from `kind`, which must outlive it. Without `weights`, each is 1.
  LiveGraph(PagePool& pool, const Manifest& kind, bool weights, size_t columns, Observer& observer);

  /// Into an empty graph. `features` has a row for each vertex.
  void load(Workspace& workspace, const Store& store, const NpyMatrix& features);
  /// Saves it, or restores it into an empty graph. docs/format.md gives the bytes.
  void persist(Archive& archive);

  /// Throws a `Fault` before it changes anything.
  void apply(const Event& event);

  [[nodiscard]] const Manifest& kind() const { return kind_; }
  [[nodiscard]] bool weighted() const { return weighted_; }
  [[nodiscard]] size_t columns() const { return columns_; }
  /// With the deleted ones.
  [[nodiscard]] Vertex numbered() const { return numbered_; }
  std::span<const float> features_of(Vertex vertex) {
    return {features_.read<float>(vertex), columns_};
  }

  NameTable names;
  PagedArray<Facts> facts;
  Adjacency edges;

 private:
  void load_vertices(Workspace& workspace, const Store& store, const NpyMatrix& features);
  void persist_vertex(Archive& archive, Vertex vertex);
  void persist_edges(Archive& archive, Vertex vertex);
  Vertex add_vertex(const VertexName& name);
  void delete_vertex(Vertex vertex);
  void set_features(Vertex vertex, std::span<const float> values);
  void add_arc(Vertex source, Vertex target, EdgeType type, double weight, bool replaces);
  void delete_arc(Vertex source, Vertex target, EdgeType type);
  void change_arc(Vertex source, const LiveEdge& before, LiveEdge after);

  const Manifest& kind_;
  bool weighted_;
  Repeats repeats_;
  size_t columns_;
  Observer& observer_;
  PagedRows features_;
  PagedList<LiveEdge> doomed_;
  Vertex numbered_ = 0;
};

}  // namespace windrow
