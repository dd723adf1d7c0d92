// A stream has a section for each of the sender's turns: the turn's number, the edges, and then an
// edge from `kNoVertex`.
#include "windrow/engine/sharding/edge_routing.h"

#include <numeric>

#include "windrow/network/postings.h"
#include "windrow/storage/sharder/relabel.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

namespace {

using EdgeEnds = std::array<Vertex, 2>;

void post_edges(Workspace& workspace, size_t ranks, const WholeOwners& owners, ReadEdges& own,
                Postings& postings) {
  EdgeSpill& edges = *own.edges;
  const std::optional<IdTable> table =
      load_vertex_table(workspace, *own.numbers, workspace.memory.grant({Priority::kSole}));
  if (!table) relabel_on_disk(workspace, edges, *own.numbers);
  workspace.progress->begin("sending edges", edges.size(), Progress::Unit::kEdges);
  std::vector<Id> ends(2 * kBlockSize);
  std::vector<double> weights(kBlockSize);
  std::vector<EdgeType> types(kBlockSize);
  const auto post = [&](size_t rank, size_t i) {
    postings.put(rank,
                 EdgeEnds{static_cast<Vertex>(ends[2 * i]), static_cast<Vertex>(ends[2 * i + 1])});
    if (own.has_weights) postings.put(rank, weights[i]);
    if (own.types > 0) postings.put(rank, types[i]);
  };
  uint64_t next = 0;
  uint64_t discarded = 0;
  for (const InputShare::Turn& turn : own.turns) {
    if (turn.edges == 0) continue;
    for (size_t rank = 0; rank < ranks; ++rank) postings.put(rank, turn.number);
    for (const uint64_t end = next + turn.edges; next < end;) {
      const size_t count = std::min<uint64_t>(kBlockSize, end - next);
      edges.read_ends(next, std::span(ends).first(2 * count));
      if (own.has_weights) edges.read_weights(next, std::span(weights).first(count));
      if (own.types > 0) edges.read_types(next, std::span(types).first(count));
      if (table) table->look_up(std::span(ends).first(2 * count));
      for (size_t i = 0; i < count; ++i) {
        const size_t first = owners.of(static_cast<Vertex>(ends[2 * i]));
        const size_t second = owners.of(static_cast<Vertex>(ends[2 * i + 1]));
        post(first, i);
        if (second != first) post(second, i);
      }
      next += count;
      workspace.progress->advance(count);
      if (next - discarded < kLongestRun) continue;
      edges.discard(discarded, next - discarded);
      discarded = next;
    }
    for (size_t rank = 0; rank < ranks; ++rank) postings.put(rank, EdgeEnds{kNoVertex, kNoVertex});
  }
}

}  // namespace

std::unique_ptr<EdgeSpill> route_edges(Workspace& workspace, Cluster& cluster,
                                       const WholeOwners& owners, ReadEdges own,
                                       VertexSubset& ends) {
  Postings postings(workspace, cluster);
  post_edges(workspace, cluster.size(), owners, own, postings);
  own.edges.reset();
  own.numbers.reset();

  workspace.progress->begin("receiving edges", 0, Progress::Unit::kEdges);
  auto edges = std::make_unique<EdgeSpill>(workspace);
  std::vector<Id> ids;
  std::vector<double> weights;
  std::vector<EdgeType> types;
  const auto flush = [&] {
    edges->append(ids, weights, types);
    workspace.progress->advance(ids.size() / 2);
    ids.clear();
    weights.clear();
    types.clear();
  };
  postings.deliver(cluster, [&](PostingReaders& readers) {
    readers.merge<uint64_t>([&](size_t peer, uint64_t) {
      PostingReader& reader = readers.from[peer];
      for (auto edge = reader.get<EdgeEnds>(); edge[0] != kNoVertex;
           edge = reader.get<EdgeEnds>()) {
        expect_well_formed(std::max(edge[0], edge[1]) < owners.vertices());
        for (const Vertex end : edge) {
          ends.add(end);
          ids.push_back(end);
        }
        if (own.has_weights) weights.push_back(reader.get<double>());
        if (own.types > 0)
          expect_well_formed(types.emplace_back(reader.get<EdgeType>()) < own.types);
        if (ids.size() == 8 * kBlockSize) flush();
      }
    });
  });
  flush();
  edges->finish();
  edges->type_places.resize(own.types);
  std::iota(edges->type_places.begin(), edges->type_places.end(), 0);
  return edges;
}

}  // namespace windrow
