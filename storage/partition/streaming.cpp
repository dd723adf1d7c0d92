#include "windrow/storage/partition/streaming.h"

#include <numeric>

namespace windrow {

namespace {

size_t lightest(const std::vector<double>& loads) {
  return static_cast<size_t>(std::ranges::min_element(loads) - loads.begin());
}

/// Calls `place(vertex, tally)` for each vertex, with the weight of its links to each label. Those
/// from `label_count` on do not count.
template <class Label, class Place>
void tally_each(const LinkGraph& graph, std::span<Label> labels, size_t label_count,
                const Place& place) {
  LinkTally tally(graph.workspace.memory, label_count);
  graph.sweep(
      [&](Vertex, Vertex neighbor, double weight) {
        if (labels[neighbor] < label_count) tally.add(labels[neighbor], weight);
      },
      [&](Vertex vertex) {
        place(vertex, tally);
        tally.clear();
      });
}

}  // namespace

Buffer<Group> split_by_range(const LinkGraph& graph, size_t parts) {
  Buffer<Group> groups(graph.workspace.memory, graph.vertices());
  double passed = 0;
  for (Vertex vertex = 0; vertex < graph.vertices(); passed += graph.loads[vertex++]) {
    const double share = (passed + graph.loads[vertex] / 2) / graph.total_load;
    groups[vertex] = static_cast<Group>(
        std::min(static_cast<size_t>(share * static_cast<double>(parts)), parts - 1));
  }
  return groups;
}

Buffer<Group> split_by_stream(const LinkGraph& graph, size_t parts) {
  constexpr int kPasses = 4;
  Buffer<Group> groups(graph.workspace.memory, graph.vertices());
  std::ranges::fill(groups, static_cast<Group>(parts));
  const double capacity = kLargestImbalance * graph.total_load / static_cast<double>(parts);
  for (int pass = 0; pass < kPasses; ++pass) {
    std::vector<double> loads(parts);
    tally_each(graph, groups.span(), parts, [&](Vertex vertex, const LinkTally& tally) {
      size_t best = parts;
      double best_score = 0;
      for (const Vertex part : tally.labels()) {
        const double score = tally[part] * (capacity - loads[part] - graph.loads[vertex]);
        if (score > best_score) std::tie(best, best_score) = std::pair(part, score);
      }
      if (best == parts) best = lightest(loads);
      groups[vertex] = static_cast<Group>(best);
      loads[best] += graph.loads[vertex];
    });
  }
  refine(graph, parts, groups.span());
  return groups;
}

void refine(const LinkGraph& graph, size_t parts, std::span<Group> groups) {
  const double capacity = kLargestImbalance * graph.total_load / static_cast<double>(parts);
  std::vector<double> loads(parts);
  for (Vertex vertex = 0; vertex < graph.vertices(); ++vertex)
    loads[groups[vertex]] += graph.loads[vertex];
  // At first only vertices on the border leave a part that is too heavy.
  for (const bool any_may_leave : {false, true}) {
    tally_each(graph, groups, parts, [&](Vertex vertex, const LinkTally& tally) {
      const size_t own = groups[vertex];
      const double load = graph.loads[vertex];
      const bool too_heavy = loads[own] > capacity;
      size_t best = too_heavy && any_may_leave ? lightest(loads) : own;
      float best_weight = too_heavy ? 0 : tally[own];
      for (const Vertex part : tally.labels()) {
        if (part != own && tally[part] > best_weight && loads[part] + load <= capacity)
          std::tie(best, best_weight) = std::pair(part, tally[part]);
      }
      if (loads[best] + load > capacity) return;
      groups[vertex] = static_cast<Group>(best);
      loads[own] -= load;
      loads[best] += load;
    });
  }
}

Clustering find_clusters(const LinkGraph& graph, double largest_load) {
  constexpr int kPasses = 3;
  MemoryBudget& memory = graph.workspace.memory;
  Clustering result{{memory, graph.vertices()}};
  const std::span<Vertex> clusters = result.clusters.span();
  std::iota(clusters.begin(), clusters.end(), 0);
  const Buffer<float> loads(memory, graph.vertices());
  std::ranges::copy(graph.loads, loads.begin());
  // Vertices that stay alone, as the leaves of a full hub do, join others that favour the same
  // cluster. The last place is for those without links.
  const Buffer<Vertex> shelters(memory, graph.vertices() + size_t{1});
  std::ranges::fill(shelters, UINT32_MAX);

  for (int pass = 1; pass <= kPasses; ++pass) {
    tally_each(graph, clusters, clusters.size(), [&](Vertex vertex, const LinkTally& tally) {
      const Vertex own = clusters[vertex];
      const auto has_room = [&](Vertex cluster) {
        return loads[cluster] + graph.loads[vertex] <= largest_load;
      };
      Vertex best = own;
      Vertex favorite = graph.vertices();
      for (const Vertex cluster : tally.labels()) {
        if (tally[cluster] > tally[best] && has_room(cluster)) best = cluster;
        if (favorite == graph.vertices() || tally[cluster] > tally[favorite]) favorite = cluster;
      }
      if (pass == kPasses && best == own && loads[own] <= graph.loads[vertex]) {
        Vertex& shelter = shelters[favorite];
        best = shelter = shelter != UINT32_MAX && has_room(shelter) ? shelter : own;
      }
      loads[own] -= graph.loads[vertex];
      loads[best] += graph.loads[vertex];
      clusters[vertex] = best;
    });
  }
  std::ranges::fill(shelters, 0);
  for (Vertex& cluster : clusters) {
    if (shelters[cluster] == 0) shelters[cluster] = ++result.count;
    cluster = shelters[cluster] - 1;
  }
  return result;
}

}  // namespace windrow
