#include "windrow/programs/communities/local_moves.h"

#include <numeric>

#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/base/shared.h"

namespace windrow {
namespace {

// Changing any of these changes the results.
/// A chunk has at most as many vertices as a block of the store has edges, and so many blocks'
/// edges.
constexpr uint64_t kBlocksInChunk = 4;
constexpr size_t kLeastWaves = 32;
constexpr size_t kWidestWave = 128;
/// A level ends with the first round that raises the modularity by less.
constexpr double kLeastGain = 2e-3;
constexpr int kMostRounds = 30;

/// A table holds any chunk's lists, except a hub's. It is large enough that the shares of a hub's
/// communities come out about even.
size_t least_slots(const Engine& engine, uint64_t longest_list) {
  constexpr uint64_t kLeastCommunities = 63;
  return Tally::slots_for(std::max(
      std::min(longest_list, kBlocksInChunk * engine.graph().block_size - 1), kLeastCommunities));
}

}  // namespace

uint64_t LocalMoves::least_memory(const Engine& engine) {
  const uint64_t block_size = engine.graph().block_size;
  const uint64_t chunks =
      (engine.whole_vertex_count() + 4 * engine.graph().arcs() / kBlocksInChunk) / block_size + 1;
  const uint64_t width = std::clamp<uint64_t>(chunks / kLeastWaves, 1, kWidestWave);
  const uint64_t slots = least_slots(engine, engine.whole_vertex_count());
  return width * block_size * sizeof(Move) +
         std::min(engine.workers(), width) * slots * Tally::kBytesPerSlot;
}

LocalMoves::LocalMoves(Engine& engine, const Team& team, LevelGraph& graph, double resolution,
                       Vertex* communities)
    : engine_(engine),
      team_(team),
      graph_(graph),
      resolution_(resolution),
      communities_(communities),
      totals_(engine.memory().allocate<Weight>(graph.size())) {
  graph.load();
  weigh(communities);
}

LocalMoves::Stretch LocalMoves::measure(size_t worker, Interval vertices, Weight* degrees) const {
  const uint64_t chunk_edges = kBlocksInChunk * team_.stretch();
  Stretch stretch;
  Measures all;
  uint64_t in_chunk = chunk_edges;
  uint64_t edges = 0;
  Weight degree = 0;
  graph_.visit(worker, vertices, [&](const AdjacencyList& list) {
    const auto weight = graph_.weigher(list);
    for (size_t i = 0; i < list.targets.size(); ++i) {
      degree += weight(i);
      all.loops += list.targets[i] == list.source ? weight(i) : 0;
    }
    edges += list.targets.size();
    if (!list.last) return;
    // So a hub gets a chunk of its own.
    if (in_chunk + edges >= chunk_edges)
      stretch.chunks.push_back({{list.source, list.source}, in_chunk = 0});
    Chunk& chunk = stretch.chunks.back();
    chunk = {{chunk.vertices.begin, list.source + 1}, std::max(chunk.longest_list, edges)};
    in_chunk += edges;
    all.edges += std::exchange(edges, 0);
    all.degrees += degree;
    all.squares += static_cast<double>(degree) * static_cast<double>(degree);
    *degrees++ = std::exchange(degree, 0);
  });
  stretch.measures = all;
  return stretch;
}

void LocalMoves::weigh(const Vertex* labels) {
  engine_.begin_step("weighing", 0);
  std::vector<Stretch> stretches(divide_up(graph_.size(), team_.stretch()));
  const auto add_to_total = [labels, totals = totals_.data()](Vertex vertex, Weight degree) {
    add_shared(totals[labels != nullptr ? labels[vertex] : vertex], degree);
  };
  Team::Broadcast broadcast(team_, [&](Unpacker& record) {
    const auto vertices = record.get<Interval>();
    expect_well_formed(vertices.begin < vertices.end && vertices.end <= graph_.size());
    stretches[vertices.begin / team_.stretch()] = {record.get<Measures>(),
                                                   record.get_list<Chunk>()};
    for (Vertex vertex = vertices.begin; vertex < vertices.end; ++vertex)
      add_to_total(vertex, record.get<Weight>());
  });
  team_.for_each_stretch(graph_.size(), [&](size_t worker, Interval vertices) {
    std::array<Weight, kBlockSize> degrees;
    const Stretch& stretch = stretches[vertices.begin / team_.stretch()] =
        measure(worker, vertices, degrees.data());
    for (Vertex i = 0; i < vertices.size(); ++i) add_to_total(vertices.begin + i, degrees[i]);
    broadcast.send(worker, {bytes_of(vertices), bytes_of(stretch.measures),
                            bytes_of(uint64_t{stretch.chunks.size()}),
                            std::as_bytes(std::span(stretch.chunks)),
                            std::as_bytes(std::span(degrees.data(), vertices.size()))});
  });
  broadcast.finish();
  if (!chunks_.empty()) return;

  Measures all;
  for (const auto& [some, chunks] : stretches) {
    chunks_.insert(chunks_.end(), chunks.begin(), chunks.end());
    all = {all.edges + some.edges, all.degrees + some.degrees, all.loops + some.loops,
           all.squares + some.squares};
  }
  edges_ = all.edges;
  whole_ = static_cast<double>(all.degrees);
  if (whole_ > 0)
    modularity_alone_ =
        (static_cast<double>(all.loops) - resolution_ * all.squares / whole_) / whole_;
}

void LocalMoves::apply_moves(std::span<const std::span<Move>> moves) {
  parallel_for(engine_.workers(), moves.size(), [&](size_t, uint64_t chunk) {
    for (const Move& move : moves[chunk]) {
      add_shared(totals_[std::exchange(communities_[move.vertex], move.to)], -move.degree);
      add_shared(totals_[move.to], move.degree);
    }
  });
}

// A vertex may have chosen one that leaves in the same wave. It stays alone then, so that every
// group is connected.
void LocalMoves::apply_joins(std::span<const std::span<Move>> moves) {
  const auto for_each_move = [&](const auto& visit) {
    parallel_for(engine_.workers(), moves.size(),
                 [&](size_t, uint64_t chunk) { std::ranges::for_each(moves[chunk], visit); });
  };
  Weight* const totals = totals_.data();
  for_each_move([totals](const Move& move) { totals[move.vertex] = ~Weight{move.to}; });
  for_each_move([totals](Move& move) { move.to = totals[move.to] < 0 ? move.vertex : move.to; });
  for_each_move([totals](const Move& move) {
    if (move.to == move.vertex) {
      totals[move.vertex] = move.degree;
    } else {
      add_shared(totals[move.to], move.degree);
    }
  });
}

double LocalMoves::run(const Round& round) {
  if (whole_ == 0) return 0;
  const size_t width = std::clamp<size_t>(chunks_.size() / kLeastWaves, 1, kWidestWave);
  const size_t waves = divide_up(chunks_.size(), width);
  const uint64_t chunk_vertices = engine_.graph().block_size;
  const auto room = engine_.memory().allocate<Move>(width * chunk_vertices);
  std::vector<std::span<Move>> moves(width);
  std::vector<double> gains(chunks_.size());

  const size_t threads = std::min(engine_.workers(), width);
  const uint64_t longest = std::min<uint64_t>(
      std::ranges::max(chunks_, {}, &Chunk::longest_list).longest_list, graph_.size());
  const uint64_t per_slot = threads * Tally::kBytesPerSlot;
  const uint64_t most = std::min({Tally::slots_for(longest) * per_slot,
                                  engine_.reader().options().largest_state, per_slot << 31});
  const uint64_t least = least_slots(engine_, longest) * per_slot;
  const size_t slots =
      std::bit_floor(engine_.memory().grant({Priority::kMain, most, least}) / per_slot);
  const MovePlanner::Level level{&graph_, communities_, totals_.data(), resolution_, whole_};
  std::vector<std::unique_ptr<MovePlanner>> planners;
  for (size_t worker = 0; worker < threads; ++worker)
    planners.push_back(std::make_unique<MovePlanner>(engine_, level, round, worker, slots));
  graph_.load();

  for (size_t wave = 0; wave < waves; ++wave) {
    const size_t count = divide_up(chunks_.size() - wave, waves);
    Team::Broadcast broadcast(team_, [&](Unpacker& record) {
      const auto [i, size] = record.get<std::array<uint64_t, 2>>();
      expect_well_formed(i < count && size <= chunk_vertices);
      gains[wave + i * waves] = record.get<double>();
      moves[i] = room.span().subspan(i * chunk_vertices, size);
      for (Move& move : moves[i]) {
        move = record.get<Move>();
        expect_well_formed(std::max(move.vertex, move.to) < graph_.size());
      }
    });
    parallel_for(engine_.workers(), count, [&](size_t worker, uint64_t i) {
      const size_t chunk = wave + i * waves;
      if (!team_.has(chunks_[chunk].vertices.begin)) return;
      moves[i] = room.span().subspan(i * chunk_vertices, 0);
      gains[chunk] = round.fences != nullptr
                         ? planners[worker]->plan<true>(chunks_[chunk], moves[i])
                         : planners[worker]->plan<false>(chunks_[chunk], moves[i]);
      broadcast.send(worker, {bytes_of(std::array<uint64_t, 2>{i, moves[i].size()}),
                              bytes_of(gains[chunk]), std::as_bytes(moves[i])});
    });
    broadcast.finish();
    round.fences != nullptr ? apply_joins({moves.data(), count})
                            : apply_moves({moves.data(), count});
    engine_.workspace().progress->advance(edges_ / waves);
  }
  return 2 * std::accumulate(gains.begin(), gains.end(), 0.0) / whole_;
}

void LocalMoves::settle() {
  engine_.memory().make_room(2 * Frontier::cost(graph_.size()));
  Frontier active(engine_.workspace().memory, graph_.size());
  Frontier woken(engine_.workspace().memory, graph_.size());
  for (int round = 0; round < kMostRounds; ++round) {
    engine_.begin_step("moving vertices", 0);
    if (run({round == 0 ? nullptr : &active, &woken}) < kLeastGain) return;
    team_.trade<uint64_t>(woken.words(), [words = woken.words()](size_t word, uint64_t bits) {
      words[word] |= bits;
    });
    std::swap(active, woken);
    std::ranges::fill(woken.words(), 0);
  }
}

void LocalMoves::refine(uint64_t seed, VertexState<Vertex>& groups) {
  Weight* const totals = totals_.data();
  parallel_each(engine_.workers(), graph_.size(), [totals](Vertex vertex) { totals[vertex] = 0; });
  weigh(nullptr);
  engine_.begin_step("refining", 0);
  run({.fences = communities_, .seed = mix(seed)});
  parallel_ranges(engine_.workers(), graph_.size(), 8 * kBlockSize,
                  [&](size_t, Vertex begin, Vertex end) {
                    std::vector<Vertex> piece(end - begin);
                    for (Vertex vertex = begin; vertex < end; ++vertex)
                      piece[vertex - begin] = MovePlanner::group_of(totals, vertex);
                    groups.write(begin, piece);
                  });
}

}  // namespace windrow
