// Of each pair, the end of higher degree is the hub, and the other its partner. As many partners'
// adjacency lists as fit stay in memory while their hubs pass in order. A hub's neighbours are
// marked once, and the list of each of its partners is counted against the marks. On several ranks,
// each answers a share of the pairs, and fetches the lists that it lacks.
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/held_lists.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/network/postings.h"
#include "windrow/programs/analytics/simple_degrees.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// A degree, and the id and vertex of each id index while the pairs are read.
constexpr VertexMemory kCommonNeighborsMemory{sizeof(uint32_t) + sizeof(Id) + 1};

/// Edge records between id indexes, in the order of the results.
using PairList = Spill<uint64_t>;

void read_pairs(ProgramRun& run, const ProgramInput& given, PairList& pairs) {
  Engine& engine = run.engine();
  engine.memory().empty_caches();
  const auto add = [&](const auto& ends) {
    std::vector<uint64_t> records;
    for (size_t i = 0; i + 1 < ends.size(); i += 2)
      records.push_back(edge_record<uint64_t>(checked_id_index(engine, ends[i]),
                                              checked_id_index(engine, ends[i + 1]), 1));
    pairs.append(records);
  };
  if (!given.id_indexes) {
    return read_side_file(engine.workspace(), engine.reader().store(), run.side_file(given.text), 2,
                          [&](std::span<const Vertex> ends, auto) { add(ends); });
  }
  for (size_t first = 0; first < given.id_indexes->size(); first += 2 * kBlockSize)
    add(given.id_indexes->subspan(first,
                                  std::min(2 * kBlockSize, given.id_indexes->size() - first)));
}

/// Counts for one worker.
class Intersector {
 public:
  Intersector(Engine& graph, size_t worker)
      : reader_(graph.lists().reader(worker)), marked_(graph.frontier()) {}

  /// `questions` are sorted edge records (hub, partner) whose values are positions in the list.
  /// Calls `answer(position, common << 32 | either)` for each.
  template <class Answer>
  void run(std::span<const KeyValue> questions, const HeldLists& partners, const Answer& answer) {
    const auto answer_marked = [&] {
      for (; !questions.empty() && source_of(questions[0]) == hub_;
           questions = questions.subspan(1)) {
        constexpr size_t kLead = 4;
        if (questions.size() > 2 * kLead) {
          partners.prefetch_place(target_of(questions[2 * kLead]));
          partners.prefetch_list(target_of(questions[kLead]));
        }
        answer(questions[0].value, counts_with(partners[target_of(questions[0])]));
      }
    };
    answer_marked();
    hubs_.clear();
    for (const KeyValue& question : questions) {
      if (hubs_.empty() || hubs_.back() != source_of(question))
        hubs_.push_back(source_of(question));
    }
    reader_.read(hubs_, [&](const AdjacencyList& list) {
      if (std::exchange(hub_, list.source) != list.source) marked_.clear();
      for (const Vertex target : list.targets) {
        if (target != hub_) marked_.add(target);
      }
      if (list.last) answer_marked();
    });
  }

 private:
  [[nodiscard]] uint64_t counts_with(std::span<const Vertex> neighbors) const {
    const uint64_t* words = marked_.words().data();
    uint64_t common = 0;
#pragma GCC unroll 4
    for (const Vertex neighbor : neighbors) common += words[neighbor / 64] >> neighbor % 64 & 1;
    return common << 32 | (marked_.size() + neighbors.size() - common);
  }

  ListReader& reader_;
  Frontier marked_;  // The neighbours of `hub_`.
  Vertex hub_ = kNoVertex;
  std::vector<Vertex> hubs_;
};

/// Calls `visit(worker, position, piece)` in parallel for all pieces of `pairs`.
template <class Visit>
void for_each_piece(const Engine& engine, const PairList& pairs, const Visit& visit) {
  parallel_ranges(engine.workers(), pairs.size(), 8 * kBlockSize,
                  [&](size_t worker, uint64_t position, uint64_t end) {
                    std::vector<uint64_t> piece(end - position);
                    pairs.read(position, piece);
                    visit(worker, position, std::span(piece));
                  });
}

/// Writes each pair to `oriented` as an edge record (hub, partner), and returns the partners.
Frontier orient_pairs(Engine& engine, const VertexState<uint32_t>& degrees, const PairList& pairs,
                      PairList& oriented) {
  Frontier partners = engine.frontier();
  const auto vertices = load_vertices(engine);
  oriented.reserve(pairs.size());
  for_each_piece(engine, pairs, [&](size_t, uint64_t position, std::span<uint64_t> piece) {
    for (uint64_t& pair : piece) {
      Vertex hub = vertices[source_of(pair)];
      Vertex partner = vertices[target_of(pair)];
      if (degrees.get(hub) < degrees.get(partner)) std::swap(hub, partner);
      partners.add_shared(partner);
      pair = edge_record<uint64_t>(hub, partner, 1);
    }
    oriented.write(position, piece);
  });
  partners.recount();
  return partners;
}

/// Adds a record to `answers` for each pair: its position, and its counts.
void intersect(Engine& engine, Engine& graph, VertexState<uint32_t>& degrees, const PairList& pairs,
               SortedRuns<KeyValue>& answers) {
  Workspace& workspace = engine.workspace();
  const size_t workers = engine.workers();
  graph.lists();
  PairList oriented(workspace);
  const Frontier wanted = orient_pairs(engine, degrees, pairs, oriented);
  std::vector<Intersector> intersectors;
  while (intersectors.size() < workers) intersectors.emplace_back(graph, intersectors.size());

  workspace.progress->begin("intersecting", pairs.size(), Progress::Unit::kEdges);
  engine.memory().empty_caches();
  const uint64_t ample = 2 * pairs.size() * kSortBytes<KeyValue>;
  const auto [for_lists, for_answers] =
      engine.memory().plan({{Priority::kSole, std::min(graph.graph().arcs() * sizeof(Vertex),
                                                       graph.reader().options().largest_state)},
                            {Priority::kMajor, ample}});
  HeldLists partners(graph, wanted, {degrees.data(), graph.vertex_count()}, for_lists);
  RunLanes<KeyValue> answer_lanes(workspace, for_answers);
  while (partners.advance()) {
    SortedRuns<KeyValue> questions(workspace);
    {
      RunLanes<KeyValue> lanes(workspace, engine.memory().grant({Priority::kFill, ample}));
      for_each_piece(engine, oriented, [&](size_t worker, uint64_t position, auto piece) {
        const Interval held = partners.vertices();
        for (size_t i = 0; i < piece.size(); ++i) {
          if (target_of(piece[i]) - held.begin < held.size())
            lanes.push(questions, worker, {position + i, piece[i]});
        }
      });
      lanes.flush(questions);
    }
    const size_t batch =
        SortedRuns<KeyValue>::batch_size_for(engine.memory().grant({Priority::kMinor}), workers);
    questions.merge({workers, std::min(batch, 8 * kBlockSize),
                     [&](size_t worker, std::span<const KeyValue> some) {
                       intersectors[worker].run(
                           some, partners, [&](uint64_t position, uint64_t counts) {
                             answer_lanes.push(answers, worker, {counts, position});
                           });
                     },
                     [&](size_t, std::span<const KeyValue> some) {
                       workspace.progress->advance(some.size());
                     }});
  }
  answer_lanes.flush(answers);
}

/// Rank 0 reads the pairs, and each rank gets a stretch of them.
void deal_pairs(ProgramRun& run, const ProgramInput& given, PairList& own) {
  Engine& engine = run.engine();
  Cluster* const cluster = engine.placement().cluster();
  if (cluster == nullptr) return read_pairs(run, given, own);
  PairList all(engine.workspace());
  if (cluster->rank() == 0) read_pairs(run, given, all);
  const uint64_t total = from_first_rank(engine, all.size());
  const auto start_of = [&](size_t rank) {
    return std::min(rank * divide_up(total, cluster->size()), total);
  };
  std::vector<uint64_t> buffer(Cluster::kMessageSize / sizeof(uint64_t));
  for (size_t rank = 0; rank < cluster->size() && cluster->rank() == 0; ++rank) {
    all.read_pieces(
        start_of(rank), start_of(rank + 1), buffer, [&](uint64_t, std::span<uint64_t> piece) {
          rank == 0 ? void(own.append(piece))
                    : cluster->send(rank, Packer().put_bytes(std::as_bytes(piece)).take());
        });
  }
  InStream from_first(*cluster, 0);
  for (uint64_t count = start_of(cluster->rank() + 1) - start_of(cluster->rank());
       own.size() < count;) {
    buffer.resize(std::min<uint64_t>(buffer.size(), count - own.size()));
    from_first.read(std::as_writable_bytes(std::span(buffer)));
    for (const uint64_t pair : buffer)
      checked_vertex(engine, std::max(source_of(pair), target_of(pair)));
    own.append(buffer);
  }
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

/// Calls `visit(pair, counts)` for each pair of `list`, in order.
template <class Visit>
void for_each_answer(const PairList& list, SortedRuns<KeyValue>& answers, const Visit& visit) {
  std::vector<uint64_t> buffer(kBlockSize);
  answers.drain([&](std::span<const KeyValue> batch) {
    const KeyValue* answer = batch.data();
    list.read_pieces(batch.front().key, batch.back().key + 1, buffer,
                     [&](uint64_t, std::span<uint64_t> piece) {
                       for (const uint64_t pair : piece) visit(pair, answer++->value);
                     });
  });
}

/// The ranks' lists are merged if they are `sorted`, and else follow each other.
void report_pairs(Engine& engine, const PairList& list, bool sorted, SortedRuns<KeyValue>& answers,
                  PairSink& results) {
  const auto add = [&](uint64_t pair, uint64_t counts) {
    const uint64_t common = counts >> 32;
    const auto either = static_cast<uint32_t>(counts);
    results.add({source_of(pair), target_of(pair), common,
                 either == 0 ? 0 : static_cast<double>(common) / either});
  };
  Cluster* const cluster = engine.placement().cluster();
  if (cluster == nullptr) {
    results.start(list.size());
    for_each_answer(list, answers, add);
    return results.finish();
  }
  Postings rows(engine.workspace(), *cluster, 1);
  for_each_answer(list, answers, [&](uint64_t pair, uint64_t counts) {
    rows.put(0, std::array{pair, counts});
  });
  const uint64_t total = sum_over_ranks(engine, list.size());
  rows.deliver(*cluster, [&](PostingReaders& readers) {
    results.start(cluster->rank() == 0 ? total : 0);
    if (cluster->rank() != 0) return;
    const auto take = [&](size_t peer, uint64_t pair) {
      checked_vertex(engine, std::max(source_of(pair), target_of(pair)));
      add(pair, readers.from[peer].get<uint64_t>());
    };
    if (sorted) return readers.merge<uint64_t>(take);
    for (size_t peer = 0; peer < cluster->size(); ++peer) {
      while (!readers.from[peer].at_end()) take(peer, readers.from[peer].get<uint64_t>());
    }
  });
  results.finish();
}

void common_neighbors(ProgramRun& run, const ProgramInput& pairs, PairSink& results) {
  Engine& engine = run.engine();
  engine.memory().require("common-neighbors", kCommonNeighborsMemory,
                          engine.workers() * Frontier::cost(engine.vertex_count()));
  PairList list(engine.workspace());
  pairs.given() ? deal_pairs(run, pairs, list) : list_edges(engine, list);
  SortedRuns<KeyValue> answers(engine.workspace());
  {
    const GraphView graph = GraphView::undirected(engine, false);
    graph->lists();
    VertexState<uint32_t> degrees(graph->vertex_array<uint32_t>());
    read_simple_degrees(engine, *graph, degrees);
    share_with_all(engine, degrees);
    with_all_lists(*graph, false, [&] { intersect(engine, *graph, degrees, list, answers); });
  }
  engine.memory().release();
  report_pairs(engine, list, !pairs.given(), answers, results);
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
          .run = [pairs](ProgramRun& run) {
            run.write_pairs([&](PairSink& results) { common_neighbors(run, *pairs, results); });
          }};
}

}  // namespace windrow
