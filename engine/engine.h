#pragma once

#include <array>
#include <memory>
#include <numeric>
#include <string>
#include <tuple>
#include <vector>

#include "windrow/engine/frontier.h"
#include "windrow/engine/parts/ownership.h"
#include "windrow/engine/rows.h"
#include "windrow/engine/vertex_state.h"
#include "windrow/network/cluster.h"

namespace windrow {

struct CheckpointOptions {
  std::string folder;  ///< Empty: no checkpoints.
  bool resume = false;
  /// The least time between two. Unset: as often as takes a tenth of the run.
  std::optional<double> seconds;

  /// Throws `UsageError`.
  void check() const;
};

struct EngineOptions {
  IoOptions io = {};
  /// False makes a weighted graph look unweighted.
  bool use_weights = true;
  CheckpointOptions checkpoint = {};
  /// Vertex state that may be paged is paged if it is larger than this, even where it would fit.
  uint64_t largest_state = UINT64_MAX;
  // A part of a partition needs one of these.
  Cluster* cluster = nullptr;  ///< Runs the same program, rank r on part r.
  Caller* servers = nullptr;   ///< Has the other parts' rows, for an engine that is always alone.
};

/// What the runs on an engine did, for statistics.
struct RunLog {
  IoReport io;
  uint64_t iterations = 0;
  std::vector<double> iteration_seconds;  ///< Of the first thousand.
  uint64_t scans = 0;
  bool paged = false;
  bool resumable = false;
};

class Scanner;
struct OtherParts;

/// What a program sees of a graph and of the machine: scan, fetch and memory. One program at a
/// time.
///
/// On several ranks, each runs the program for the vertices that it *owns*: scans have the edges
/// into those, and rows the edges out of them. Vertex state has a place for every vertex, which is
/// current at its owner. The programming models exchange what is needed, on top of `parts/`.
class Engine {
 public:
  Engine(Workspace& workspace, const Store& store, EngineOptions options = {});
  /// For a graph that a program made from that of `origin`, which must outlive this engine.
  Engine(Engine& origin, std::unique_ptr<Store> store, std::unique_ptr<Halos> halos = {});
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine();

  [[nodiscard]] Workspace& workspace() const { return workspace_; }
  [[nodiscard]] const EngineOptions& options() const { return options_; }
  [[nodiscard]] const Store& store() const { return store_; }
  [[nodiscard]] const Manifest& graph() const { return store_.manifest(); }
  [[nodiscard]] Vertex vertex_count() const { return static_cast<Vertex>(graph().vertices); }
  [[nodiscard]] bool weighted() const { return graph().weighted && options_.use_weights; }
  [[nodiscard]] size_t workers() const { return workspace_.threads; }
  [[nodiscard]] Vertex widest_interval() const { return widest_interval_; }

  /// The user's store, which knows the ids, even if this graph was made from it.
  [[nodiscard]] const Store& named_store() const { return root_.store_; }

  /// The vertex with this id. Throws `InputError` if there is none.
  [[nodiscard]] Vertex vertex_named(const std::string& id) const;

  /// Throws `InputError` if `program` would meet a negative, infinite or NaN weight.
  void require_nonnegative_weights(const std::string& program) const;

  // Memory. Caches make way for all that is asked for here, so no scan or fetch may be running.

  /// Whether a program can have `bytes` for each vertex, and `more`, and still scan and fetch.
  bool fits(size_t bytes, uint64_t more = 0);
  /// Throws `BudgetError`, naming a budget that would do, unless that fits. For a program that
  /// cannot page its state, to call first.
  void require_memory(const std::string& program, size_t bytes, uint64_t more = 0);

  /// All bytes are zero.
  template <class T>
  Buffer<T> allocate(size_t size) {
    make_room(Buffer<T>::cost(size));
    return {workspace_.memory, size};
  }

  template <class T>
  VertexArray<T> vertex_array() {
    return allocate<T>(vertex_count());
  }

  /// All bytes are zero. States get memory in the order they are asked for, and the rest are paged.
  template <class T>
  VertexState<T> vertex_state() {
    if (state_fits(Buffer<T>::cost(vertex_count()))) return VertexState<T>(vertex_array<T>());
    return {workspace_, vertex_count(), widest_interval_};
  }

  template <class T>
  VertexState<T> vertex_state(const T& initial) {
    auto state = vertex_state<T>();
    for_each_interval([&](const ShardVisit& at) {
      std::ranges::fill(state.window(at), initial);
      state.close(at);
    });
    return state;
  }

  Frontier frontier();

  /// Empties caches until `bytes` are free, or none is left.
  void make_room(uint64_t bytes);

  /// The memory that is free once the caches are emptied.
  uint64_t free_memory();
  /// The part of that which a program can have, and still scan and fetch.
  uint64_t spare_memory();

  // What the store knows of each vertex. `out` has a place for each.

  template <class T>
  void read_out_degrees(VertexState<T>& out) const;
  /// Degrees or, if the graph is `weighted`, the sums of the out-edges' weights.
  template <class T>
  void read_out_weights(VertexState<T>& out) const;
  /// Positions in ascending order of id. Programs use them as labels, and to break ties.
  void read_ranks(VertexState<Vertex>& out) const;

  /// The id of each rank.
  void read_ids(VertexState<Id>& out) const;

  // Passes over vertices and edges.

  /// Calls `body` for the interval of each shard, in parallel.
  void for_each_interval(const std::function<void(const ShardVisit&)>& body) const;

  /// Calls `body(vertex, values...)` in parallel for each owned vertex, with its value in each of
  /// `states`. If `body` returns something, this returns the sum over all ranks, added in an order
  /// that does not depend on threads.
  template <class Body, class... States>
  auto for_each_vertex(const Body& body, States&... states) const;

  /// False for a derived graph that has only rows, and for a part that is alone.
  [[nodiscard]] bool can_scan() const {
    return graph().parts.contains(Part::kShards) && !(graph().membership && root_.alone_);
  }
  void scan(const Scan& scan);
  /// Takes the memory for scans now, so that the next may run beside a fetch.
  void prepare_scan(bool weights, bool caches = true);
  /// Whether the cache holds weights. A scan that needs none keeps the cache by asking for the
  /// same.
  [[nodiscard]] bool scans_weights() const;

  /// For fetching rows; valid until `release_memory`. `weights` counts only if the graph is
  /// `weighted`.
  Rows& rows(bool weights = false);
  /// Those that are open already, with weights or without.
  Rows& any_rows() { return rows(rows_[1] != nullptr); }

  /// Gives all buffers and caches back to the budget.
  void release_memory();

  /// Names the next passes over the edges in the progress display; 0 if their number is unknown.
  void begin_step(const std::string& name, uint64_t passes = 1) const;

  /// Shared with derived graphs.
  RunLog& log();

  // Several ranks.

  /// Both are null on one machine, and while `alone`.
  [[nodiscard]] Cluster* cluster() const {
    return graph().membership && !root_.alone_ ? options_.cluster : nullptr;
  }
  [[nodiscard]] const Ownership* ownership() const {
    return cluster() != nullptr ? root_.ownership_.get() : nullptr;
  }
  [[nodiscard]] const Halos& halos() const { return *halos_; }

  [[nodiscard]] bool is_first_rank() const {
    return cluster() == nullptr || cluster()->rank() == 0;
  }
  [[nodiscard]] bool owns(Vertex vertex) const {
    return ownership() == nullptr || ownership()->owns(vertex);
  }
  [[nodiscard]] Vertex owned_count() const {
    return ownership() != nullptr ? static_cast<Vertex>(ownership()->core().size())
                                  : vertex_count();
  }
  /// Also while alone; 0 for a whole graph.
  [[nodiscard]] size_t part_of(Vertex vertex) const {
    return root_.ownership_ ? root_.ownership_->owner(vertex) : 0;
  }
  void add_owned(Frontier& vertices) const;
  void keep_owned(Frontier& vertices) const;

  /// A vertex that came from another process. Throws `NetworkError` if there is no such vertex.
  [[nodiscard]] Vertex checked(Vertex vertex) const {
    Unpacker::expect(vertex < vertex_count());
    return vertex;
  }

  /// Throws `UsageError` on several ranks.
  void require_one_machine(const std::string& program) const;

  /// Collective: what all ranks give, combined in their order.
  template <class T, class Combine>
  T combine_over_ranks(const T& own, const Combine& combine) const {
    if (cluster() == nullptr) return own;
    const std::vector<T> all = cluster()->gather(own);
    return std::accumulate(all.begin() + 1, all.end(), all[0], combine);
  }

  /// Runs `body` as if on one machine: it owns all vertices, and collectives do nothing.
  void alone(const std::function<void()>& body);
  /// Collective: each rank runs `body` alone, and can fetch any row of this graph, from its owner.
  void with_all_rows(bool weights, const std::function<void()>& body);
  /// What answers the other parts' requests for rows, on any one thread.
  Handler serve_rows(bool weights);

 private:
  void join_parts();
  void connect(Rows& rows) const;
  [[nodiscard]] uint64_t working_memory(bool fetches) const;
  bool state_fits(uint64_t bytes);

  Workspace& workspace_;
  std::unique_ptr<Store> derived_store_;
  const Store& store_;
  EngineOptions options_;
  Engine& root_;
  std::vector<Engine*> family_;  // In the root: itself and all that are derived from it.
  Vertex widest_interval_ = 1;
  RunLog log_;
  std::unique_ptr<Ownership> ownership_;  // In the root, as is the next.
  bool alone_ = false;
  std::unique_ptr<Halos> halos_;
  std::unique_ptr<OtherParts> others_;
  Rows* served_ = nullptr;
  std::unique_ptr<Scanner> scanner_;
  std::array<std::unique_ptr<Rows>, 2> rows_;  // Without and with weights.
};

template <class Body, class... States>
auto Engine::for_each_vertex(const Body& body, States&... states) const {
  using Result = std::invoke_result_t<Body, Vertex, typename States::Value&...>;
  constexpr bool kSums = !std::is_void_v<Result>;
  using Total = std::conditional_t<kSums, Result, char>;
  std::vector<Total> totals(graph().shards.size());
  const Ownership* const owned = ownership();
  for_each_interval([&](const ShardVisit& at) {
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
    return combine_over_ranks(sum, std::plus());
  }
}

}  // namespace windrow
