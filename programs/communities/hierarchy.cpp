#include "windrow/programs/communities/hierarchy.h"

#include "windrow/base/shared.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/models/vertex_windows.h"
#include "windrow/programs/communities/offers.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// For each vertex of this rank's part, the vertex of the current graph that it is in.
VertexArray<Vertex> members_in_part(Engine& engine, const Team& team, const Hierarchy& hierarchy) {
  const Vertex size = hierarchy.finest.bound();
  const Places part(engine, size, load_whole_numbers(engine).span());
  return collect_offers(engine, team, size, part, [&](Interval vertices, std::span<Offer> offers) {
    std::array<Vertex, kBlockSize> members;
    hierarchy.members.read(hierarchy.finest[vertices.begin], {members.data(), vertices.size()});
    for (Vertex i = 0; i < vertices.size(); ++i) offers[i] = {vertices.begin + i, members[i]};
  });
}

Labels labels_of_part(Engine& engine, const Team& team, const Hierarchy& hierarchy) {
  VertexArray<Vertex> own = members_in_part(engine, team, hierarchy);
  const Places communities(engine, hierarchy.known().bound(), own.span());
  const VertexArray<Vertex> smallest = without_offers(engine, communities);
  ColumnReader<uint64_t> id_indexes(engine.workspace(), engine.reader().store(),
                                    StoreFile::kIdIndexes);
  for (Vertex& community : own) {
    community = communities[community];
    smallest[community] = std::min(smallest[community], static_cast<Vertex>(id_indexes.next()));
  }
  Offers offers(team, communities, smallest.data());
  offers.add_each(communities, [&](Vertex, Vertex place) { return smallest[place]; });
  offers.finish();
  for (Vertex& community : own) community = smallest[community];
  return Labels(std::move(own));
}

Labels labels_of_all(Engine& engine, Hierarchy& hierarchy) {
  const VertexArray<Vertex> lowest = without_offers(engine, hierarchy.known());
  Vertex* const roots = lowest.data();
  auto all = loaded(engine, std::exchange(hierarchy.members, {}));
  Vertex* const members = all.data();
  parallel_each(engine.workers(), all.size(),
                [=](Vertex vertex) { lower_shared(roots[members[vertex]], vertex); });
  parallel_each(engine.workers(), all.size(),
                [=](Vertex vertex) { members[vertex] = roots[members[vertex]]; });
  return smallest_id_labels(engine, std::move(all));
}

}  // namespace

VertexArray<Vertex> loaded(Engine& engine, const VertexState<Vertex>& state) {
  auto values = engine.memory().allocate<Vertex>(state.size());
  read_range(engine, state, 0, values.span());
  return values;
}

Labels label_members(Engine& engine, const Team& team, Hierarchy hierarchy) {
  hierarchy.communities = {};
  return team.cluster() != nullptr ? labels_of_part(engine, team, hierarchy)
                                   : labels_of_all(engine, hierarchy);
}

}  // namespace windrow
