#pragma once

#include <functional>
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

  /// One direction of an edge's event.
  struct Arc {
    Vertex source;
    Event::Kind kind;
    LiveEdge after;  ///< At first, with the event's own weight.
    LiveEdge before;
  };

  using EdgeVisitor = std::function<void(const LiveEdge&)>;
  /// Gets a source with its number of edges, before those.
  using ListStart = std::function<void(Vertex source, uint32_t size)>;

  /// Those that keep the edges and features in the graph's place. The observer passes them each
  /// change of an edge. A visitor may not call them.
  class Holders {
   public:
    virtual ~Holders() = default;
    /// Sets each `before`.
    virtual void find_edges(std::span<Arc> arcs) = 0;
    virtual void for_each_edge(Vertex vertex, bool outgoing, const EdgeVisitor& visit) = 0;
    virtual void for_each_list(const ListStart& start, const EdgeVisitor& visit) = 0;
    virtual void set_features(Vertex vertex, std::span<const float> values) = 0;
    virtual void read_features(std::span<const Vertex> vertices, std::span<float> rows) = 0;
  };

  struct Facts {
    double label;
    bool labeled;
    bool exists;
    uint8_t master;  ///< 1 more than a logical part; 0 for none.
  };

  /// Takes the kind of graph from `kind`, which must outlive it. Without `weights`, each is 1.
  LiveGraph(PagePool& pool, const Manifest& kind, bool weights, size_t columns, Observer& observer);

  /// Before anything is added. The graph itself then keeps only the vertices' names and facts, and
  /// the self-loops.
  void hand_over(Holders& holders) { holders_ = &holders; }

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
  void for_each_edge(Vertex vertex, bool outgoing, const EdgeVisitor& visit);
  /// The out-edges of all vertices, in ascending order of source.
  void for_each_list(const ListStart& start, const EdgeVisitor& visit);
  /// Calls `visit(vertex, features)` for the vertices that `list` passes to its argument.
  void for_each_features(const std::function<void(const std::function<void(Vertex)>&)>& list,
                         const std::function<void(Vertex, std::span<const float>)>& visit);
  /// Not if there are holders.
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

  void load_names(Workspace& workspace, const Store& store);
  void load_features(Workspace& workspace, const Store& store, const NpyMatrix& features);
  void persist_vertex(Archive& archive, Vertex vertex, std::span<float> features);
  void save(Archive& archive);
  void restore(Archive& archive);
  void delete_vertex(Vertex vertex);
  void keep_features(Vertex vertex, std::span<const float> values);
  void set_features(Vertex vertex, std::span<const float> values);
  /// Sets its `after` from its `before`, and returns whether they differ.
  bool work_out(Arc& arc) const;
  void find_before(Arc& arc) {
    arc.before = edges.out.find(arc.source, arc.after.neighbor, arc.after.type);
  }
  /// For an arc that has been worked out.
  void put_arc(Arc& arc);

  // live_batches.cpp has these.
  void hold(const Event& event);
  [[nodiscard]] VertexName waiting_name(size_t event, size_t end) const;
  void find_ends(size_t first, size_t end);
  template <class Visit>
  void for_each_waiting_arc(const Visit& visit);
  void change_arcs_by_stripes();
  /// With holders, the arc may wait for `change_held_arcs`.
  void change_arc(Arc arc);
  void change_held_arcs();

  PagePool& pool_;
  const Manifest& kind_;
  bool weighted_;
  Repeats repeats_;
  size_t columns_;
  Observer& observer_;
  Holders* holders_ = nullptr;
  PagedRows features_;
  PagedList<LiveEdge> doomed_;
  Vertex numbered_ = 0;
  std::vector<Waiting> waiting_;
  std::string texts_;
  std::array<std::vector<Arc>, kStripes> arcs_;  // By source.
  std::vector<Arc> held_arcs_;
};

}  // namespace windrow
