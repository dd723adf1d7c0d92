#include "windrow/programs/sampling/subgraphs.h"

#include <unordered_set>

#include "windrow/base/random.h"

namespace windrow {

RootedSubgraphs shadow_subgraphs(Engine& engine, Ppr& ppr, const VertexTable& vertices,
                                 std::span<const Vertex> roots, const PprOptions& options,
                                 const MissingVisitor& missing) {
  std::vector<Vertex> root_id_indexes(roots.begin(), roots.end());
  ppr.id_indexes().translate(root_id_indexes);
  EdgeLists members;
  ppr.run(
      options, Sources::of({roots.begin(), roots.end()}),
      [&](uint64_t query, std::span<const Score> scores) {
        if (members.offsets.size() == query + 1) {
          members.targets.push_back(root_id_indexes[query]);
          members.offsets.emplace_back();
        }
        for (const Score& score : scores) {
          if (score.id_index != root_id_indexes[query]) members.targets.push_back(score.id_index);
        }
        members.offsets.back() = members.targets.size();
      },
      missing);
  EdgeLists sets = members;
  vertices.translate(sets.targets);
  EdgeLists edges = induced_subgraphs(engine, sets);
  return {std::move(members), std::move(edges)};
}

std::vector<SampledEdge> sample_hops(Engine& engine, size_t worker, const VertexTable& degrees,
                                     std::span<const Vertex> roots,
                                     std::span<const uint64_t> numbers,
                                     std::span<const uint64_t> counts, uint64_t seed) {
  std::vector<SampledEdge> edges;
  std::vector<Vertex> frontier(roots.begin(), roots.end());
  std::vector<Vertex> owners;
  std::unordered_set<uint64_t> reached;
  for (const Vertex root : roots) {
    if (counts.size() > 1) reached.insert(owners.size() << 32 | root);
    owners.push_back(static_cast<Vertex>(owners.size()));
  }
  for (uint32_t hop = 1; hop <= counts.size(); ++hop) {
    std::vector<uint64_t> streams;
    for (size_t i = 0; i < frontier.size(); ++i)
      streams.push_back(mix(numbers[owners[i]]) + frontier[i]);
    const EdgeLists sampled =
        sample_neighbors(engine, degrees, frontier, {counts[hop - 1], true, seed, streams, worker});
    const std::vector<Vertex> sources = std::exchange(frontier, {});
    const std::vector<Vertex> source_owners = std::exchange(owners, {});
    for (size_t i = 0; i < sources.size(); ++i) {
      for (const Vertex target : sampled.of(i)) {
        edges.push_back({source_owners[i], hop, sources[i], target});
        if (hop == counts.size() ||
            !reached.insert(uint64_t{source_owners[i]} << 32 | target).second)
          continue;
        frontier.push_back(target);
        owners.push_back(source_owners[i]);
      }
    }
  }
  if (counts.size() == 1) return edges;
  std::stable_sort(edges.begin(), edges.end(),
                   [](const SampledEdge& a, const SampledEdge& b) { return a.root < b.root; });

  return edges;
}

}  // namespace windrow
