// Pairs are sorted by their end of higher degree. Its row is marked once, and the shorter rows of
// all its partners are fetched in batches and counted against the marks.
#include "windrow/programs/common_neighbors.h"

#include "windrow/engine/derived_graph.h"
#include "windrow/engine/sources.h"
#include "windrow/programs/simple_degrees.h"

namespace windrow {
namespace {

/// Edge records between ranks, in the order of the results.
using PairList = Spill<uint64_t>;

void read_pairs(Engine& engine, const PairSource& source, PairList& pairs) {
  engine.free_memory();
  source([&](std::span<const Vertex> ranks) {
    std::vector<uint64_t> records;
    for (size_t i = 0; i < ranks.size(); i += 2)
      records.push_back(edge_record<uint64_t>(ranks[i], ranks[i + 1], 1));
    pairs.append(records);
  });
}

/// Counts for one worker.
class Intersector {
 public:
  Intersector(Engine& graph, size_t worker, const uint32_t* degrees)
      : reader_(graph.rows().reader(worker)), degrees_(degrees), marked_(graph.frontier()) {}

  /// `questions` are sorted edge records (hub, partner) whose values are positions in the list.
  /// Calls `answer(position, common << 32 | either)` for each.
  template <class Answer>
  void run(std::span<const KeyValue> questions, const Answer& answer) {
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
      reader_.read(partners_, [&](const Row& row) {
        for (const Vertex target : row.targets)
          common += marked_.contains(target) && target != row.source ? 1 : 0;
        if (!row.last) return;
        const uint64_t counts =
            common << 32 | (uint64_t{degrees_[hub]} + degrees_[row.source] - common);
        for (; !questions.empty() && questions[0].key == edge_record<uint64_t>(hub, row.source, 1);
             questions = questions.subspan(1)) {
          answer(questions[0].value, counts);
        }
        common = 0;
      });
    }
  }

 private:
  void mark_neighbors() {
    marked_.clear();
    reader_.read(hub_, [&](const Row& row) {
      for (const Vertex target : row.targets) {
        if (target != hub_) marked_.add(target);
      }
    });
  }

  RowReader& reader_;
  const uint32_t* degrees_;
  Frontier marked_;
  Vertex hub_ = UINT32_MAX;
  std::vector<Vertex> partners_;
};

/// Adds a record to `answers` for each pair: its position, and its counts.
void intersect(Engine& engine, Engine& graph, const VertexState<uint32_t>& degrees,
               const PairList& pairs, SortedRuns<KeyValue>& answers) {
  Workspace& workspace = engine.workspace();
  graph.rows();
  std::vector<Intersector> intersectors;
  while (intersectors.size() < engine.workers())
    intersectors.emplace_back(graph, intersectors.size(), degrees.data());

  const uint64_t ample = 2 * pairs.size() * kSortBytes<KeyValue>;
  SortedRuns<KeyValue> questions(workspace);
  {
    const auto vertices = load_vertices(engine);
    RunLanes<KeyValue> lanes(workspace, std::min(engine.free_memory() / 2, ample));
    std::vector<uint64_t> buffer(kBlockSize);
    pairs.read_pieces(0, pairs.size(), buffer, [&](uint64_t position, std::span<uint64_t> piece) {
      for (const uint64_t pair : piece) {
        Vertex hub = vertices[source_of(pair)];
        Vertex partner = vertices[target_of(pair)];
        if (degrees.get(hub) < degrees.get(partner)) std::swap(hub, partner);
        lanes.push(questions, 0, {position++, edge_record<uint64_t>(hub, partner, 1)});
      }
    });
    lanes.flush(questions);
  }

  workspace.progress->begin("intersecting", pairs.size(), Progress::Unit::kEdges);
  const uint64_t share = std::min(engine.free_memory() / 8, ample);
  RunLanes<KeyValue> lanes(workspace, share);
  questions.merge({engine.workers(),
                   std::min<size_t>(SortedRuns<KeyValue>::batch_size_for(share, engine.workers()),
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

/// Every edge, an undirected one once.
void list_edges(Engine& engine, PairList& pairs) {
  const auto ranks = load_ranks(engine);
  Rows& rows = engine.rows();
  SortedRuns<uint64_t> edges(engine.workspace());
  {
    RunLanes<uint64_t> lanes(
        engine.workspace(),
        std::min(engine.free_memory() / 2, 2 * engine.graph().edges * kSortBytes<uint64_t>));
    engine.begin_step("sorting");
    rows.sweep([&, directed = engine.graph().directed](size_t worker, const Row& row) {
      for (const Vertex target : row.targets) {
        if (directed || ranks[row.source] <= ranks[target])
          lanes.push(edges, worker, edge_record<uint64_t>(ranks[row.source], ranks[target], 1));
      }
    });
    lanes.flush(edges);
  }
  engine.free_memory();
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

}  // namespace

PairSource pairs_in(Engine& engine, const SideFile& file) {
  return [&engine, file](const auto& add) {
    read_side_file(engine.workspace(), engine.store(), file, 2,
                   [&](std::span<const Vertex> ranks, auto) { add(ranks); });
  };
}

void common_neighbors(Engine& engine, const PairSource& pairs, PairSink& results) {
  engine.require_memory("common-neighbors", 13,
                        engine.workers() * Frontier::cost(engine.vertex_count()));
  PairList list(engine.workspace());
  on_first_rank(engine, false,
                [&] { pairs ? read_pairs(engine, pairs, list) : list_edges(engine, list); });
  SortedRuns<KeyValue> answers(engine.workspace());
  {
    const GraphView graph = GraphView::undirected(engine, false);
    graph->rows();
    auto degrees = simple_degrees(*graph);
    share_with_all(engine, degrees);
    on_first_rank(*graph, false, [&] { intersect(engine, *graph, degrees, list, answers); });
  }
  engine.release_memory();
  report_pairs(list, answers, results);
}

}  // namespace windrow
