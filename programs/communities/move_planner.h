#pragma once

#include <array>
#include <cmath>

#include "windrow/base/random.h"
#include "windrow/base/shared.h"
#include "windrow/programs/communities/level_graph.h"
#include "windrow/programs/communities/tally.h"

namespace windrow {

/// Chooses a community for each vertex of a chunk, on one thread. It sees its own moves, and the
/// other vertices as they were when it began the chunk. It changes none of them.
class MovePlanner {
 public:
  struct Level {
    LevelGraph* graph;
    const Vertex* communities;
    /// Of the degrees in each community. In refinement, a vertex that has joined a group has
    /// `~group`.
    const Weight* totals;
    double resolution;
    double whole;  ///< All degrees.
  };

  struct Round {
    /// Null for all vertices.
    const Frontier* active = nullptr;
    /// Gets the neighbours of the vertices that move.
    Frontier* woken = nullptr;
    /// For refinement: a vertex looks only at neighbours in its own one of these communities.
    const Vertex* fences = nullptr;
    uint64_t seed = 0;
  };

  /// At most `kBlockSize` vertices.
  struct Chunk {
    Interval vertices;
    uint64_t longest_list;
  };

  struct Move {
    Vertex vertex;
    Vertex to;
    Weight degree;
  };

  /// For the worker of this `number`, with a table of so many `slots`.
  MovePlanner(Engine& engine, const Level& level, const Round& round, size_t number, size_t slots)
      : level_(level), round_(round), number_(number), tally_(engine, slots) {}

  static Vertex group_of(const Weight* totals, Vertex vertex) {
    const Weight total = totals[vertex];
    return total < 0 ? static_cast<Vertex>(~total) : vertex;
  }

  /// Appends the chunk's moves, and returns their gain in weight.
  template <bool kRefines>
  double plan(const Chunk& chunk, std::span<Move>& moves) {
    size_t count = 0;
    for (Vertex vertex = chunk.vertices.begin; vertex < chunk.vertices.end; ++vertex) {
      vertices_[count] = vertex;
      count += round_.active == nullptr || round_.active->contains(vertex) ? 1 : 0;
    }
    if (count == 0) return 0;
    chunk_ = chunk.vertices;
    for (Vertex i = 0; i < chunk_.size(); ++i)
      labels_[i] = stored_label<kRefines>(chunk_.begin + i);
    moves_ = moves.data();
    gain_ = 0;
    // A hub with more neighbours than the table holds is read once for each share of the
    // communities.
    const uint64_t most = std::min<uint64_t>(chunk.longest_list, level_.graph->size());
    shares_ = most <= tally_.capacity() ? 1 : divide_up(most, tally_.capacity());
    for (share_ = 0; share_ < shares_; ++share_) {
      bool starts = true;
      level_.graph->visit(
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
    if (round_.woken != nullptr) wake_neighbors(moves);
    return gain_;
  }

 private:
  /// Refinement takes each gain as up to this share larger, at random.
  static constexpr double kNoise = 0.1;
  /// Lists up to this long, as most are on a road map, need no table.
  static constexpr size_t kShortList = 4;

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
    return kRefines ? group_of(level_.totals, vertex) : level_.communities[vertex];
  }

  template <bool kRefines>
  [[nodiscard]] auto labeller() const {
    return [chunk = chunk_, own = labels_.data(), all = level_.communities,
            totals = level_.totals](Vertex vertex) {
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
    return level_.totals[community] + (change.amount & -Weight{change.community == community});
  }
  void change_total(Vertex community, Weight amount) {
    Change& change = change_of(community);
    change = {community, (change.community == community ? change.amount : 0) + amount};
  }

  /// A quick test, which `choose` repeats for a list in pieces.
  bool is_alone(const AdjacencyList& list) {
    Weight degree = 0;
    const auto weight = level_.graph->weigher(list);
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
    const auto entry = [&, list, all = level_.communities, totals = level_.totals,
                        label_of = labeller<kRefines>(),
                        weight_of = level_.graph->weigher(list)](size_t i) {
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
    return level_.resolution * static_cast<double>(degree) / level_.whole;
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
    const auto weight_of = level_.graph->weigher(list);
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
    level_.graph->visit(number_, std::span(vertices_.data(), moves.size()),
                        [&, label_of = labeller<false>(),
                         words = round_.woken->words().data()](const AdjacencyList& list) {
                          const Vertex label = label_of(list.source);
                          const auto weight = level_.graph->weigher(list);
                          for (size_t i = 0; i < list.targets.size(); ++i) {
                            const Vertex target = list.targets[i];
                            if ((load_shared(words[target / 64]) >> target % 64 & 1) == 0 &&
                                label_of(target) != label && weight(i) != 0)
                              round_.woken->add_shared(target);
                          }
                        });
  }

  Level level_;
  Round round_;
  size_t number_;
  Tally tally_;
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

}  // namespace windrow
