#include "windrow/programs/communities/list_dealer.h"

#include "windrow/engine/derived/derived_graph.h"

namespace windrow {

namespace {

/// The targets follow, and then any weights.
struct DealtPiece {
  Vertex source;
  uint32_t edges;
};

void deal_own_lists(Engine& graph, const Team& team, const Vertex* whole_numbers,
                    const AdjacencyLists::Visitor& keep) {
  ListDealer dealer(graph, team, graph.whole_vertex_count(), graph.weighted(), keep);
  graph.begin_step("dealing edges");
  graph.lists(true).sweep([&](size_t worker, const AdjacencyList& list) {
    std::array<Vertex, kBlockSize> targets;
    for (size_t i = 0; i < list.targets.size(); ++i) targets[i] = whole_numbers[list.targets[i]];
    dealer.add(worker,
               {whole_numbers[list.source], {targets.data(), list.targets.size()}, list.weights});
  });
  dealer.finish();
  graph.memory().release();
}

template <class Record>
std::unique_ptr<Engine> deal_to_disk(Engine& graph, const Team& team, const Vertex* whole_numbers) {
  graph.lists(true);
  GraphBuilder<Record> builder(
      graph, {.vertices = graph.whole_vertex_count(), .most_edges = graph.graph().arcs()}, {});
  deal_own_lists(graph, team, whole_numbers, [&](size_t worker, const AdjacencyList& piece) {
    for (size_t i = 0; i < piece.targets.size(); ++i)
      builder.add(worker, piece.source, piece.targets[i], piece.weight(i));
  });
  return builder.finish();
}

}  // namespace

ListDealer::ListDealer(const Engine& engine, const Team& team, Vertex vertices, bool weighted,
                       AdjacencyLists::Visitor keep)
    : deal_(team.deal(vertices)), vertices_(vertices), weighted_(weighted), keep_(std::move(keep)) {
  if (team.cluster() != nullptr)
    exchange_.emplace(*team.cluster(), engine.workers(), std::bind_front(&ListDealer::take, this));
}

void ListDealer::add(size_t worker, const AdjacencyList& piece) {
  if (deal_.has(piece.source)) return keep_(worker, piece);
  std::byte* out = exchange_->append(
      worker, deal_.rank_of(piece.source),
      sizeof(DealtPiece) + piece.targets.size_bytes() + piece.weights.size_bytes());
  store(out, DealtPiece{piece.source, static_cast<uint32_t>(piece.targets.size())});
  out = std::ranges::copy(std::as_bytes(piece.targets), out + sizeof(DealtPiece)).out;
  std::ranges::copy(std::as_bytes(piece.weights), out);
}

void ListDealer::take(size_t worker, Bytes records) {
  for (Unpacker rest(records); !rest.rest().empty();) {
    const auto [source, edges] = rest.get<DealtPiece>();
    expect_well_formed(source < vertices_ && deal_.has(source) && edges <= kBlockSize);
    const std::span targets(targets_.data(), edges);
    const std::span weights(weights_.data(), weighted_ ? edges : 0);
    Vertex largest = 0;
    for (Vertex& target : targets) largest = std::max(largest, target = rest.get<Vertex>());
    for (double& weight : weights) weight = rest.get<double>();
    expect_well_formed(largest < vertices_);
    keep_(worker, {source, targets, weights});
  }
}

void ListDealer::finish() {
  if (exchange_) exchange_->finish();
}

uint64_t spare_for_lists(Engine& engine, const Team& team, Vertex vertices) {
  const uint64_t state =
      team.cluster() != nullptr ? vertices * (sizeof(Vertex) + sizeof(Weight)) : 0;
  return engine.memory().spare() - std::min(engine.memory().spare(), state);
}

LevelGraph deal_finest_graph(Engine& graph, const Team& team, double scale) {
  const VertexArray<Vertex> numbers = load_whole_numbers(graph);
  const Vertex vertices = graph.whole_vertex_count();
  graph.memory().empty_caches();
  graph.lists(true).leave_free(UINT64_MAX);
  // The rest is for the next level.
  const uint64_t memory =
      std::min(plan_memory(spare_for_lists(graph, team, vertices), {{Priority::kMain}})[0],
               graph.reader().options().largest_state);
  const uint64_t edge_bytes = sizeof(Vertex) + (graph.weighted() ? sizeof(double) : 0);
  const uint64_t usual = graph.graph().arcs() / team.cluster()->size() * edge_bytes +
                         team.deal(vertices).slots() * (sizeof(Vertex) + sizeof(void*));
  if (!team.any(usual > memory)) {
    auto lists = std::make_unique<LooseLists>(graph, team, vertices, graph.weighted(), memory);
    std::atomic<bool> fits = true;
    deal_own_lists(graph, team, numbers.data(), [&](size_t worker, const AdjacencyList& piece) {
      if (!lists->add(worker, piece)) fits = false;
    });
    if (!team.any(!fits)) return LevelGraph(std::move(lists), scale);
  }
  return LevelGraph(graph.weighted() ? deal_to_disk<KeyValue>(graph, team, numbers.data())
                                     : deal_to_disk<uint64_t>(graph, team, numbers.data()),
                    scale);
}

}  // namespace windrow
