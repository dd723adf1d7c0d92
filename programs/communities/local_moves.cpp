#include "windrow/programs/communities/local_moves.h"

#include <cmath>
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
/// Refinement takes each gain as up to this share larger, at random.
constexpr double kNoise = 0.1;

/// Lists up to this long, as most are on a road map, need no table.
constexpr size_t kShortList = 4;

Vertex group_of(const Weight* totals, Vertex vertex) {
  const Weight total = totals[vertex];
  return total < 0 ? static_cast<Vertex>(~total) : vertex;
}

/// A table holds any chunk's lists, except a hub's. It is large enough that the shares of a hub's
/// communities come out about even.
size_t least_slots(const Engine& engine, uint64_t longest_list) {
  constexpr uint64_t kLeastCommunities = 63;
  return Tally::slots_for(std::max(
      std::min(longest_list, kBlocksInChunk * engine.graph().block_size - 1), kLeastCommunities));
}

}  // namespace

struct LocalMoves::Round {
  /// Null for all vertices.
  const Frontier* active = nullptr;
  Frontier* woken = nullptr;
  /// For refinement: a vertex looks only at neighbours in its own one of these communities.
  const Vertex* fences = nullptr;
  uint64_t seed = 0;
};

/// One thread's view of the graph, while it is in a chunk.
class LocalMoves::Worker {
 public:
  Worker(LocalMoves& level, size_t number, size_t slots)
      : level_(level), number_(number), tally_(level.engine_, slots) {}

  /// Appends the chunk's moves, and returns their gain in weight.
  template <bool kRefines>
  double plan(const Round& round, const Chunk& chunk, std::span<Move>& moves) {
    size_t count = 0;
    for (Vertex vertex = chunk.vertices.begin; vertex < chunk.vertices.end; ++vertex) {
      vertices_[count] = vertex;
      count += round.active == nullptr || round.active->contains(vertex) ? 1 : 0;
    }
    if (count == 0) return 0;
    round_ = round;
    chunk_ = chunk.vertices;
    for (Vertex i = 0; i < chunk_.size(); ++i)
      labels_[i] = stored_label<kRefines>(chunk_.begin + i);
    moves_ = moves.data();
    gain_ = 0;
    // A hub with more neighbours than the table holds is read once for each share of the
    // communities.
    const uint64_t most = std::min<uint64_t>(chunk.longest_list, level_.graph_.size());
    shares_ = most <= tally_.capacity() ? 1 : divide_up(most, tally_.capacity());
    for (share_ = 0; share_ < shares_; ++share_) {
      bool starts = true;
      level_.graph_.visit(
          number_, std::span(vertices_.data(), count), [&](const AdjacencyList& list) {
            if (kRefines && starts && list.last && !is_alone(list)) return;
            if (shares_ == 1 && starts && list.last && list.targets.size() - 1 < kShortList)
              return choose_among_few<kRefines>(list);
            if (std::exchange(starts, list.last))
              begin(list.last ? list.targets.size() : chunk.longest_list);
            add<kRefines>(list);
            if (list.last) choose<kRefines>(list.source);
          });
    }
    moves = {moves.data(), moves_};
    for (const Move& move : moves)
      change_of(move.to) = change_of(stored_label<kRefines>(move.vertex)) = {};
    if (round.woken != nullptr) wake_neighbors(moves);
    return gain_;
  }

 private:
  struct Choice {
    Vertex best = 0;
    double score = -HUGE_VAL;
    Weight to_own = 0;
  };

  struct Change {
    Vertex community = 0;
    Weight amount = 0;
  };

  /// As it was when the wave began.
  template <bool kRefines>
  [[nodiscard]] Vertex stored_label(Vertex vertex) const {
    return kRefines ? group_of(level_.totals_.data(), vertex) : level_.communities_[vertex];
  }

  template <bool kRefines>
  [[nodiscard]] auto labeller() const {
    return [chunk = chunk_, own = labels_.data(), all = level_.communities_,
            totals = level_.totals_.data()](Vertex vertex) {
      if (kRefines)
        return chunk.contains(vertex) ? own[vertex - chunk.begin] : group_of(totals, vertex);
      return *(chunk.contains(vertex) ? own + (vertex - chunk.begin) : all + vertex);
    };
  }

  /// What this chunk's moves have done to a community's total. Two communities may clash here, and
  /// the older change is then not seen.
  Change& change_of(Vertex community) { return changes_[community % changes_.size()]; }
  Weight total_of(Vertex community) {
    const Change& change = change_of(community);
    return level_.totals_[community] + (change.amount & -Weight{change.community == community});
  }
  void change_total(Vertex community, Weight amount) {
    Change& change = change_of(community);
    change = {community, (change.community == community ? change.amount : 0) + amount};
  }

  /// A quick test, which `choose` repeats for a list in pieces.
  bool is_alone(const AdjacencyList& list) {
    Weight degree = 0;
    const auto weight = level_.graph_.weigher(list);
    for (size_t i = 0; i < list.targets.size(); ++i) degree += weight(i);
    return total_of(list.source) == degree;
  }

  void begin(uint64_t edges) {
    tally_.begin(edges);
    degree_ = 0;
  }

  template <bool kRefines>
  void add(const AdjacencyList& list) {
    Weight degree = degree_;
    const Vertex* fences = round_.fences;
    const Vertex fence = kRefines ? fences[list.source] : 0;
    const auto entry = [&, list, all = level_.communities_, totals = level_.totals_.data(),
                        label_of = labeller<kRefines>(),
                        weight_of = level_.graph_.weigher(list)](size_t i) {
      if (i + 16 < list.targets.size()) {
        prefetch(all, list.targets[i + 16]);
        if (kRefines) prefetch(totals, list.targets[i + 16]);
      }
      const Vertex target = list.targets[i];
      const Weight weight = weight_of(i);
      degree += weight;
      const bool counts = (target != list.source) & (!kRefines || fences[target] == fence);
      return std::pair(label_of(target), weight & -Weight{counts});
    };
    if (shares_ == 1) {
      tally_.add(list.targets.size(), entry);
    } else {
      tally_.add(list.targets.size(), [&](size_t i) {
        const auto [community, weight] = entry(i);
        return std::pair(community, scale_down(mix(community), shares_) == share_ ? weight : 0);
      });
    }
    degree_ = degree;
  }

  [[nodiscard]] double pull_of(Weight degree) const {
    return level_.resolution_ * static_cast<double>(degree) / level_.whole_;
  }

  template <bool kRefines>
  double score_of(Vertex vertex, Vertex community, Weight weight, double pull) {
    const double score =
        static_cast<double>(weight) - pull * static_cast<double>(total_of(community));
    if (!kRefines) return score;
    const uint64_t chance = mix(round_.seed + (uint64_t{vertex} << 32 | community));
    return score * (1 + kNoise * 0x1p-64 * static_cast<double>(chance));
  }

  /// A tie goes to the vertex's own community, and then to the smallest.
  template <bool kRefines>
  void choose(Vertex vertex) {
    const Vertex own = labels_[vertex - chunk_.begin];
    const double pull = pull_of(degree_);
    Choice choice = share_ == 0 ? Choice{own} : choice_;
    tally_.drain([&](Vertex community, Weight weight) {
      const double score = score_of<kRefines>(vertex, community, weight, pull);
      if (community == own) {
        choice.to_own = weight;
      } else if (score > choice.score || (score == choice.score && community < choice.best)) {
        choice.best = community;
        choice.score = score;
      }
    });
    if (share_ + 1 < shares_) {
      choice_ = choice;
      return;
    }
    move_if_better<kRefines>(vertex, choice, pull);
  }

  /// The same choice for a short list. No branch depends on the list's length or its labels.
  template <bool kRefines>
  void choose_among_few(const AdjacencyList& list) {
    const Vertex vertex = list.source;
    const Vertex own = labels_[vertex - chunk_.begin];
    const auto label_of = labeller<kRefines>();
    const auto weight_of = level_.graph_.weigher(list);
    std::array<Vertex, kShortList> communities;
    std::array<Weight, kShortList> weights;
    Weight degree = 0;
    Choice choice{own};
#pragma GCC unroll 4
    for (size_t i = 0; i < kShortList; ++i) {
      const size_t edge = std::min(i, list.targets.size() - 1);
      const Vertex target = list.targets[edge];
      const Weight weight = weight_of(edge) & -Weight{edge == i};
      const bool counts =
          (target != vertex) & (!kRefines || round_.fences[target] == round_.fences[vertex]);
      degree += weight;
      communities[i] = label_of(target);
      choice.to_own += weight & -Weight{counts & (communities[i] == own)};
      weights[i] = weight & -Weight{counts & (communities[i] != own)};
    }
    if ((weights[0] | weights[1] | weights[2] | weights[3]) == 0) return;
    const double pull = pull_of(degree_ = degree);
    std::array<double, kShortList> scores;
#pragma GCC unroll 4
    for (size_t i = 0; i < kShortList; ++i) {
      Weight sum = 0;
#pragma GCC unroll 4
      for (size_t j = 0; j < kShortList; ++j)
        sum += weights[j] & -Weight{communities[j] == communities[i]};
      constexpr std::array<double, 2> kBar{0, -HUGE_VAL};
      scores[i] = score_of<kRefines>(vertex, communities[i], sum, pull) + kBar[sum == 0 ? 1 : 0];
    }
    choice.score = std::max(std::max(scores[0], scores[1]), std::max(scores[2], scores[3]));
    choice.best = UINT32_MAX;
#pragma GCC unroll 4
    for (size_t i = 0; i < kShortList; ++i)
      choice.best = std::min(choice.best, communities[i] | (0 - Vertex{scores[i] < choice.score}));
    move_if_better<kRefines>(vertex, choice, pull);
  }

  template <bool kRefines>
  void move_if_better(Vertex vertex, const Choice& choice, double pull) {
    const Vertex own = labels_[vertex - chunk_.begin];
    const Weight others = total_of(own) - degree_;
    const double gain =
        choice.score - (static_cast<double>(choice.to_own) - pull * static_cast<double>(others));
    if (!(gain > 0) || (kRefines && others != 0)) return;
    labels_[vertex - chunk_.begin] = choice.best;
    change_total(own, -degree_);
    change_total(choice.best, degree_);
    *moves_++ = {vertex, choice.best, degree_};
    gain_ += gain;
  }

  void wake_neighbors(std::span<const Move> moves) {
    std::ranges::transform(moves, vertices_.begin(), &Move::vertex);
    level_.graph_.visit(number_, std::span(vertices_.data(), moves.size()),
                        [&, label_of = labeller<false>(),
                         words = round_.woken->words().data()](const AdjacencyList& list) {
                          const Vertex label = label_of(list.source);
                          const auto weight = level_.graph_.weigher(list);
                          for (size_t i = 0; i < list.targets.size(); ++i) {
                            const Vertex target = list.targets[i];
                            if ((load_shared(words[target / 64]) >> target % 64 & 1) == 0 &&
                                label_of(target) != label && weight(i) != 0)
                              round_.woken->add_shared(target);
                          }
                        });
  }

  LocalMoves& level_;
  size_t number_;
  Tally tally_;
  Round round_{};
  Interval chunk_;
  std::array<Vertex, kBlockSize> vertices_{};
  std::array<Vertex, kBlockSize> labels_{};  // Of the chunk's vertices, after its moves so far.
  std::array<Change, 2 * kBlockSize> changes_{};
  Move* moves_ = nullptr;
  double gain_ = 0;
  uint64_t shares_ = 1;
  uint64_t share_ = 0;
  Weight degree_ = 0;  // Of the vertex whose list is being read.
  Choice choice_;
};

uint64_t LocalMoves::least_memory(const Engine& engine) {
  const uint64_t block_size = engine.graph().block_size;
  const uint64_t chunks =
      (engine.vertex_count() + 4 * engine.graph().arcs() / kBlocksInChunk) / block_size + 1;
  const uint64_t width = std::clamp<uint64_t>(chunks / kLeastWaves, 1, kWidestWave);
  const uint64_t slots = least_slots(engine, engine.vertex_count());
  return width * block_size * sizeof(Move) +
         std::min(engine.workers(), width) * slots * Tally::kBytesPerSlot;
}

LocalMoves::LocalMoves(Engine& engine, LevelGraph& graph, double resolution, Vertex* communities)
    : engine_(engine),
      graph_(graph),
      resolution_(resolution),
      communities_(communities),
      totals_(engine.memory().allocate<Weight>(graph.size())) {
  graph.load();
  weigh(communities);
}

void LocalMoves::weigh(const Vertex* labels) {
  struct Stretch {
    std::vector<Chunk> chunks;
    uint64_t edges = 0;
    Weight degrees = 0;
    Weight loops = 0;
    double squares = 0;
  };
  engine_.begin_step("weighing", 0);
  const uint64_t chunk_vertices = engine_.graph().block_size;
  const uint64_t chunk_edges = kBlocksInChunk * chunk_vertices;
  std::vector<Stretch> stretches(divide_up(graph_.size(), chunk_vertices));
  parallel_ranges(
      engine_.workers(), graph_.size(), chunk_vertices,
      [&](size_t worker, Vertex begin, Vertex end) {
        Stretch stretch;
        uint64_t in_chunk = chunk_edges;
        uint64_t edges = 0;
        Weight degree = 0;
        graph_.visit(worker, Interval{begin, end}, [&](const AdjacencyList& list) {
          const auto weight = graph_.weigher(list);
          for (size_t i = 0; i < list.targets.size(); ++i) {
            degree += weight(i);
            stretch.loops += list.targets[i] == list.source ? weight(i) : 0;
          }
          edges += list.targets.size();
          if (!list.last) return;
          // So a hub gets a chunk of its own.
          if (in_chunk + edges >= chunk_edges)
            stretch.chunks.push_back({{list.source, list.source}, in_chunk = 0});
          Chunk& chunk = stretch.chunks.back();
          chunk = {{chunk.vertices.begin, list.source + 1}, std::max(chunk.longest_list, edges)};
          in_chunk += edges;
          stretch.edges += std::exchange(edges, 0);
          stretch.degrees += degree;
          stretch.squares += static_cast<double>(degree) * static_cast<double>(degree);
          add_shared(totals_[labels != nullptr ? labels[list.source] : list.source],
                     std::exchange(degree, 0));
        });
        stretches[begin / chunk_vertices] = std::move(stretch);
      });
  if (!chunks_.empty()) return;
  Stretch all;
  for (const Stretch& stretch : stretches) {
    chunks_.insert(chunks_.end(), stretch.chunks.begin(), stretch.chunks.end());
    edges_ += stretch.edges;
    all = {{},
           0,
           all.degrees + stretch.degrees,
           all.loops + stretch.loops,
           all.squares + stretch.squares};
  }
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
  std::vector<std::unique_ptr<Worker>> workers;
  while (workers.size() < threads)
    workers.push_back(std::make_unique<Worker>(*this, workers.size(), slots));
  graph_.load();

  for (size_t wave = 0; wave < waves; ++wave) {
    const size_t count = divide_up(chunks_.size() - wave, waves);
    parallel_for(engine_.workers(), count, [&](size_t worker, uint64_t i) {
      const size_t chunk = wave + i * waves;
      moves[i] = room.span().subspan(i * chunk_vertices, 0);
      gains[chunk] = round.fences != nullptr
                         ? workers[worker]->plan<true>(round, chunks_[chunk], moves[i])
                         : workers[worker]->plan<false>(round, chunks_[chunk], moves[i]);
    });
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
                      piece[vertex - begin] = group_of(totals, vertex);
                    groups.write(begin, piece);
                  });
}

}  // namespace windrow
