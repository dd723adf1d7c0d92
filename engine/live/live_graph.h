#pragma once

#include <vector>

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
    /// Once for each direction. It may set the part of `after`, unless it `takes_threads`.
    virtual void edge_changes(Vertex source, const LiveEdge& before, LiveEdge& after) = 0;
    /// It has come or gone, or has other features.
    virtual void vertex_changed(Vertex vertex) = 0;
    /// Whether it is ready to hear of edges into different stripes at once, in `PagePool::share`,
    /// while the graph has no more than so many `vertices`.
    virtual bool takes_threads(Vertex vertices) = 0;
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

  /// Throws a `Fault` for an event that it cannot take.
  void check(const Event& event) const;
  /// An edge's event may wait for `catch_up`.
  void apply(const Event& event);
  /// Works in the events that wait, on all threads if they are many.
  void catch_up();
  /// Adds it, if it is not there.
  Vertex add_vertex(const VertexName& name);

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
  /// An edge's event that waits.
  struct Waiting {
    std::array<Id, 2> ids;  // Or where each text ends in `texts_`.
    double weight;
    std::array<Vertex, 2> ends;  // `kNoVertex` until they are found.
    EdgeType type;
    Event::Kind kind;
  };
  /// One direction of such an event.
  struct Arc {
    Vertex source;
    Event::Kind kind;
    LiveEdge after;  // At first, with the event's own weight.
    LiveEdge before;
  };

  void load_vertices(Workspace& workspace, const Store& store, const NpyMatrix& features);
  void persist_vertex(Archive& archive, Vertex vertex);
  void persist_edges(Archive& archive, Vertex vertex);
  void delete_vertex(Vertex vertex);
  void set_features(Vertex vertex, std::span<const float> values);
  /// Sets its `before` and `after`, and returns whether they differ.
  bool work_out(Arc& arc);
  void change_arc(Arc arc);

  // live_batches.cpp has these.
  void hold(const Event& event);
  [[nodiscard]] VertexName waiting_name(size_t event, size_t end) const;
  void find_ends(size_t first, size_t end);
  template <class Visit>
  void for_each_waiting_arc(const Visit& visit);
  void change_arcs_by_stripes();

  PagePool& pool_;
  const Manifest& kind_;
  bool weighted_;
  Repeats repeats_;
  size_t columns_;
  Observer& observer_;
  PagedRows features_;
  PagedList<LiveEdge> doomed_;
  Vertex numbered_ = 0;
  std::vector<Waiting> waiting_;
  std::string texts_;
  std::array<std::vector<Arc>, kStripes> arcs_;  // By source.
};

}  // namespace windrow
