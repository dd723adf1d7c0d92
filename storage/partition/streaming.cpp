#include "windrow/storage/partition/streaming.h"

#include <cmath>
#include <numeric>

#include "windrow/storage/store/column.h"

namespace windrow {

namespace {

constexpr size_t kDegreeClasses = 8;

/// Each class spans a factor of four.
size_t class_of(const LinkGraph& graph, Vertex vertex) {
  const Load load = graph.loads[vertex];
  return std::min(static_cast<size_t>(std::ilogb(1 + load.ends / load.vertices) / 2),
                  kDegreeClasses - 1);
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

Buffer<Group> split_by_range(const LinkGraph& graph, const Store& store, size_t parts) {
  Buffer<Group> groups(graph.workspace.memory, graph.vertices());
  ColumnReader<uint64_t> by_id(graph.workspace, store, StoreFile::kVertices);
  const auto blend = [&](const Load& load) {
    return load.vertices / graph.total.vertices + load.ends / std::max(graph.total.ends, 1.0);
  };
  const double step = (graph.total.ends > 0 ? 2 : 1) / static_cast<double>(parts);
  double passed = 0;
  for (Vertex id_index = 0; id_index < graph.vertices(); ++id_index) {
    const uint64_t vertex = by_id.next();
    const double own = blend(graph.loads[vertex]);
    groups[vertex] =
        static_cast<Group>(std::min(static_cast<size_t>((passed + own / 2) / step), parts - 1));
    passed += own;
  }
  return groups;
}

Buffer<Group> split_by_stream(const LinkGraph& graph, size_t parts, Buffer<Group> groups) {
  constexpr int kPasses = 3;
  if (groups.size() == 0) {
    groups = {graph.workspace.memory, graph.vertices()};
    std::ranges::fill(groups, static_cast<Group>(parts));
  }
  const auto size_of = [&](Vertex vertex) {
    return graph.loads[vertex].vertices + graph.loads[vertex].ends;
  };
  std::vector<std::vector<double>> all_room(kDegreeClasses, std::vector<double>(1));
  for (Vertex vertex = 0; vertex < graph.vertices(); ++vertex)
    all_room[class_of(graph, vertex)][0] += size_of(vertex) / static_cast<double>(parts);
  for (std::vector<double>& room : all_room) room.resize(parts, room[0]);

  for (int pass = 0; pass < kPasses; ++pass) {
    std::vector<std::vector<double>> rooms = all_room;
    tally_each(graph, groups.span(), parts, [&](Vertex vertex, const LinkTally& tally) {
      std::vector<double>& room = rooms[class_of(graph, vertex)];
      size_t best = parts;
      double best_score = 0;
      for (const Vertex part : tally.labels()) {
        const double score = tally[part] * (room[part] - size_of(vertex) / 2);
        if (score > best_score) std::tie(best, best_score) = std::pair(part, score);
      }
      if (best == parts) best = static_cast<size_t>(std::ranges::max_element(room) - room.begin());
      groups[vertex] = static_cast<Group>(best);
      room[best] -= size_of(vertex);
    });
  }
  refine(graph, parts, groups.span());
  return groups;
}

void refine(const LinkGraph& graph, size_t parts, std::span<Group> groups) {
  const double capacity = kLargestImbalance / static_cast<double>(parts);
  std::vector<LoadSum> loads = graph.loads_of(groups, parts);
  const auto share_of = [&](const LoadSum& load) { return graph.share(load); };
  // At first only vertices on the border leave a part that is too heavy.
  for (const bool any_may_leave : {false, true}) {
    tally_each(graph, groups, parts, [&](Vertex vertex, const LinkTally& tally) {
      const size_t own = groups[vertex];
      const double own_share = share_of(loads[own]);
      const bool too_heavy = own_share > capacity;
      const auto has_room = [&](size_t part) {
        LoadSum load = loads[part];
        load.add(graph.loads[vertex]);
        return part != own && share_of(load) < std::max(capacity, own_share);
      };
      size_t best =
          too_heavy && any_may_leave
              ? static_cast<size_t>(std::ranges::min_element(loads, {}, share_of) - loads.begin())
              : own;
      float best_weight = too_heavy ? 0 : tally[own];
      for (const Vertex part : tally.labels()) {
        if (tally[part] > best_weight && has_room(part))
          std::tie(best, best_weight) = std::pair(part, tally[part]);
      }
      if (!has_room(best)) return;
      groups[vertex] = static_cast<Group>(best);
      loads[own].add(graph.loads[vertex], -1);
      loads[best].add(graph.loads[vertex]);
    });
  }
}

Clustering find_clusters(const LinkGraph& graph, double largest_share) {
  constexpr int kPasses = 3;
  MemoryBudget& memory = graph.workspace.memory;
  Clustering result{{memory, graph.vertices()}};
  const std::span<Vertex> clusters = result.clusters.span();
  std::iota(clusters.begin(), clusters.end(), 0);
  const Buffer<float> loads(memory, graph.vertices());
  const auto share_of = [&](const Load& load) { return static_cast<float>(graph.share(load)); };
  std::ranges::transform(graph.loads, loads.begin(), share_of);
  // Vertices that stay alone, as the leaves of a full hub do, join others that favour the same
  // cluster. The last place is for those without links.
  const Buffer<Vertex> shelters(memory, graph.vertices() + size_t{1});
  std::ranges::fill(shelters, UINT32_MAX);

  for (int pass = 1; pass <= kPasses; ++pass) {
    tally_each(graph, clusters, clusters.size(), [&](Vertex vertex, const LinkTally& tally) {
      const Vertex own = clusters[vertex];
      const float share = share_of(graph.loads[vertex]);
      const auto has_room = [&](Vertex cluster) { return loads[cluster] + share <= largest_share; };
      Vertex best = own;
      Vertex favorite = graph.vertices();
      for (const Vertex cluster : tally.labels()) {
        if (tally[cluster] > tally[best] && has_room(cluster)) best = cluster;
        if (favorite == graph.vertices() || tally[cluster] > tally[favorite]) favorite = cluster;
      }
      if (pass == kPasses && best == own && loads[own] < 1.01F * share) {
        Vertex& shelter = shelters[favorite];
        best = shelter = shelter != UINT32_MAX && has_room(shelter) ? shelter : own;
      }
      loads[own] -= share;
      loads[best] += share;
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
