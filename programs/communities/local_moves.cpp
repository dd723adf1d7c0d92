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

/// What a vertex adds to a total.
struct [[gnu::packed]] VertexWeight {
  Vertex community;
  Weight degree;
};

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
  const size_t per_move = sizeof(Move) + (engine.graph().membership ? sizeof(Background) : 0);
  return width * block_size * per_move +
         std::min(engine.workers(), width) * slots * Tally::kBytesPerSlot;
}

LocalMoves::LocalMoves(Engine& engine, const Team& team, LevelGraph& graph, const Places& known,
                       double resolution, Vertex* communities)
    : engine_(engine),
      team_(team),
      deal_(team.deal(graph.size())),
      graph_(graph),
      known_(known),
      resolution_(resolution),
      communities_(communities) {
  totals_.reset(engine, known, communities);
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
  Team::Broadcast broadcast(team_, [&](Unpacker& record) {
    const auto vertices = record.get<Interval>();
    expect_well_formed(vertices.begin < vertices.end && vertices.end <= graph_.size());
    stretches[vertices.begin / team_.stretch()] = {record.get<Measures>(),
                                                   record.get_list<Chunk>()};
    for (Vertex vertex = vertices.begin; vertex < vertices.end; ++vertex) {
      const auto vertex_weight = record.get<VertexWeight>();
      expect_well_formed(vertex_weight.community < graph_.size());
      totals_.add(vertex_weight.community, vertex_weight.degree);
    }
  });
  team_.for_each_stretch(graph_.size(), [&](size_t worker, Interval vertices) {
    std::array<Weight, kBlockSize> degrees;
    std::array<VertexWeight, kBlockSize> weights;
    const Stretch& stretch = stretches[vertices.begin / team_.stretch()] =
        measure(worker, vertices, degrees.data());
    for (Vertex i = 0, first = known_[vertices.begin]; i < vertices.size(); ++i) {
      weights[i] = {labels != nullptr ? labels[first + i] : vertices.begin + i, degrees[i]};
      totals_.add(weights[i].community, degrees[i]);
    }
    broadcast.send(worker, {bytes_of(vertices), bytes_of(stretch.measures),
                            bytes_of(uint64_t{stretch.chunks.size()}),
                            std::as_bytes(std::span(stretch.chunks)),
                            std::as_bytes(std::span(weights.data(), vertices.size()))});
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

void LocalMoves::plan_wave(std::span<const std::unique_ptr<MovePlanner>> planners, size_t first,
                           size_t step, std::span<ChunkMoves> wave, std::span<double> gains) {
  Team::Broadcast broadcast(team_, [&](Unpacker& record) {
    const auto [i, size] = record.get<std::array<uint64_t, 2>>();
    expect_well_formed(i < wave.size() && size <= team_.stretch());
    gains[first + i * step] = record.get<double>();
    auto& [moves, backgrounds] = wave[i];
    moves = {moves.data(), size};
    for (Move& move : moves) {
      move = record.get<Move>();
      expect_well_formed(std::max(move.vertex, move.to) < graph_.size());
    }
    for (Background& background : std::span(backgrounds, size)) {
      background = record.get<Background>();
      expect_well_formed(background.from < graph_.size());
    }
  });
  parallel_for(engine_.workers(), wave.size(), [&](size_t worker, uint64_t i) {
    const size_t chunk = first + i * step;
    if (!deal_.has(chunks_[chunk].vertices.begin)) return;
    auto& [moves, backgrounds] = wave[i];
    moves = moves.first(0);
    gains[chunk] = planners[worker]->plan(chunks_[chunk], moves);
    if (backgrounds == nullptr) return;
    std::ranges::transform(moves, backgrounds, [&](const Move& move) {
      return Background{communities_[known_[move.vertex]], totals_[move.to]};
    });
    broadcast.send(worker,
                   {bytes_of(std::array<uint64_t, 2>{i, moves.size()}), bytes_of(gains[chunk]),
                    std::as_bytes(moves), std::as_bytes(std::span(backgrounds, moves.size()))});
  });
  broadcast.finish();
}

void LocalMoves::learn_totals(std::span<const ChunkMoves> wave) {
  if (known_.is_whole()) return;
  for (const auto& [moves, backgrounds] : wave) {
    if (moves.empty() || deal_.has(moves[0].vertex)) continue;
    for (size_t i = 0; i < moves.size(); ++i) {
      if (known_.contains(moves[i].vertex)) totals_.set(engine_, moves[i].to, backgrounds[i].total);
    }
  }
}

void LocalMoves::apply_moves(std::span<const ChunkMoves> wave) {
  parallel_for(engine_.workers(), wave.size(), [&](size_t, uint64_t chunk) {
    const auto [moves, backgrounds] = wave[chunk];
    for (size_t i = 0; i < moves.size(); ++i) {
      const auto [vertex, to, degree] = moves[i];
      const Vertex from = known_.contains(vertex) ? std::exchange(communities_[known_[vertex]], to)
                                                  : backgrounds[i].from;
      totals_.add(from, -degree);
      totals_.add(to, degree);
    }
  });
}

// A vertex may have chosen one that leaves in the same wave. It stays alone then, so that every
// group is connected. A rank can misjudge this only for a vertex that it does not know, and whose
// group has no vertex that it knows. If one joins later, `learn_totals` corrects the total.
void LocalMoves::apply_joins(std::span<const ChunkMoves> wave) {
  const auto for_each_move = [&](const auto& visit) {
    parallel_for(engine_.workers(), wave.size(),
                 [&](size_t, uint64_t chunk) { std::ranges::for_each(wave[chunk].moves, visit); });
  };
  const auto replace_total = [this](Vertex group, Weight value) {
    if (Weight* const total = totals_.find(group)) *total = value;
  };
  for_each_move([&](const Move& move) { replace_total(move.vertex, ~Weight{move.to}); });
  for_each_move([this](Move& move) {
    const Weight* const total = totals_.find(move.to);
    if (total != nullptr && *total < 0) move.to = move.vertex;
  });
  for_each_move([&](const Move& move) {
    move.to == move.vertex ? replace_total(move.vertex, move.degree)
                           : totals_.add(move.to, move.degree);
  });
}

double LocalMoves::run(const Round& round) {
  if (whole_ == 0) return 0;
  const size_t width = std::clamp<size_t>(chunks_.size() / kLeastWaves, 1, kWidestWave);
  const size_t waves = divide_up(chunks_.size(), width);
  const uint64_t chunk_vertices = engine_.graph().block_size;
  const auto room = engine_.memory().allocate<Move>(width * chunk_vertices);
  const auto backgrounds =
      engine_.memory().allocate<Background>(team_.cluster() != nullptr ? room.size() : 0);
  std::vector<ChunkMoves> moves(width);
  for (size_t i = 0; i < width; ++i) {
    moves[i].moves = room.span().subspan(i * chunk_vertices, 0);
    if (backgrounds.size() > 0) moves[i].backgrounds = &backgrounds[i * chunk_vertices];
  }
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
  const MovePlanner::Level level{&graph_, &known_, communities_, &totals_, resolution_, whole_};
  std::vector<std::unique_ptr<MovePlanner>> planners;
  for (size_t worker = 0; worker < threads; ++worker)
    planners.push_back(MovePlanner::make(engine_, level, round, worker, slots));
  graph_.load();

  for (size_t first = 0; first < waves; ++first) {
    const std::span wave(moves.data(), divide_up(chunks_.size() - first, waves));
    plan_wave(planners, first, waves, wave, gains);
    learn_totals(wave);
    round.fences != nullptr ? apply_joins(wave) : apply_moves(wave);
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
    team_.unite(woken.words());
    std::swap(active, woken);
    std::ranges::fill(woken.words(), 0);
  }
}

void LocalMoves::refine(uint64_t seed, VertexState<Vertex>& groups) {
  totals_.reset(engine_, known_, nullptr);
  weigh(nullptr);
  engine_.begin_step("refining", 0);
  run({.fences = communities_, .seed = mix(seed)});
  parallel_ranges(engine_.workers(), graph_.size(), 8 * kBlockSize,
                  [&](size_t, Vertex begin, Vertex end) {
                    std::vector<Vertex> piece;
                    piece.reserve(end - begin);
                    known_.for_each({begin, end}, [&](Vertex vertex, Vertex place) {
                      piece.push_back(MovePlanner::group_of(vertex, totals_.data()[place]));
                    });
                    groups.write(known_[begin], piece);
                  });
}

}  // namespace windrow
