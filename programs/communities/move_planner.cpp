#include "windrow/programs/communities/move_planner.h"

#include <array>
#include <cmath>

#include "windrow/base/interrupt.h"
#include "windrow/base/random.h"
#include "windrow/base/shared.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/io/spill_streams.h"

namespace windrow {
namespace {

// Two ways to find a vertex's place and a community's total. Loops copy them into registers.

/// Where all vertices are known.
struct DirectLookup {
  explicit DirectLookup(const MovePlanner::Level& level) : totals(level.totals->data()) {}

  [[nodiscard]] static Vertex place(Vertex vertex) { return vertex; }
  [[nodiscard]] Weight total(Vertex community) const { return totals[community]; }

  const Weight* totals;
};

struct SparseLookup {
  explicit SparseLookup(const MovePlanner::Level& level)
      : known(level.known), all(level.totals), totals(all->data()) {}

  [[nodiscard]] Vertex place(Vertex vertex) const { return (*known)[vertex]; }
  [[nodiscard]] Weight total(Vertex community) const { return (*all)[community]; }

  const Places* known;
  const CommunityTotals* all;
  const Weight* totals;
};

/// In refinement, the totals have the places of the known vertices. The inlining of its functions
/// is fixed where the compiler's own choice was measured to be slower.
template <bool kRefines, class Lookup>
class Planner final : public MovePlanner {
 public:
  Planner(Engine& engine, const Level& level, const Round& round, size_t number, size_t slots)
      : workspace_(engine.workspace()),
        level_(level),
        lookup_(level),
        round_(round),
        number_(number),
        tally_(engine, slots) {}

  double plan(const Chunk& chunk, std::span<Move>& moves) override {
    size_t count = 0;
    for (Vertex vertex = chunk.vertices.begin; vertex < chunk.vertices.end; ++vertex) {
      vertices_[count] = vertex;
      count += round_.active == nullptr || round_.active->contains(vertex) ? 1 : 0;
    }
    if (count == 0) return 0;
    chunk_ = chunk.vertices;
    for (Vertex i = 0; i < chunk_.size(); ++i) labels_[i] = stored_label(chunk_.begin + i);
    moves_ = moves.data();
    gain_ = 0;
    const uint64_t most = std::min<uint64_t>(chunk.longest_list, level_.graph->size());
    if (most > tally_.capacity()) {
      plan_hub(vertices_[0], divide_up(most, tally_.capacity()));
    } else {
      plan_each(std::span(vertices_.data(), count), chunk.longest_list);
    }
    moves = {moves.data(), moves_};
    for (const Move& move : moves) change_of(move.to) = change_of(stored_label(move.vertex)) = {};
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

  /// A sum that has left the table.
  struct [[gnu::packed]] PartialSum {
    Vertex community;
    Weight weight;
  };

  void plan_each(std::span<const Vertex> vertices, uint64_t longest_list) {
    bool starts = true;
    level_.graph->visit(number_, vertices, [&](const AdjacencyList& list) {
      if (kRefines && starts && list.last && !is_alone(list)) return;
      if (starts && list.last && list.targets.size() - 1 < kShortList)
        return choose_among_few(list);
      if (std::exchange(starts, list.last)) begin(list.last ? list.targets.size() : longest_list);
      add(list);
      if (list.last) choose(list.source);
    });
  }

  /// For a vertex that may have more communities around it than the table holds. Whenever the table
  /// is full, its sums go to disk, by the share of the communities. Then each share is added up.
  void plan_hub(Vertex hub, uint64_t shares) {
    std::optional<SpillStreams> sums;
    const auto empty_table = [&] {
      if (!sums) {
        const uint64_t memory = workspace_.memory.grant({Priority::kMajor}) / workspace_.threads;
        sums.emplace(workspace_, shares, std::clamp<uint64_t>(memory / shares, 1, 64 * kKiB));
      }
      tally_.drain([&](Vertex community, Weight weight) {
        sums->write(scale_down(mix(community), shares), bytes_of(PartialSum{community, weight}));
      });
    };
    begin(tally_.capacity());
    level_.graph->visit(number_, std::span(&hub, 1), [&](const AdjacencyList& list) {
      const size_t step = tally_.capacity() / 2;
      for (size_t first = 0; first < list.targets.size(); first += step) {
        if (tally_.size() > step) empty_table();
        add(list.piece(first, first + step));
      }
    });
    if (!sums) return choose(hub);
    empty_table();
    Choice choice{labels_[hub - chunk_.begin]};
    for (uint64_t share = 0; share < shares; ++share) {
      check_interrupt();
      tally_.add(sums->rewind(share) / sizeof(PartialSum), [&](size_t) {
        const auto sum = sums->read_value<PartialSum>(share);
        return std::pair(Vertex{sum.community}, Weight{sum.weight});
      });
      choice = best_in_table(hub, choice);
    }
    move_if_better(hub, choice, pull_of(degree_));
  }

  /// As it was when the wave began.
  [[nodiscard]] Vertex stored_label(Vertex vertex) const {
    const Vertex place = lookup_.place(vertex);
    return kRefines ? group_of(vertex, lookup_.totals[place]) : level_.communities[place];
  }

  [[nodiscard]] auto labeller() const {
    return [chunk = chunk_, own = labels_.data(), all = level_.communities,
            lookup = lookup_](Vertex vertex) {
      if (kRefines)
        return chunk.contains(vertex) ? own[vertex - chunk.begin]
                                      : group_of(vertex, lookup.totals[lookup.place(vertex)]);
      return *(chunk.contains(vertex) ? own + (vertex - chunk.begin) : all + lookup.place(vertex));
    };
  }

  /// What this chunk's moves have done to a community's total. Two communities may clash here, and
  /// the older change is then not seen.
  Change& change_of(Vertex community) { return changes_[community % changes_.size()]; }
  Weight total_of(Vertex community) {
    const Change& change = change_of(community);
    return lookup_.total(community) + (change.amount & -Weight{change.community == community});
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

  void add(const AdjacencyList& list) {
    Weight degree = degree_;
    const Vertex* fences = round_.fences;
    const Vertex fence = kRefines ? fences[lookup_.place(list.source)] : 0;
    const auto entry = [&, list, all = level_.communities, lookup = lookup_, label_of = labeller(),
                        weight_of = level_.graph->weigher(list)](size_t i) {
      if (i + 16 < list.targets.size()) {
        const Vertex ahead = lookup.place(list.targets[i + 16]);
        prefetch(all, ahead);
        if (kRefines) prefetch(lookup.totals, ahead);
      }
      const Vertex target = list.targets[i];
      const Weight weight = weight_of(i);
      degree += weight;
      const bool counts =
          (target != list.source) & (!kRefines || fences[lookup.place(target)] == fence);
      return std::pair(label_of(target), weight & -Weight{counts});
    };
    tally_.add(list.targets.size(), entry);
    degree_ = degree;
  }

  [[nodiscard]] double pull_of(Weight degree) const {
    return level_.resolution * static_cast<double>(degree) / level_.whole;
  }

  double score_of(Vertex vertex, Vertex community, Weight weight, double pull) {
    const double score =
        static_cast<double>(weight) - pull * static_cast<double>(total_of(community));
    if (!kRefines) return score;
    const uint64_t chance = mix(round_.seed + (uint64_t{vertex} << 32 | community));
    return score * (1 + kNoise * 0x1p-64 * static_cast<double>(chance));
  }

  /// Empties the table. A tie goes to the vertex's own community, and then to the smallest.
  Choice best_in_table(Vertex vertex, Choice choice) {
    const Vertex own = labels_[vertex - chunk_.begin];
    const double pull = pull_of(degree_);
    tally_.drain([&](Vertex community, Weight weight) {
      const double score = score_of(vertex, community, weight, pull);
      if (community == own) {
        choice.to_own = weight;
      } else if (score > choice.score || (score == choice.score && community < choice.best)) {
        choice.best = community;
        choice.score = score;
      }
    });
    return choice;
  }

  void choose(Vertex vertex) {
    const Choice choice = best_in_table(vertex, {labels_[vertex - chunk_.begin]});
    move_if_better(vertex, choice, pull_of(degree_));
  }

  /// The same choice for a short list. No branch depends on the list's length or its labels.
  [[gnu::noinline]] void choose_among_few(const AdjacencyList& list) {
    const Vertex vertex = list.source;
    const Vertex own = labels_[vertex - chunk_.begin];
    const auto label_of = labeller();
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
          (target != vertex) & (!kRefines || round_.fences[lookup_.place(target)] ==
                                                 round_.fences[lookup_.place(vertex)]);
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
      scores[i] = score_of(vertex, communities[i], sum, pull) + kBar[sum == 0 ? 1 : 0];
    }
    choice.score = std::max(std::max(scores[0], scores[1]), std::max(scores[2], scores[3]));
    choice.best = UINT32_MAX;
#pragma GCC unroll 4
    for (size_t i = 0; i < kShortList; ++i)
      choice.best = std::min(choice.best, communities[i] | (0 - Vertex{scores[i] < choice.score}));
    move_if_better(vertex, choice, pull);
  }

  [[gnu::always_inline]] void move_if_better(Vertex vertex, const Choice& choice, double pull) {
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

  [[gnu::noinline]] void wake_neighbors(std::span<const Move> moves) {
    std::ranges::transform(moves, vertices_.begin(), &Move::vertex);
    level_.graph->visit(number_, std::span(vertices_.data(), moves.size()),
                        [&, label_of = labeller(),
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

  Workspace& workspace_;
  Level level_;
  Lookup lookup_;
  Round round_;
  size_t number_;
  Tally tally_;
  Interval chunk_;
  std::array<Vertex, kBlockSize> vertices_{};
  std::array<Vertex, kBlockSize> labels_{};  // Of the chunk's vertices, after its moves so far.
  std::array<Change, 2 * kBlockSize> changes_{};
  Move* moves_ = nullptr;
  double gain_ = 0;
  Weight degree_ = 0;  // Of the vertex whose list is being read.
};

template <class Lookup>
std::unique_ptr<MovePlanner> planner_with(Engine& engine, const MovePlanner::Level& level,
                                          const MovePlanner::Round& round, size_t number,
                                          size_t slots) {
  if (round.fences != nullptr)
    return std::make_unique<Planner<true, Lookup>>(engine, level, round, number, slots);
  return std::make_unique<Planner<false, Lookup>>(engine, level, round, number, slots);
}

}  // namespace

std::unique_ptr<MovePlanner> MovePlanner::make(Engine& engine, const Level& level,
                                               const Round& round, size_t number, size_t slots) {
  return level.known->is_whole() ? planner_with<DirectLookup>(engine, level, round, number, slots)
                                 : planner_with<SparseLookup>(engine, level, round, number, slots);
}

}  // namespace windrow
