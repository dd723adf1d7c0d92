#include "windrow/storage/partition/assignment.h"

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/partition/metis_split.h"
#include "windrow/storage/partition/streaming.h"

namespace windrow {

namespace {

/// Coarsens by streaming until METIS can take the graph, and refines on the way back.
Buffer<Group> split_in_levels(const LinkGraph& graph, size_t parts) {
  MemoryBudget& memory = graph.workspace.memory;
  constexpr uint64_t kClusteringBytes = 20;
  if (fits_metis(graph)) {
    auto groups = split_by_metis(graph, parts);
    if (!groups) return split_by_stream(graph, parts);
    refine(graph, parts, groups->span());
    return std::move(*groups);
  }
  if (kClusteringBytes * graph.vertices() + 2 * kMiB <= memory.available()) {
    const double largest = std::min(16.0 / graph.vertices(), 1.0 / 16 / static_cast<double>(parts));
    const Clustering found = find_clusters(graph, largest);
    if (found.count < graph.vertices() - graph.vertices() / 10) {
      graph.workspace.progress->begin("coarsening", 0, Progress::Unit::kEdges);
      const Buffer<Group> coarse =
          split_in_levels({graph, found.clusters.span(), found.count}, parts);
      Buffer<Group> groups(memory, graph.vertices());
      std::ranges::transform(found.clusters, groups.begin(),
                             [&](Vertex cluster) { return coarse[cluster]; });
      refine(graph, parts, groups.span());
      return groups;
    }
  }
  graph.workspace.progress->note(
      "the graph does not shrink to what METIS can take in this budget, so it is split by "
      "streaming");
  return split_by_stream(graph, parts);
}

void fill_empty_parts(std::span<Group> groups, size_t parts) {
  std::vector<uint64_t> sizes(parts);
  for (const Group group : groups) ++sizes[group];
  size_t vertex = groups.size();
  for (size_t part = 0; part < parts; ++part) {
    while (sizes[part] == 0) {
      Group& group = groups[--vertex];
      if (sizes[group] < 2) continue;
      --sizes[std::exchange(group, static_cast<Group>(part))];
      ++sizes[part];
    }
  }
}

}  // namespace

Assignment assign_parts(Workspace& workspace, const Store& store, size_t parts,
                        PartitionMethod method) {
  const uint64_t vertices = store.manifest().vertices;
  workspace.memory.require(vertices * (method == PartitionMethod::kMetis ? 28 : 10) + 2 * kMiB,
                           "partitioning " + counted(vertices, "vertex", "vertices"));
  const LinkGraph graph(workspace, store, method != PartitionMethod::kRange);
  Assignment result{method == PartitionMethod::kRange || parts == 1
                        ? split_by_range(graph, store, parts)
                    : method == PartitionMethod::kStream
                        ? split_by_stream(graph, parts, split_by_range(graph, store, parts))
                        : split_in_levels(graph, parts)};
  fill_empty_parts(result.groups.span(), parts);
  for (const LoadSum& load : graph.loads_of(result.groups.span(), parts))
    result.balance = std::max(result.balance, graph.share(load) * static_cast<double>(parts));
  return result;
}

}  // namespace windrow
