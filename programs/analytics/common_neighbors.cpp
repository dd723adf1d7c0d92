// Pairs are sorted by their end of higher degree. Its adjacency list is marked once, and the
// shorter adjacency lists of all its partners are fetched in batches and counted against the marks.
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/fetch/held_lists.h"
#include "windrow/engine/queries/sources.h"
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
  Intersector(Engine& graph, size_t worker, const uint32_t* degrees, size_t held_edges)
      : lists_(graph.workspace().memory, graph.lists().reader(worker), held_edges),
        holds_(held_edges > 0),
        degrees_(degrees),
        marked_(graph.frontier()) {}

  /// `questions` are sorted edge records (hub, partner) whose values are positions in the list.
  /// Calls `answer(position, common << 32 | either)` for each.
  template <class Answer>
  void run(std::span<const KeyValue> questions, const Answer& answer) {
    if (holds_) hold_lists(questions);
    while (!questions.empty()) {
      const Vertex hub = source_of(questions[0]);
      partners_.clear();
      for (size_t i = 0;
           i < std::min(questions.size(), kBlockSize) && source_of(questions[i]) == hub; ++i) {
        if (partners_.empty() || partners_.back() != target_of(questions[i]))
          partners_.push_back(target_of(questions[i]));
      }
      if (std::exchange(hub_, hub) != hub) mark_neighbors();
      uint64_t common = 0;
      lists_.read(partners_, [&](const AdjacencyList& list) {
        for (const Vertex target : list.targets)
          common += marked_.contains(target) && target != list.source ? 1 : 0;
        if (!list.last) return;
        const uint64_t counts =
            common << 32 | (uint64_t{degrees_[hub]} + degrees_[list.source] - common);
        for (; !questions.empty() && questions[0].key == edge_record<uint64_t>(hub, list.source, 1);
             questions = questions.subspan(1)) {
          answer(questions[0].value, counts);
        }
        common = 0;
      });
    }
  }

 private:
  void hold_lists(std::span<const KeyValue> questions) {
    std::vector<Vertex> ends;
    for (const KeyValue& question : questions)
      ends.insert(ends.end(), {source_of(question), target_of(question)});
    // A degree leaves out the loop.
    lists_.hold(std::move(ends), [&](Vertex vertex) { return uint64_t{degrees_[vertex]} + 1; });
  }

  void mark_neighbors() {
    marked_.clear();
    lists_.read({&hub_, 1}, [&](const AdjacencyList& list) {
      for (const Vertex target : list.targets) {
        if (target != hub_) marked_.add(target);
      }
    });
  }

  HeldLists lists_;
  bool holds_;
  const uint32_t* degrees_;
  Frontier marked_;
  Vertex hub_ = UINT32_MAX;
  std::vector<Vertex> partners_;
};

/// Adds a record to `answers` for each pair: its position, and its counts.
void intersect(Engine& engine, Engine& graph, const VertexState<uint32_t>& degrees,
               const PairList& pairs, SortedRuns<KeyValue>& answers) {
  Workspace& workspace = engine.workspace();
  graph.lists();
  const uint64_t ample = 2 * pairs.size() * kSortBytes<KeyValue>;
  SortedRuns<KeyValue> questions(workspace);
  {
    const auto vertices = load_vertices(engine);
    RunLanes<KeyValue> lanes(workspace, engine.memory().grant({Priority::kMain, ample}));
    parallel_ranges(
        engine.workers(), pairs.size(), 8 * kBlockSize,
        [&](size_t worker, uint64_t position, uint64_t end) {
          std::vector<uint64_t> piece(end - position);
          pairs.read(position, piece);
          for (const uint64_t pair : piece) {
            Vertex hub = vertices[source_of(pair)];
            Vertex partner = vertices[target_of(pair)];
            if (degrees.get(hub) < degrees.get(partner)) std::swap(hub, partner);
            lanes.push(questions, worker, {position++, edge_record<uint64_t>(hub, partner, 1)});
          }
        });
    lanes.flush(questions);
  }

  workspace.progress->begin("intersecting", pairs.size(), Progress::Unit::kEdges);
  engine.memory().empty_caches();
  const auto [for_answers, for_questions] =
      engine.memory().plan({{Priority::kMajor, ample}, {Priority::kMinor, ample}});
  RunLanes<KeyValue> lanes(workspace, for_answers);
  // The merge needs room too, and few pairs need few lists.
  const bool decodes =
      pairs.size() > graph.vertex_count() / 16 &&
      DecodedLists::cost(graph.graph(), false) <= workspace.memory.grant({Priority::kMajor});
  const uint64_t held =
      decodes ? 0 : engine.memory().grant({Priority::kMajor, engine.workers() * 16 * kMiB});
  std::vector<Intersector> intersectors;
  while (intersectors.size() < engine.workers())
    intersectors.emplace_back(graph, intersectors.size(), degrees.data(),
                              held / engine.workers() / sizeof(Vertex));
  if (decodes) graph.lists().decode();
  questions.merge(
      {engine.workers(),
       std::min<size_t>(SortedRuns<KeyValue>::batch_size_for(for_questions, engine.workers()),
                        8 * kBlockSize),
       [&](size_t worker, std::span<const KeyValue> batch) {
         intersectors[worker].run(batch, [&](uint64_t position, uint64_t counts) {
           lanes.push(answers, worker, {counts, position});
         });
       },
       [&](size_t, std::span<const KeyValue> batch) {
         workspace.progress->advance(batch.size());
       }});
  lanes.flush(answers);
}

/// Every edge, an undirected one once. It fetches the edges, so that those of other parts come too.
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

void report_pairs(const PairList& list, SortedRuns<KeyValue>& answers, PairSink& results) {
  results.start(list.size());
  std::vector<uint64_t> buffer(kBlockSize);
  answers.drain([&](std::span<const KeyValue> batch) {
    const KeyValue* answer = batch.data();
    list.read_pieces(batch.front().key, batch.back().key + 1, buffer,
                     [&](uint64_t, std::span<uint64_t> piece) {
                       for (const uint64_t pair : piece) {
                         const uint64_t common = answer->value >> 32;
                         const auto either = static_cast<uint32_t>(answer++->value);
                         results.add({source_of(pair), target_of(pair), common,
                                      either == 0 ? 0 : static_cast<double>(common) / either});
                       }
                     });
  });
  results.finish();
}

void common_neighbors(ProgramRun& run, const ProgramInput& pairs, PairSink& results) {
  Engine& engine = run.engine();
  engine.memory().require("common-neighbors", kCommonNeighborsMemory,
                          engine.workers() * Frontier::cost(engine.vertex_count()));
  PairList list(engine.workspace());
  on_first_rank(engine, false,
                [&] { pairs.given() ? read_pairs(run, pairs, list) : list_edges(engine, list); });
  SortedRuns<KeyValue> answers(engine.workspace());
  {
    const GraphView graph = GraphView::undirected(engine, false);
    graph->lists();
    VertexState<uint32_t> degrees(graph->vertex_array<uint32_t>());
    read_simple_degrees(engine, *graph, degrees);
    share_with_all(engine, degrees);
    on_first_rank(*graph, false, [&] { intersect(engine, *graph, degrees, list, answers); });
  }
  engine.memory().release();
  report_pairs(list, answers, results);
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
          .work = "Two sorts of the pairs, and the shorter adjacency list of each pair",
          .run = [pairs](ProgramRun& run) {
            run.write_pairs([&](PairSink& results) { common_neighbors(run, *pairs, results); });
          }};
}

}  // namespace windrow
