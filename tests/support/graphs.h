#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "support/scratch.h"
#include "windrow/base/random.h"
#include "windrow/engine/engine.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow::test {

struct TestEdge {
  int64_t source;
  int64_t target;
  double weight = 1;

  auto operator<=>(const TestEdge&) const = default;
};
using EdgeList = std::vector<TestEdge>;

std::string as_text(const EdgeList& edges, bool weighted);

/// Reads what `export` writes.
EdgeList parse_edges(const std::string& text);

/// About `size` edges in a shape, with ids and weights of a kind, that `random` picks: uniform,
/// skewed, star, path or clusters; dense, sparse, negative or huge ids; with loops and repeats.
EdgeList random_edges(Random& random, size_t size);

/// What a store of `edges` must hold, by the plain rules: sorted, an undirected edge once.
EdgeList merged_edges(const EdgeList& edges, const ShardOptions& options);

/// A graph in plain containers, for reference algorithms. An undirected edge goes both ways.
struct PlainGraph {
  PlainGraph(const EdgeList& edges, const ShardOptions& options);

  struct Arc {
    size_t target;
    double weight;
  };
  std::vector<int64_t> ids;  ///< Ascending; a vertex is a position here.
  std::vector<std::vector<Arc>> out;
};

/// They cut a graph of so many edges into many small pieces.
ShardOptions random_options(Random& random, size_t edges);

/// An engine with a random budget, cache, I/O mode and number of threads, which may page its state.
struct RandomEngine {
  void start(Random& random, Store opened, size_t edges);

  std::unique_ptr<Store> store;
  std::unique_ptr<Workspace> workspace;
  std::unique_ptr<Engine> engine;
};

/// A random graph, sharded with random options, and an engine on it. All follow from `seed`.
struct RandomCase : RandomEngine {
  explicit RandomCase(uint64_t seed, size_t most_edges = 4000);

  Random random;
  Scratch scratch;
  EdgeList edges;
  ShardOptions options;

  [[nodiscard]] PlainGraph plain() const { return {edges, options}; }
};

/// Shards `text` into `scratch` with ample memory.
std::unique_ptr<Store> make_store(const Scratch& scratch, const std::string& text,
                                  ShardOptions options = {});

/// What `export` writes, with spaces for tabs.
std::string exported(const Store& store);

/// The store's vertices in ascending order of id.
std::vector<Vertex> vertices_by_id(const Store& store);

template <class T>
std::vector<T> by_id(const Store& store, const VertexState<T>& values) {
  std::vector<T> ordered;
  for (const Vertex vertex : vertices_by_id(store)) ordered.push_back(values.get(vertex));
  return ordered;
}

/// The sum of the absolute differences.
double distance_between(const std::vector<double>& found, const std::vector<double>& expected);

/// The largest relative difference; infinite if the lengths differ or a value is NaN.
double relative_error(const std::vector<double>& found, const std::vector<double>& expected);

}  // namespace windrow::test
