#include "support/references.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace windrow::test::reference {
namespace {

Neighbors successors(const PlainGraph& graph, bool reversed) {
  Neighbors sets(graph.ids.size());
  for (size_t v = 0; v < sets.size(); ++v) {
    for (const auto& arc : graph.out[v])
      sets[reversed ? arc.target : v].insert(reversed ? v : arc.target);
  }
  return sets;
}

/// The unseen vertices that `start` reaches, each after those that it led to.
std::vector<size_t> explore(const Neighbors& neighbors, size_t start, std::vector<bool>& seen) {
  std::vector<size_t> finished;
  std::vector<std::pair<size_t, std::set<size_t>::const_iterator>> stack;
  const auto enter = [&](size_t v) {
    if (!seen[v]) stack.emplace_back(v, neighbors[v].begin());
    seen[v] = true;
  };
  for (enter(start); !stack.empty();) {
    if (auto& [v, next] = stack.back(); next != neighbors[v].end()) {
      enter(*next++);
    } else {
      finished.push_back(v);
      stack.pop_back();
    }
  }
  return finished;
}

std::vector<Vertex> label_reached(const Neighbors& neighbors, const std::vector<size_t>& starts) {
  std::vector<Vertex> labels(neighbors.size());
  std::vector<bool> seen(neighbors.size());
  for (const size_t start : starts) {
    const auto group = explore(neighbors, start, seen);
    const auto smallest = std::min_element(group.begin(), group.end());
    for (const size_t v : group) labels[v] = static_cast<Vertex>(*smallest);
  }
  return labels;
}

/// For each vertex, the `edges` whose ends are both its neighbours.
std::vector<uint64_t> edges_among(const Neighbors& neighbors, const Neighbors& edges) {
  std::vector<uint64_t> counts(neighbors.size());
  for (size_t a = 0; a < edges.size(); ++a) {
    for (const size_t b : edges[a]) {
      const auto [fewer, more] =
          neighbors[a].size() < neighbors[b].size() ? std::pair(a, b) : std::pair(b, a);
      for (const size_t v : neighbors[fewer]) counts[v] += a != b ? neighbors[more].count(v) : 0;
    }
  }
  return counts;
}

}  // namespace

std::vector<double> pagerank(const PlainGraph& graph, double damping, int iterations,
                             std::vector<double> shares) {
  shares.resize(graph.ids.size(), 1 / static_cast<double>(graph.ids.size()));
  std::vector<double> scores = shares;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    std::vector<double> next(scores.size());
    double spread = 1 - damping;
    for (size_t v = 0; v < scores.size(); ++v) {
      double total = 0;
      for (const auto& arc : graph.out[v]) total += arc.weight;
      if (total == 0) spread += damping * scores[v];
      for (const auto& arc : graph.out[v])
        next[arc.target] += total == 0 ? 0 : damping * scores[v] * arc.weight / total;
    }
    for (size_t v = 0; v < scores.size(); ++v) scores[v] = next[v] + spread * shares[v];
  }
  return scores;
}

std::vector<double> distances(const PlainGraph& graph, size_t source, bool weighted) {
  std::vector<double> found(graph.ids.size(), HUGE_VAL);
  for (std::set<std::pair<double, size_t>> queue{{0, source}}; !queue.empty();) {
    const auto [distance, v] = queue.extract(queue.begin()).value();
    if (found[v] <= distance) continue;
    found[v] = distance;
    for (const auto& arc : graph.out[v])
      queue.emplace(distance + (weighted ? arc.weight : 1), arc.target);
  }
  return found;
}

std::vector<double> betweenness(const PlainGraph& graph, const std::vector<size_t>& sources,
                                bool scaled) {
  const size_t size = graph.ids.size();
  std::vector<double> found(size);
  for (const size_t source : sources) {
    const std::vector<double> far = distances(graph, source, true);
    std::multimap<double, size_t> reached;
    Neighbors before(size);
    for (size_t v = 0; v < size; ++v) {
      if (far[v] == HUGE_VAL) continue;
      reached.emplace(far[v], v);
      for (const auto& arc : graph.out[v]) {
        if (far[v] + arc.weight == far[arc.target]) before[arc.target].insert(v);
      }
    }
    std::vector<long double> paths(size);
    std::vector<long double> dependency(size);
    paths[source] = 1;
    for (const auto& [distance, v] : reached) {
      for (const size_t u : before[v]) paths[v] += paths[u];
    }
    for (auto next = reached.rbegin(); next->second != source; ++next) {
      const size_t v = next->second;
      for (const size_t u : before[v])
        dependency[u] += paths[u] / paths[v] * (scaled ? far[u] / far[v] : 1) * (1 + dependency[v]);
      const size_t pairs = (sources.size() - std::ranges::count(sources, v)) * (size - 2);
      if (pairs > 0) found[v] += static_cast<double>((scaled ? 2 : 1) * dependency[v] / pairs);
    }
  }
  return found;
}

// Prim's algorithm.
std::vector<double> spanning_weights(const PlainGraph& graph) {
  std::vector<std::vector<std::pair<double, size_t>>> around(graph.out.size());
  for (size_t v = 0; v < around.size(); ++v) {
    for (const auto& arc : graph.out[v]) {
      around[v].emplace_back(arc.weight, arc.target);
      around[arc.target].emplace_back(arc.weight, v);
    }
  }
  std::vector<bool> joined(around.size());
  std::vector<double> weights;
  for (size_t root = 0; root < around.size(); ++root) {
    for (std::set<std::pair<double, size_t>> queue{{0, root}}; !queue.empty();) {
      const auto [weight, v] = queue.extract(queue.begin()).value();
      if (joined[v]) continue;
      joined[v] = true;
      if (v != root) weights.push_back(weight);
      queue.insert(around[v].begin(), around[v].end());
    }
  }
  std::ranges::sort(weights);
  return weights;
}

std::optional<std::vector<size_t>> levels(const PlainGraph& graph) {
  std::vector<size_t> awaited(graph.out.size());
  for (const auto& arcs : graph.out) {
    for (const auto& arc : arcs) ++awaited[arc.target];
  }
  std::vector<size_t> order;
  for (size_t v = 0; v < awaited.size(); ++v) {
    if (awaited[v] == 0) order.push_back(v);
  }
  std::vector<size_t> found(awaited.size());
  for (size_t i = 0; i < order.size(); ++i) {
    for (const auto& arc : graph.out[order[i]]) {
      found[arc.target] = std::max(found[arc.target], found[order[i]] + 1);
      if (--awaited[arc.target] == 0) order.push_back(arc.target);
    }
  }
  return order.size() == found.size() ? std::optional(found) : std::nullopt;
}

std::vector<Vertex> weak_components(const PlainGraph& graph) {
  std::vector<size_t> all(graph.ids.size());
  std::iota(all.begin(), all.end(), 0);
  return label_reached(simple_neighbors(graph), all);
}

// Kosaraju's two searches.
std::vector<Vertex> connected_pieces(PlainGraph graph, const std::vector<Vertex>& labels) {
  for (size_t source = 0; source < graph.out.size(); ++source)
    std::erase_if(graph.out[source], [&](const auto& arc) {
      return arc.weight == 0 || labels[arc.target] != labels[source];
    });
  return weak_components(graph);
}

std::vector<Vertex> strong_components(const PlainGraph& graph) {
  const Neighbors forward = successors(graph, false);
  std::vector<bool> seen(forward.size());
  std::vector<size_t> order;
  for (size_t v = 0; v < forward.size(); ++v) {
    for (const size_t finished : explore(forward, v, seen)) order.push_back(finished);
  }
  return label_reached(successors(graph, true), {order.rbegin(), order.rend()});
}

std::vector<Vertex> propagated_labels(const PlainGraph& graph, bool directed, int iterations) {
  std::vector<Vertex> labels(graph.ids.size());
  std::iota(labels.begin(), labels.end(), 0);
  for (; iterations > 0; --iterations) {
    std::vector<std::map<Vertex, int>> votes(labels.size());
    for (size_t v = 0; v < labels.size(); ++v) {
      for (const auto& arc : graph.out[v]) {
        ++votes[v][labels[arc.target]];
        if (directed) ++votes[arc.target][labels[v]];
      }
    }
    for (size_t v = 0; v < labels.size(); ++v) {
      int most = 0;
      for (const auto& [label, count] : votes[v]) {
        if (count > most) labels[v] = label;
        most = std::max(most, count);
      }
    }
  }
  return labels;
}

Neighbors simple_neighbors(const PlainGraph& graph) {
  Neighbors sets = successors(graph, false);
  Neighbors backward = successors(graph, true);
  for (size_t v = 0; v < sets.size(); ++v) {
    sets[v].merge(backward[v]);
    sets[v].erase(v);
  }
  return sets;
}

std::vector<uint32_t> cores(const PlainGraph& graph) {
  Neighbors neighbors = simple_neighbors(graph);
  std::set<std::pair<size_t, size_t>> by_degree;
  for (size_t v = 0; v < neighbors.size(); ++v) by_degree.emplace(neighbors[v].size(), v);
  std::vector<uint32_t> found(neighbors.size());
  for (uint32_t core = 0; !by_degree.empty();) {
    const auto [degree, v] = by_degree.extract(by_degree.begin()).value();
    found[v] = core = std::max(core, static_cast<uint32_t>(degree));
    for (const size_t other : neighbors[v]) {
      by_degree.erase({neighbors[other].size(), other});
      neighbors[other].erase(v);
      by_degree.emplace(neighbors[other].size(), other);
    }
  }
  return found;
}

std::vector<uint64_t> triangles(const PlainGraph& graph) {
  const Neighbors neighbors = simple_neighbors(graph);
  std::vector<uint64_t> counts = edges_among(neighbors, neighbors);
  for (uint64_t& count : counts) count /= 2;
  return counts;
}

std::vector<double> clustering(const PlainGraph& graph) {
  const Neighbors neighbors = simple_neighbors(graph);
  std::vector<double> coefficients;
  for (const uint64_t count : edges_among(neighbors, successors(graph, false))) {
    const auto degree = static_cast<double>(neighbors[coefficients.size()].size());
    coefficients.push_back(degree < 2 ? 0 : static_cast<double>(count) / (degree * (degree - 1)));
  }
  return coefficients;
}

double modularity(const PlainGraph& graph, const ShardOptions& options,
                  const std::vector<Vertex>& labels) {
  const bool weighted = options.reading.weighted || options.repeats == Repeats::kSum;
  std::map<std::pair<size_t, size_t>, double> edges;
  for (size_t v = 0; v < labels.size(); ++v) {
    for (const auto& arc : graph.out[v]) {
      if (options.undirected && arc.target < v) continue;
      double& weight = edges[std::minmax(v, arc.target)];
      weight = weighted ? weight + arc.weight : 1;
    }
  }
  double total = 0;
  double inside = 0;
  std::map<Vertex, double> degrees;
  for (const auto& [ends, weight] : edges) {
    total += weight;
    inside += labels[ends.first] == labels[ends.second] ? weight : 0;
    degrees[labels[ends.first]] += weight;
    degrees[labels[ends.second]] += weight;
  }
  if (total == 0) return 0;
  double expected = 0;
  for (const auto& [label, degree] : degrees) expected += std::pow(degree / (2 * total), 2);
  return inside / total - expected;
}

std::vector<double> out_weights_of(const PlainGraph& graph) {
  std::vector<double> sums(graph.out.size());
  for (size_t v = 0; v < sums.size(); ++v) {
    for (const auto& arc : graph.out[v]) sums[v] += arc.weight;
  }
  return sums;
}

std::vector<double> exact_ppr(const PlainGraph& graph, const std::vector<double>& seeds,
                              std::vector<double> start, double alpha) {
  const std::vector<double> sums = out_weights_of(graph);
  std::vector<double> scores(sums.size());
  for (double left = 1; left > 1e-14; left *= 1 - alpha) {
    std::vector<double> next(sums.size());
    double returned = 0;
    for (size_t v = 0; v < sums.size(); ++v) {
      scores[v] += alpha * start[v];
      if (sums[v] == 0) returned += (1 - alpha) * start[v];
      for (const auto& arc : graph.out[v])
        next[arc.target] += sums[v] == 0 ? 0 : (1 - alpha) * start[v] * arc.weight / sums[v];
    }
    for (size_t v = 0; v < sums.size(); ++v) next[v] += returned * seeds[v];
    start = next;
  }
  return scores;
}

size_t wrong_scores(const PlainGraph& graph, const std::vector<double>& seeds,
                    const std::vector<double>& found, double alpha, double epsilon) {
  std::vector<double> thresholds = out_weights_of(graph);
  for (double& threshold : thresholds) threshold *= epsilon;
  const auto exact = exact_ppr(graph, seeds, seeds, alpha);
  const auto allowed = exact_ppr(graph, seeds, thresholds, alpha);
  size_t wrong = 0;
  for (size_t v = 0; v < exact.size(); ++v) {
    const double rounding = (epsilon < 1e-7 ? 1e-11 : 1e-5) * exact[v] + 1e-13;
    wrong += found[v] > exact[v] + rounding || found[v] < exact[v] - allowed[v] - rounding ? 1 : 0;
  }
  return wrong;
}

}  // namespace windrow::test::reference
