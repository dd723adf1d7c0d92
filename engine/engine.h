#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "windrow/base/sizes.h"
#include "windrow/engine/program_memory.h"
#include "windrow/engine/state/frontier.h"
#include "windrow/engine/state/vertex_state.h"

namespace windrow {

/// What a program sees of a graph and of the machine: scan, fetch, vertex state and memory. It runs
/// one program at a time.
class Engine {
 public:
  Engine(Workspace& workspace, const Store& store, EngineOptions options = {});
  /// For a graph that a program derived from the graph of `origin`, which must outlive this engine.
  Engine(Engine& origin, std::unique_ptr<Store> store, std::unique_ptr<Halos> halos = {},
         bool use_weights = true);

  [[nodiscard]] const Manifest& graph() const { return reader_->graph(); }
  [[nodiscard]] Vertex vertex_count() const { return static_cast<Vertex>(graph().vertices); }
  /// The same, except that a divided part counts the vertices of the other parts too.
  [[nodiscard]] Vertex whole_vertex_count() const {
    return static_cast<Vertex>(graph().whole_vertices());
  }
  [[nodiscard]] bool weighted() const { return reader_->weighted(); }
  [[nodiscard]] size_t workers() const { return workspace().threads; }

  /// The vertex with this id. Throws `InputError` if there is none. On divided parts it is a
  /// collective, and all ranks but the owner get `kNoVertex`.
  [[nodiscard]] Vertex vertex_named(const std::string& id) const;
  /// Throws `InputError` if `program` would meet a negative, infinite or NaN weight.
  void require_nonnegative_weights(const std::string& program) const;

  /// A value for each vertex, in memory. All bytes are zero.
  template <class T>
  VertexArray<T> vertex_array() {
    return memory_.allocate<T>(vertex_count());
  }

  /// The same, but paged if it does not fit. States get memory in the order they are asked for.
  template <class T>
  VertexState<T> vertex_state() {
    if (memory_.admit_state(Buffer<T>::cost(vertex_count())))
      return VertexState<T>(vertex_array<T>());
    return paged_state<T>(vertex_count());
  }
  /// So many values, paged even if they would fit.
  template <class T>
  VertexState<T> paged_state(Vertex size) {
    reader_->log().paged = true;
    memory_.make_room(paged_cost<T>());
    return {workspace(), size, reader_->widest_interval(), reader_->places_in_id_order()};
  }
  /// About the memory that a paged state takes.
  template <class T>
  [[nodiscard]] uint64_t paged_cost() const {
    return kMiB + workers() * Buffer<T>::cost(reader_->widest_interval());
  }
  template <class T>
  VertexState<T> vertex_state(const T& initial);

  /// An empty set of vertices.
  Frontier frontier();

  /// Calls `body(vertex, values...)` in parallel for each vertex, with its value in each of
  /// `states`. If `body` returns something, this returns the sum, added in an order that does not
  /// depend on threads. On several ranks, each visits its own vertices and all get the whole sum.
  template <class Body, class... States>
  auto for_each_vertex(const Body& body, States&... states) const;

  /// One pass over the edges.
  void scan(const Scan& scan) { reader_->scan(scan); }
  /// For fetching adjacency lists; valid until `memory().release()`. `weights` counts only if the
  /// graph is `weighted`.
  AdjacencyLists& lists(bool weights = false) { return reader_->lists(weights); }

  /// Names the next passes over the edges in the progress display; 0 if their number is unknown.
  void begin_step(const std::string& name, uint64_t passes = 1) const;

  ProgramMemory& memory() { return memory_; }

  // What the programming models are built on.
  [[nodiscard]] Workspace& workspace() const { return reader_->workspace(); }
  [[nodiscard]] GraphReader& reader() const { return *reader_; }
  [[nodiscard]] const Placement& placement() const { return reader_->placement(); }

  /// The name that release 0.1 has for `read_id_indexes`.
  void read_ranks(VertexState<Vertex>& out) const;

 private:
  std::unique_ptr<GraphReader> reader_;
  ProgramMemory memory_{*reader_};
};

/// Calls `body` for the interval of each shard, in parallel.
void for_each_interval(const Engine& engine, const std::function<void(const ShardVisit&)>& body);

// What the store knows of each vertex. `out` has a place for each.

template <class T>
void read_out_degrees(const Engine& engine, VertexState<T>& out);
/// Degrees or, if the graph is `weighted`, the sums of the out-edges' weights.
template <class T>
void read_out_weights(const Engine& engine, VertexState<T>& out);
/// Each vertex's position in ascending order of id. Programs use it as a label, and to break ties.
void read_id_indexes(const Engine& engine, VertexState<Vertex>& out);
/// The id at each id index.
void read_ids(const Engine& engine, VertexState<Id>& out);

template <class T>
VertexState<T> Engine::vertex_state(const T& initial) {
  auto state = vertex_state<T>();
  for_each_interval(*this, [&](const ShardVisit& at) {
    std::ranges::fill(state.window(at), initial);
    state.close(at);
  });
  return state;
}

template <class Body, class... States>
auto Engine::for_each_vertex(const Body& body, States&... states) const {
  using Result = std::invoke_result_t<Body, Vertex, typename States::Value&...>;
  constexpr bool kSums = !std::is_void_v<Result>;
  using Total = std::conditional_t<kSums, Result, char>;
  std::vector<Total> totals(graph().shards.size());
  const Ownership* const owned = placement().ownership();
  for_each_interval(*this, [&](const ShardVisit& at) {
    Total total{};
    const auto visit = [&](auto... windows) {
      for (Vertex i = 0; i < at.targets.size(); ++i) {
        if (owned != nullptr && !owned->owns(at.targets.begin + i)) continue;
        if constexpr (kSums) {
          total = total + body(at.targets.begin + i, windows[i]...);
        } else {
          body(at.targets.begin + i, windows[i]...);
        }
      }
    };
    visit(states.open(at)...);
    (states.close(at), ...);
    totals[at.shard] = total;
  });
  if constexpr (kSums) {
    Total sum{};
    for (const Total& total : totals) sum = sum + total;
    return placement().combine(sum, std::plus());
  }
}

}  // namespace windrow
