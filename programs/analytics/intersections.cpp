// Of each pair, the end of higher degree is the hub, and the other its partner. As many partners'
// adjacency lists as fit stay in memory while their hubs pass in order. A hub's neighbours are
// marked once, and the list of each of its partners is counted against the marks.
#include "windrow/programs/analytics/intersections.h"

#include "windrow/base/parallel.h"
#include "windrow/engine/models/held_lists.h"

namespace windrow {
namespace {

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
                      std::span<const Vertex> vertices, PairList& oriented) {
  Frontier partners = engine.frontier();
  const auto vertex_at = [&](Vertex end) { return vertices.empty() ? end : vertices[end]; };
  oriented.reserve(pairs.size());
  for_each_piece(engine, pairs, [&](size_t, uint64_t position, std::span<uint64_t> piece) {
    for (uint64_t& pair : piece) {
      Vertex hub = vertex_at(source_of(pair));
      Vertex partner = vertex_at(target_of(pair));
      if (degrees.get(hub) < degrees.get(partner)) std::swap(hub, partner);
      partners.add_shared(partner);
      pair = edge_record<uint64_t>(hub, partner, 1);
    }
    oriented.write(position, piece);
  });
  partners.recount();
  return partners;
}

}  // namespace

void intersect(Engine& graph, VertexState<uint32_t>& degrees, const PairList& pairs,
               VertexArray<Vertex> vertices, SortedRuns<KeyValue>& answers) {
  Workspace& workspace = graph.workspace();
  const size_t workers = graph.workers();
  graph.lists();
  PairList oriented(workspace);
  const Frontier wanted = orient_pairs(graph, degrees, pairs, vertices.span(), oriented);
  vertices = {};
  std::vector<Intersector> intersectors;
  while (intersectors.size() < workers) intersectors.emplace_back(graph, intersectors.size());

  workspace.progress->begin("intersecting", pairs.size(), Progress::Unit::kEdges);
  graph.memory().empty_caches();
  const uint64_t ample = 2 * pairs.size() * kSortBytes<KeyValue>;
  const auto [for_lists, for_answers] =
      graph.memory().plan({{Priority::kSole, std::min(graph.graph().arcs() * sizeof(Vertex),
                                                      graph.reader().options().largest_state)},
                           {Priority::kMajor, ample}});
  HeldLists partners(graph, wanted, {degrees.data(), graph.vertex_count()}, for_lists);
  RunLanes<KeyValue> answer_lanes(workspace, for_answers);
  while (partners.advance()) {
    SortedRuns<KeyValue> questions(workspace);
    {
      RunLanes<KeyValue> lanes(workspace, graph.memory().grant({Priority::kFill, ample}));
      for_each_piece(graph, oriented, [&](size_t worker, uint64_t position, auto piece) {
        const Interval held = partners.vertices();
        for (size_t i = 0; i < piece.size(); ++i) {
          if (target_of(piece[i]) - held.begin < held.size())
            lanes.push(questions, worker, {position + i, piece[i]});
        }
      });
      lanes.flush(questions);
    }
    const size_t batch =
        SortedRuns<KeyValue>::batch_size_for(graph.memory().grant({Priority::kMinor}), workers);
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

}  // namespace windrow
