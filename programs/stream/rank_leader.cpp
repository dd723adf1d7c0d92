#include "windrow/programs/stream/rank_leader.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/random.h"
#include "windrow/engine/live/snapshot.h"
#include "windrow/programs/stream/snapshot_part.h"

namespace windrow {

RankLeader::RankLeader(PagePool& pool, Cluster& cluster, LiveGraph& graph)
    : share(pool, graph.columns()),
      hdrf(pool, cluster.size()),
      cluster_(cluster),
      graph_(graph),
      to_ranks_(streams_of<OutStream>(cluster)),
      from_ranks_(streams_of<InStream>(cluster)) {
  graph.hand_over(*this);
}

template <class Visit>
void RankLeader::for_each_other(uint64_t ranks, const Visit& visit) {
  for (size_t rank = 1; rank < cluster_.size(); ++rank) {
    if ((ranks >> rank & 1) != 0) visit(rank);
  }
}

template <class Item>
void RankLeader::ask(Directive directive, const std::vector<std::vector<Item>>& items) {
  for (size_t rank = 1; rank < items.size(); ++rank) {
    if (items[rank].empty()) continue;
    to_ranks_[rank].put(directive);
    to_ranks_[rank].put(static_cast<uint32_t>(items[rank].size()));
    to_ranks_[rank].write(std::as_bytes(std::span(items[rank])));
    to_ranks_[rank].flush();
  }
}

void RankLeader::tell(Directive directive) {
  for_each_other(UINT64_MAX, [&](size_t rank) {
    to_ranks_[rank].put(directive);
    to_ranks_[rank].flush();
  });
}

size_t RankLeader::master_of(Vertex vertex, std::optional<size_t> part_if_none) {
  if (graph_.facts.get(vertex).master == 0)
    graph_.facts.at(vertex).master =
        static_cast<uint8_t>(part_if_none.value_or(mix(vertex) % Hdrf::kParts) + 1);
  return hdrf.rank_of(graph_.facts.get(vertex).master - 1U);
}

size_t RankLeader::rank_for(Vertex source, LiveEdge& edge) {
  if (edge.part == 0) edge.part = static_cast<uint8_t>(hdrf.choose(source, edge.neighbor) + 1);
  return hdrf.rank_of(edge.part - 1U);
}

std::optional<EdgeNews> RankLeader::route(Vertex source, const LiveEdge& before,
                                          const LiveEdge& after) {
  const Vertex target = after.neighbor;
  const size_t part = after.part - 1U;
  if (before.count == 0) hdrf.add(source, target, part);
  if (after.count == 0) hdrf.remove(source, target, part);
  master_of(source, part);
  const EdgeNews news{source, static_cast<uint32_t>(master_of(target, part)), before, after};
  const size_t rank = hdrf.rank_of(part);
  if (rank == 0) return news;
  to_ranks_[rank].put(Directive::kEdge);
  to_ranks_[rank].put(news);
  return std::nullopt;
}

std::optional<VertexNews> RankLeader::route(VertexNews news) {
  news.ranks = hdrf.ranks_of(news.vertex);
  const size_t rank = master_of(news.vertex);
  if (rank == 0) return news;
  to_ranks_[rank].put(Directive::kVertex);
  to_ranks_[rank].put(news);
  return std::nullopt;
}

// Only a rank that has both ends can have the edge.
void RankLeader::find_edges(std::span<LiveGraph::Arc> arcs) {
  std::vector<std::vector<EdgeKey>> keys(cluster_.size());
  std::vector<uint64_t> holders;
  for (const LiveGraph::Arc& arc : arcs) {
    holders.push_back(hdrf.ranks_of(arc.source) & hdrf.ranks_of(arc.after.neighbor));
    for_each_other(holders.back(), [&](size_t rank) {
      keys[rank].push_back({arc.source, arc.after.neighbor, arc.after.type});
    });
  }
  ask(Directive::kFindEdges, keys);
  for (LiveGraph::Arc& arc : arcs)
    arc.before = share.find(arc.source, arc.after.neighbor, arc.after.type);
  for (size_t i = 0; i < arcs.size(); ++i) {
    for_each_other(holders[i], [&](size_t rank) {
      const auto edge = from_ranks_[rank].get<LiveEdge>();
      if (edge.count == 0) return;
      expect_well_formed(edge.part > 0 && edge.part <= Hdrf::kParts);
      arcs[i].before = edge;
    });
  }
}

void RankLeader::for_each_edge(Vertex vertex, bool outgoing, const LiveGraph::EdgeVisitor& visit) {
  const uint64_t ranks = hdrf.ranks_of(vertex);
  for_each_other(ranks, [&](size_t rank) {
    to_ranks_[rank].put(Directive::kEdgesOf);
    to_ranks_[rank].put(vertex);
    to_ranks_[rank].put(uint8_t{outgoing});
    to_ranks_[rank].flush();
  });
  share.for_each_edge(vertex, outgoing, visit);
  for_each_other(ranks, [&](size_t rank) {
    for (auto left = from_ranks_[rank].get<uint32_t>(); left > 0; --left)
      visit(from_ranks_[rank].get<LiveEdge>());
  });
}

void RankLeader::for_each_list(const LiveGraph::ListStart& start,
                               const LiveGraph::EdgeVisitor& visit) {
  for_each_other(UINT64_MAX, [&](size_t rank) {
    to_ranks_[rank].put(Directive::kAllEdges);
    to_ranks_[rank].put(graph_.numbered());
    to_ranks_[rank].flush();
  });
  std::vector<Vertex> next(cluster_.size(), kNoVertex);
  std::vector<uint32_t> sizes(cluster_.size());
  for_each_other(UINT64_MAX, [&](size_t rank) { next[rank] = from_ranks_[rank].get<Vertex>(); });
  for (Vertex source = 0; source < graph_.numbered(); ++source) {
    check_interrupt();
    uint64_t ranks = 0;
    uint32_t size = share.degree(source, true);
    for_each_other(UINT64_MAX, [&](size_t rank) {
      if (next[rank] != source) return;
      ranks |= uint64_t{1} << rank;
      size += sizes[rank] = from_ranks_[rank].get<uint32_t>();
    });
    start(source, size);
    share.for_each_edge(source, true, visit);
    for_each_other(ranks, [&](size_t rank) {
      for (; sizes[rank] > 0; --sizes[rank]) visit(from_ranks_[rank].get<LiveEdge>());
      next[rank] = from_ranks_[rank].get<Vertex>();
    });
  }
  expect_well_formed(std::ranges::min(next) == kNoVertex);
}

void RankLeader::set_features(Vertex vertex, std::span<const float> values) {
  // Zeros need no place, so a new vertex can still get its master from its first edge.
  if (values.empty() && graph_.facts.get(vertex).master == 0) return;
  const size_t rank = master_of(vertex);
  if (rank == 0) return share.set_features(vertex, values);
  to_ranks_[rank].put(Directive::kFeatures);
  to_ranks_[rank].put(vertex);
  to_ranks_[rank].put(static_cast<uint32_t>(values.size()));
  to_ranks_[rank].write(std::as_bytes(values));
}

void RankLeader::read_features(std::span<const Vertex> vertices, std::span<float> rows) {
  std::vector<std::vector<Vertex>> wanted(cluster_.size());
  for (const Vertex vertex : vertices) wanted[master_of(vertex)].push_back(vertex);
  ask(Directive::kReadFeatures, wanted);
  for (size_t i = 0; i < vertices.size(); ++i) {
    const std::span<float> row = rows.subspan(i * share.columns(), share.columns());
    const size_t rank = master_of(vertices[i]);
    rank == 0 ? void(std::ranges::copy(share.features_of(vertices[i]), row.begin()))
              : from_ranks_[rank].read(std::as_writable_bytes(row));
  }
}

void RankLeader::send_names() {
  const auto put_text = [](OutStream& stream, std::string_view text) {
    stream.put(static_cast<uint32_t>(text.size()));
    stream.write(std::as_bytes(std::span(text)));
  };
  const std::string kind = serialize(graph_.kind());
  for_each_other(UINT64_MAX, [&](size_t rank) {
    to_ranks_[rank].put(Directive::kSnapshot);
    put_text(to_ranks_[rank], kind);
    to_ranks_[rank].put(uint8_t{graph_.weighted()});
  });
  for (Vertex vertex = 0; vertex < graph_.numbered(); ++vertex) {
    check_interrupt();
    const VertexName name = graph_.names.name_of(vertex);
    for_each_other(hdrf.ranks_of(vertex), [&](size_t rank) {
      to_ranks_[rank].put(vertex);
      to_ranks_[rank].put(name.id);
      put_text(to_ranks_[rank], name.text);
    });
  }
  for_each_other(UINT64_MAX, [&](size_t rank) {
    to_ranks_[rank].put(kNoVertex);
    to_ranks_[rank].flush();
  });
}

void RankLeader::save_snapshot(Workspace& workspace, const std::string& folder) {
  send_names();
  SnapshotPart part(workspace, cluster_, folder, names_of(graph_), share, &graph_);
  size_t rank = 0;
  uint64_t left = part.cores()[0];
  VerticesById(workspace, graph_).for_each_row([&](double label, std::span<const float> features) {
    while (left == 0) left = part.cores().at(++rank);
    --left;
    if (rank == 0) return part.rows().add(label, features);
    to_ranks_[rank].put(Directive::kSnapshotRow);
    to_ranks_[rank].put(label);
    to_ranks_[rank].write(std::as_bytes(features));
  });
  part.rows().commit();
}

}  // namespace windrow
