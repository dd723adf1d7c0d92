#pragma once

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/models/edge_windows.h"
#include "windrow/engine/models/gas_program.h"

/// Parallel sliding windows, after GraphChi. A program is a struct with constant members:
///
///     using Value = ...;      // A vertex's own state. It starts as zero bytes.
///     using EdgeValue = ...;  // Seen and changed by both ends of the edge.
///     EdgeValue init_edge(Vertex source, Vertex target, double weight);
///     void update(psw::Scope<Program>&, Value&);
///
/// and, if it needs them:
///
///     using Totals = ...;        // A global reduction: starts as `Totals{}`, combines with `+`.
///     bool done(const Totals&);  // After each iteration; true ends the run.
///     static constexpr bool kWritesInEdges = false;  // Makes them constant, and saves writes.
///
/// An iteration has the effect of updating all vertices one after another, in the store's order,
/// whatever the threads and the budget. An undirected edge is two edges, each with its own value.
/// Edge values live in a scratch file: the store never changes.
namespace windrow::psw {

/// A vertex's edges one way, in ascending order of neighbour.
template <class EdgeValue>
class Edges {
 public:
  Edges(std::span<const Link> links, std::byte* values)
      : links_(links), values_(reinterpret_cast<EdgeValue*>(values)) {}

  [[nodiscard]] size_t size() const { return links_.size(); }
  [[nodiscard]] Vertex neighbor(size_t edge) const { return links_[edge].neighbor; }
  EdgeValue& operator[](size_t edge) const {
    prefetch(values_, links_.data()[edge + kLinksAhead].slot);
    return values_[links_[edge].slot];
  }

 private:
  std::span<const Link> links_;
  EdgeValue* values_;
};

template <class Program>
inline constexpr bool kWritesInEdges = !requires {
  requires !Program::kWritesInEdges;
};

template <class Program>
struct Scope {
  using EdgeValue = typename Program::EdgeValue;
  using Totals = decltype(gas::detail::totals_of<Program>());

  Vertex vertex;
  Edges<std::conditional_t<kWritesInEdges<Program>, EdgeValue, const EdgeValue>> in;
  Edges<EdgeValue> out;
  uint64_t iteration;      ///< From 0.
  const Totals& previous;  ///< Over all vertices, in the iteration before.
  Totals& totals;          ///< For this vertex to add to.
};

struct Options {
  uint64_t most_iterations = 10;
  /// For progress, and for checkpoints: put in it every parameter that affects the result.
  std::string name = "sliding-window program";
};

template <class Program>
struct Result {
  VertexState<typename Program::Value> values;
  typename Scope<Program>::Totals totals{};  ///< Of the last iteration.
  uint64_t iterations = 0;
};

namespace detail {

inline constexpr Vertex kVerticesInTask = 4096;

/// Vertices that share no edge with another of the window can run in parallel, in any order. Task 0
/// has all the others.
template <class Program, class Totals>
Totals update_vertices(const Program& program, const LoadedWindow& window, size_t task,
                       typename Program::Value* values, uint64_t iteration,
                       const Totals& previous) {
  const Interval vertices = window.vertices();
  const bool entangled = task == 0;
  const auto begin = static_cast<Vertex>(entangled ? 0 : (task - 1) * kVerticesInTask);
  const Vertex end =
      entangled ? vertices.size() : std::min(begin + kVerticesInTask, vertices.size());
  Totals sum{};
  for (Vertex i = begin; i < end; ++i) {
    if (window.entangled(i) != entangled) continue;
    Scope<Program> scope{vertices.begin + i,
                         {window.in_links(i), window.values()},
                         {window.out_links(i), window.values()},
                         iteration,
                         previous,
                         sum};
    program.update(scope, values[i]);
  }
  return sum;
}

}  // namespace detail

/// Runs `program` until it is `done` or the iterations run out. One vertex's edges must fit the
/// budget.
template <class Program>
Result<Program> run(Engine& engine, const Program& program, const Options& options = {}) {
  using Value = typename Program::Value;
  using EdgeValue = typename Program::EdgeValue;
  static_assert(std::is_trivially_copyable_v<EdgeValue>);
  require_one_machine(engine, options.name + ", which uses sliding windows,");
  EdgeWindows windows(engine, sizeof(EdgeValue), sizeof(Value), options.name);
  const auto buffer = engine.memory().allocate<Value>(windows.widest());
  Result<Program> result{engine.vertex_state<Value>()};
  windows.initialize([&](Vertex source, Vertex target, double weight, std::byte* value) {
    store<EdgeValue>(value, program.init_edge(source, target, weight));
  });

  Iterations iterations(engine, with_limit(options.name, options.most_iterations), result.values,
                        result.totals, windows);
  for (; iterations.count() < options.most_iterations; iterations.next()) {
    if constexpr (requires { program.done(result.totals); }) {
      if (iterations.count() > 0 && program.done(result.totals)) break;
    }
    engine.begin_step("iteration " + std::to_string(iterations.count() + 1));
    const auto previous = std::exchange(result.totals, {});
    std::vector<typename Scope<Program>::Totals> totals;
    const auto begin = [&](const LoadedWindow& window) {
      result.values.read(window.vertices().begin, buffer.first(window.vertices().size()));
      totals.resize(1 + divide_up(window.vertices().size(), detail::kVerticesInTask));
      return totals.size();
    };
    const auto update = [&](const LoadedWindow& window, size_t task) {
      totals[task] = detail::update_vertices(program, window, task, buffer.data(),
                                             iterations.count(), previous);
    };
    const auto end = [&](const LoadedWindow& window) {
      result.values.write(window.vertices().begin, buffer.first(window.vertices().size()));
      for (const auto& total : totals) result.totals = result.totals + total;
    };
    windows.sweep({begin, update, end, kWritesInEdges<Program>});
  }
  result.iterations = iterations.count();
  return result;
}

}  // namespace windrow::psw
