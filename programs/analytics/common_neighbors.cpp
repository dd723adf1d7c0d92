// On several ranks no adjacency list travels. A part has all edges of its core, so it can count the
// neighbours that any pair has in that core. Rank 0 adds up the counts of the parts.
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/network/postings.h"
#include "windrow/programs/analytics/intersections.h"
#include "windrow/programs/analytics/simple_degrees.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// A degree, and the id and vertex of each id index while the pairs are read.
constexpr VertexMemory kCommonNeighborsMemory{sizeof(uint32_t) + sizeof(Id) + 1};

/// As id indexes. On several ranks, rank 0 gets them all.
void read_pairs(ProgramRun& run, const ProgramInput& given, PairList& pairs) {
  Engine& engine = run.engine();
  engine.memory().empty_caches();
  const Store& ids = run.all_ids();
  if (!engine.placement().is_first_rank()) return;
  const auto add = [&](const auto& ends) {
    std::vector<uint64_t> records;
    for (size_t i = 0; i + 1 < ends.size(); i += 2)
      records.push_back(edge_record<uint64_t>(checked_id_index(engine, ends[i]),
                                              checked_id_index(engine, ends[i + 1]), 1));
    pairs.append(records);
  };
  if (!given.id_indexes) {
    return read_side_file(engine.workspace(), ids, run.side_file(given.text), 2,
                          [&](std::span<const Vertex> ends, auto) { add(ends); });
  }
  for (size_t first = 0; first < given.id_indexes->size(); first += 2 * kBlockSize)
    add(given.id_indexes->subspan(first,
                                  std::min(2 * kBlockSize, given.id_indexes->size() - first)));
}

/// Every edge out of this rank's vertices, an undirected one once.
void list_edges(Engine& engine, PairList& pairs) {
  const auto id_indexes = load_id_indexes(engine);
  AdjacencyLists& lists = engine.lists();
  SortedRuns<uint64_t> edges(engine.workspace());
  {
    RunLanes<uint64_t> lanes(
        engine.workspace(),
        engine.memory().grant({Priority::kMain, 2 * engine.graph().edges * kSortBytes<uint64_t>}));
    engine.begin_step("sorting");
    lists.sweep([&, directed = engine.graph().directed](size_t worker, const AdjacencyList& list) {
      for (const Vertex target : list.targets) {
        if (directed || id_indexes[list.source] <= id_indexes[target])
          lanes.push(edges, worker,
                     edge_record<uint64_t>(id_indexes[list.source], id_indexes[target], 1));
      }
    });
    lanes.flush(edges);
  }
  engine.memory().empty_caches();
  edges.drain([&](std::span<const uint64_t> batch) { pairs.append(batch); });
}

void add_row(PairSink& results, uint64_t pair, uint64_t counts) {
  const uint64_t common = counts >> 32;
  const auto either = static_cast<uint32_t>(counts);
  results.add({source_of(pair), target_of(pair), common,
               either == 0 ? 0 : static_cast<double>(common) / either});
}

void count_on_one_machine(Engine& engine, const PairList& pairs, PairSink& results) {
  SortedRuns<KeyValue> answers(engine.workspace());
  {
    const GraphView graph = GraphView::undirected(engine, false);
    graph->lists();
    VertexState<uint32_t> degrees(graph->vertex_array<uint32_t>());
    read_simple_degrees(engine, *graph, degrees);
    intersect(*graph, degrees, pairs, load_vertices(engine), answers);
  }
  engine.memory().release();
  results.start(pairs.size());
  for_each_answer(pairs, answers, std::bind_front(add_row, std::ref(results)));
}

/// What one rank keeps of the pairs of all ranks.
struct PairShare {
  explicit PairShare(Workspace& workspace)
      : pairs(workspace), positions(workspace), all(workspace) {}

  /// Those with an end in this part, as its vertices. An end that it lacks is one past its last.
  PairList pairs;
  PairList positions;  ///< Theirs, among all pairs.
  PairList all;        ///< As id indexes, and only on rank 0.
};

/// `own` are sorted, unless one rank has all pairs.
void share_pairs(Engine& engine, const PairList& own, PairShare& share) {
  Cluster& cluster = *engine.placement().cluster();
  VertexSubset here;
  auto vertices = engine.vertex_array<Vertex>();
  {
    const auto id_indexes = load_id_indexes(engine);
    here = subset_of(engine, id_indexes.span());
    for (Vertex vertex = 0; vertex < id_indexes.size(); ++vertex)
      vertices[here.position(id_indexes[vertex])] = vertex;
  }
  const Vertex absent = engine.vertex_count();
  const auto vertex_at = [&](Vertex id_index) {
    expect_well_formed(id_index < engine.whole_vertex_count());
    return here.contains(id_index) ? vertices[here.position(id_index)] : absent;
  };

  Postings posted(engine.workspace(), cluster, 1);
  std::vector<uint64_t> batch(8 * kBlockSize);
  own.read_pieces(0, own.size(), batch, [&](uint64_t, std::span<uint64_t> piece) {
    posted.write(0, std::as_bytes(piece));
  });
  batch.clear();
  uint64_t position = 0;
  std::vector<uint64_t> positions;
  const auto keep_batch = [&] {
    if (cluster.rank() == 0) share.all.append(batch);
    for (const uint64_t pair : batch) {
      const Vertex source = vertex_at(source_of(pair));
      const Vertex target = vertex_at(target_of(pair));
      if (source != absent || target != absent) {
        batch[positions.size()] = edge_record<uint64_t>(source, target, 1);
        positions.push_back(position);
      }
      ++position;
    }
    share.pairs.append(std::span(batch).first(positions.size()));
    share.positions.append(positions);
    batch.clear();
    positions.clear();
  };
  posted.deliver(cluster, [&](PostingReaders& readers) {
    readers.merge<uint64_t>([&](size_t, uint64_t pair) {
      batch.push_back(pair);
      if (batch.size() == batch.capacity()) keep_batch();
    });
  });
  keep_batch();
}

/// For a part that is alone: a graph that has the neighbours in the core of each vertex, and one
/// more vertex without any.
std::unique_ptr<Engine> neighbors_in_core(Engine& engine) {
  const Ownership& ownership = *engine.placement().partition();
  const bool directed = engine.graph().directed;
  AdjacencyLists& lists = engine.lists();
  GraphBuilder<uint64_t> builder(engine,
                                 {.vertices = engine.vertex_count() + 1,
                                  .most_edges = (directed ? 2 : 1) * engine.graph().arcs()},
                                 [](std::span<uint64_t> edges) { return add_up_repeats(edges); });
  engine.begin_step("finding neighbours", directed ? 2 : 1);
  lists.sweep([&](size_t worker, const AdjacencyList& list) {
    for (const Vertex target : list.targets) {
      if (target == list.source) continue;
      if (directed || !ownership.owns(target)) builder.add(worker, target, list.source);
      if (!directed && ownership.owns(target)) builder.add(worker, list.source, target);
    }
  });
  const auto add_in_edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    for (size_t i = 0; i < block.sources.size(); ++i) {
      const Vertex target = at.targets.begin + block.targets[i];
      if (block.sources[i] != target) builder.add(at.worker, block.sources[i], target);
    }
  };
  if (directed) engine.scan({.edges = add_in_edges, .once = true});
  engine.memory().release();
  return builder.finish();
}

/// Rank 0 writes a row for each of `all`, with the sum of the counts that the ranks have posted.
void add_up_counts(const PairList& all, PostingReaders& readers, PairSink& results) {
  std::vector<uint64_t> pairs(8 * kBlockSize);
  std::vector<uint64_t> sums(pairs.size());
  const auto next_of = [](PostingReader& reader) {
    return reader.at_end() ? UINT64_MAX : reader.get<uint64_t>();
  };
  std::vector<uint64_t> positions;
  std::ranges::transform(readers.from, std::back_inserter(positions), next_of);
  all.read_pieces(0, all.size(), pairs, [&](uint64_t first, std::span<uint64_t> piece) {
    for (size_t peer = 0; peer < positions.size(); ++peer) {
      PostingReader& reader = readers.from[peer];
      for (uint64_t& at = positions[peer]; at - first < piece.size(); at = next_of(reader))
        sums[at - first] += reader.get<uint64_t>();
    }
    for (size_t i = 0; i < piece.size(); ++i) add_row(results, piece[i], std::exchange(sums[i], 0));
  });
}

void count_on_ranks(Engine& engine, const PairList& own, PairSink& results) {
  Cluster& cluster = *engine.placement().cluster();
  PairShare share(engine.workspace());
  share_pairs(engine, own, share);
  SortedRuns<KeyValue> answers(engine.workspace());
  engine.placement().alone([&] {
    const auto graph = neighbors_in_core(engine);
    graph->lists();
    VertexState<uint32_t> degrees(graph->vertex_array<uint32_t>());
    read_out_degrees(*graph, degrees);
    intersect(*graph, degrees, share.pairs, {}, answers);
  });
  Postings counts(engine.workspace(), cluster, 1);
  for_each_answer(share.positions, answers, [&](uint64_t position, uint64_t own_counts) {
    counts.put(0, std::array{position, own_counts});
  });
  counts.deliver(cluster, [&](PostingReaders& readers) {
    results.start(share.all.size());
    if (cluster.rank() == 0) add_up_counts(share.all, readers, results);
  });
}

void common_neighbors(ProgramRun& run, const ProgramInput& given, PairSink& results) {
  Engine& engine = run.engine();
  engine.memory().require("common-neighbors", kCommonNeighborsMemory,
                          engine.workers() * Frontier::cost(engine.vertex_count()));
  PairList pairs(engine.workspace());
  given.given() ? read_pairs(run, given, pairs) : list_edges(engine, pairs);
  engine.placement().is_spread() ? count_on_ranks(engine, pairs, results)
                                 : count_on_one_machine(engine, pairs, results);
  results.finish();
}

}  // namespace

BuiltinProgram common_neighbors_program() {
  const auto pairs = std::make_shared<ProgramInput>();
  return {.name = "common-neighbors",
          .summary = "Shared neighbours and Jaccard similarity of pairs",
          .description =
              "For each pair of vertices, the number of neighbours that they share, and that "
              "number divided by the number that either has. Direction and self-loops are ignored. "
              "The top rows are those with the most common neighbours.",
          .examples =
              "  windrow run common-neighbors graph --pairs candidates.txt -o scores.csv\n"
              "  windrow run common-neighbors graph --top 100",
          .options = {ProgramOption("pairs", "Two ids in each row (default: every edge)", *pairs,
                                    InputKind::kPairs)
                          .positional()},
          .result = ResultKind::kRows,
          .columns = {{"source", CellKind::kIdIndex},
                      {"target", CellKind::kIdIndex},
                      {"common", CellKind::kCount},
                      {"jaccard", CellKind::kReal}},
          .memory = kCommonNeighborsMemory,
          .work = "Two sorts of the pairs, and a pass for each memory's worth of edges",
          .on_ranks = OnRanks::kDivided,
          .run = [pairs](ProgramRun& run) {
            run.write_pairs([&](PairSink& results) { common_neighbors(run, *pairs, results); });
          }};
}

}  // namespace windrow
