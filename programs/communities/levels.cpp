// Louvain is Blondel, Guillaume, Lambiotte and Lefebvre's method: vertices move between
// communities, each community becomes a vertex of a coarser graph, and so on until nothing moves.
//
// Leiden is Traag, Waltman and van Eck's. It splits each community into connected groups, makes
// those the coarser graph's vertices, and starts them in their communities. It ends when each
// community is one vertex, so every community is connected.
#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/vertex_windows.h"
#include "windrow/programs/analytics/forest.h"
#include "windrow/programs/analytics/labels.h"
#include "windrow/programs/communities/coarsening.h"
#include "windrow/programs/communities/list_dealer.h"
#include "windrow/programs/communities/local_moves.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

struct Method {
  bool refines = false;
  double resolution = 1;
  uint64_t seed = 1;

  [[nodiscard]] std::string name() const { return refines ? "leiden" : "louvain"; }
  [[nodiscard]] std::string identity() const {
    return fmt::format("{}, resolution {}", name(), resolution) +
           (refines ? fmt::format(", seed {}", seed) : "");
  }
};

/// A community, its total and some sets, and room to sort the edges of the next level.
constexpr VertexMemory kCommunityMemory{sizeof(Vertex) + LocalMoves::kBytesPerVertex + 3};

struct Communities {
  Labels labels;
  double modularity = 0;
};

/// A power of two that takes the sum of all weights to about 2^50.
double integer_scale(Engine& graph, const std::string& program) {
  if (!graph.weighted()) return 1;
  auto degrees = graph.vertex_state<double>();
  read_out_weights(graph, degrees);
  const double whole =
      graph.for_each_vertex([](Vertex, double degree) { return degree; }, std::as_const(degrees));
  if (!std::isfinite(whole))
    throw InputError("the weights are too large for " + program +
                     "'s sums; rescale them, or pass " + switch_on("unweighted"));
  return whole == 0 ? 1 : std::ldexp(1, std::min(50 - std::ilogb(whole), 1000));
}

/// Numbers the different `labels`, which are below their count, from 0 in their order. Returns how
/// many there are.
Vertex renumber(Engine& engine, std::span<Vertex> labels) {
  const auto used = engine.memory().allocate<uint64_t>(divide_up(labels.size(), 64));
  const auto before = engine.memory().allocate<Vertex>(used.size());
  parallel_each(engine.workers(), labels.size(), [labels, words = used.data()](Vertex vertex) {
    set_shared_bits(words[labels[vertex] / 64], uint64_t{1} << labels[vertex] % 64);
  });
  Vertex count = 0;
  for (size_t word = 0; word < used.size(); ++word)
    before[word] = std::exchange(count, count + std::popcount(used[word]));
  parallel_each(engine.workers(), labels.size(),
                [labels, words = used.data(), starts = before.data()](Vertex vertex) {
                  const Vertex label = labels[vertex];
                  labels[vertex] = starts[label / 64] +
                                   std::popcount(words[label / 64] & ~(UINT64_MAX << label % 64));
                });
  return count;
}

void fill_with_places(Engine& engine, std::span<Vertex> values) {
  parallel_each(engine.workers(), values.size(), [values](Vertex place) { values[place] = place; });
}

/// For values that are read only in order. They are in memory only where it is ample, and
/// not on several ranks, which all have them.
VertexState<Vertex> spare_state(Engine& engine, Vertex size) {
  constexpr VertexMemory kAmple{4 * kCommunityMemory.bytes};
  if (!engine.graph().membership &&
      engine.graph().vertices * kAmple.bytes <=
          std::min(engine.workspace().memory.limit(), engine.reader().options().largest_state))
    return VertexState<Vertex>(engine.memory().allocate<Vertex>(size));
  return engine.paged_state<Vertex>(size);
}

/// Calls `change(vertex, value&)` for all of `state`, in parallel.
template <class Change>
void change_each(Engine& engine, VertexState<Vertex>& state, const Change& change) {
  parallel_ranges(
      engine.workers(), state.size(), 16 * kBlockSize, [&](size_t, Vertex begin, Vertex end) {
        std::vector<Vertex> room(state.in_memory() ? 0 : end - begin);
        const std::span values(state.in_memory() ? state.data() + begin : room.data(), end - begin);
        state.read(begin, room);
        for (Vertex i = 0; i < values.size(); ++i) change(begin + i, values[i]);
        state.write(begin, values);
      });
}

VertexArray<Vertex> loaded(Engine& engine, const VertexState<Vertex>& state) {
  auto values = engine.memory().allocate<Vertex>(state.size());
  read_range(engine, state, 0, values.span());
  return values;
}

/// The state of a run from one level to the next.
class Climb {
 public:
  Climb(Engine& engine, const Team& team, Engine& finest, double scale, const Method& method)
      : engine_(engine),
        team_(team),
        method_(method),
        count_(engine.whole_vertex_count()),
        communities_(engine.memory().allocate<Vertex>(count_)),
        graph_(team.cluster() != nullptr ? deal_finest_graph(finest, team, scale)
                                         : LevelGraph(finest, scale)),
        members_(spare_state(engine, count_)) {
    change_each(engine, members_, [](Vertex vertex, Vertex& member) { member = vertex; });
    fill_with_places(engine, communities_.span());
  }

  Communities run() {
    // All ranks have the same state, so rank 0 alone saves it.
    Buffer<Vertex> nothing;
    Buffer<Vertex>& saved = method_.refines ? communities_ : nothing;
    std::optional<Iterations> levels;
    if (team_.is_first()) levels.emplace(engine_, method_.identity(), members_, count_, saved);
    uint64_t level = levels ? levels->count() : 0;
    team_.copy_from_first([&](Archive& archive) {
      persist(archive, level);
      if (level == 0) return;
      persist(archive, members_);
      persist(archive, count_);
      persist(archive, saved);
    });
    if (level > 0) descend(loaded(engine_, members_).data(), 2 * engine_.graph().arcs());
    for (;; ++level) {
      std::optional<LocalMoves> moves(std::in_place, engine_, team_, graph_, method_.resolution,
                                      communities_.data());
      const double modularity = moves->modularity_alone();
      const uint64_t edges = moves->edges();
      moves->settle();
      VertexState<Vertex> joined;
      if (method_.refines) {
        joined = spare_state(engine_, graph_.size());
        moves->refine(Random(method_.seed, level).next(), joined);
      }
      moves.reset();
      const Buffer<Vertex> refined =
          method_.refines ? connected_groups(std::move(joined)) : Buffer<Vertex>();
      const Vertex* const groups = method_.refines ? refined.data() : communities_.data();
      if (!method_.refines) count_ = renumber(engine_, communities_.first(graph_.size()));
      if (count_ == graph_.size()) return {labels(), modularity};

      change_each(engine_, members_, [groups](Vertex, Vertex& member) { member = groups[member]; });
      if (method_.refines) pass_communities_to(groups);
      if (levels) levels->next();
      descend(groups, edges);
    }
  }

 private:
  void descend(const Vertex* groups, uint64_t edges) {
    LevelGraph coarse = coarsen(engine_, team_, graph_, groups, count_, edges);
    graph_.release();
    graph_ = std::move(coarse);
    if (!method_.refines) fill_with_places(engine_, communities_.first(count_));
  }

  /// Numbers the groups that refinement made, and sets `count_`. If it joined hardly any vertices,
  /// the groups are the connected pieces of the communities instead.
  Buffer<Vertex> connected_groups(VertexState<Vertex> joined) {
    const Vertex size = graph_.size();
    auto groups = loaded(engine_, std::exchange(joined, {}));
    count_ = renumber(engine_, groups.span());
    if (count_ < size - size / 16) return groups;
    Forest::find_roots(engine_, 0, groups.span(), [&](Forest forest) {
      team_.for_each_stretch(size, [&](size_t worker, Interval vertices) {
        graph_.visit(worker, vertices, [&](const AdjacencyList& list) {
          const auto weight = graph_.weigher(list);
          for (size_t i = 0; i < list.targets.size(); ++i) {
            if (communities_[list.targets[i]] == communities_[list.source] && weight(i) != 0)
              forest.unite(list.source, list.targets[i]);
          }
        });
      });
      team_.trade<Vertex>(groups.span(), [&](Vertex vertex, Vertex parent) {
        expect_well_formed(parent < size);
        forest.unite(vertex, parent);
      });
    });
    count_ = renumber(engine_, groups.span());
    return groups;
  }

  /// Starts each group in the community of its vertices.
  void pass_communities_to(const Vertex* groups) {
    renumber(engine_, communities_.first(graph_.size()));
    const auto of_groups = engine_.memory().allocate<Vertex>(count_);
    parallel_each(engine_.workers(), graph_.size(),
                  [groups, to = of_groups.data(), from = communities_.data()](Vertex vertex) {
                    store_shared(to[groups[vertex]], from[vertex]);
                  });
    std::ranges::copy(of_groups, communities_.begin());
  }

  /// For the vertices of this rank's part.
  Labels labels_of_part() {
    const std::span<Vertex> smallest = communities_.first(count_);
    std::ranges::fill(smallest, kNoVertex);
    VertexArray<Vertex> own = load_whole_numbers(engine_);
    ColumnReader<uint64_t> id_indexes(engine_.workspace(), engine_.reader().store(),
                                      StoreFile::kIdIndexes);
    for (Vertex& vertex : own) {
      vertex = members_.get(vertex);
      smallest[vertex] = std::min(smallest[vertex], static_cast<Vertex>(id_indexes.next()));
    }
    team_.trade<Vertex>(smallest, [&](size_t community, Vertex label) {
      smallest[community] = std::min(smallest[community], label);
    });
    for (Vertex& vertex : own) vertex = smallest[vertex];
    return Labels(std::move(own));
  }

  Labels labels() {
    if (team_.cluster() != nullptr) return labels_of_part();
    Vertex* const roots = communities_.data();
    std::fill_n(roots, count_, UINT32_MAX);
    auto all = loaded(engine_, std::exchange(members_, {}));
    Vertex* const members = all.data();
    parallel_each(engine_.workers(), all.size(),
                  [=](Vertex vertex) { lower_shared(roots[members[vertex]], vertex); });
    parallel_each(engine_.workers(), all.size(),
                  [=](Vertex vertex) { members[vertex] = roots[members[vertex]]; });
    return smallest_id_labels(engine_, std::move(all));
  }

  Engine& engine_;
  const Team& team_;
  const Method& method_;
  Vertex count_;                     // The vertices of the next graph.
  VertexArray<Vertex> communities_;  // Of the current graph's vertices.
  LevelGraph graph_;
  VertexState<Vertex> members_;  // Each finest vertex's place in the current graph.
};

void find_communities(ProgramRun& run, const Method& method) {
  Engine& engine = run.engine();
  engine.require_nonnegative_weights(method.name());
  const uint64_t elsewhere = engine.whole_vertex_count() - engine.vertex_count();
  engine.memory().require(
      method.name(), kCommunityMemory,
      elsewhere * kCommunityMemory.bytes + LocalMoves::least_memory(engine) +
          AdjacencyLists::least_memory(engine.workspace(), engine.reader().store(), true));
  Communities found;
  {
    const GraphView finest = GraphView::undirected(engine, true);
    const double scale = integer_scale(*finest, method.name());
    const Team team(engine);
    engine.placement().alone([&] { found = Climb(engine, team, *finest, scale, method).run(); });
  }
  run.record("modularity", found.modularity);
  write_groups(run, std::move(found.labels), "communities",
               fmt::format(", modularity {:.6f}", found.modularity));
}

BuiltinProgram community_program(bool refines, const std::string& summary,
                                 const std::string& definition) {
  const auto method = std::make_shared<Method>(Method{refines});
  ProgramOptions options{{"resolution", "Higher gives smaller communities", method->resolution}};
  if (refines) options.emplace_back("seed", "The seed of the random choices", method->seed);
  return {.name = method->name(),
          .summary = summary,
          .description = "The smallest id in the vertex's community, " + definition +
                         " It also reports the modularity. Direction is ignored, and the weights "
                         "of edges both ways add up. "
                         "Vertices are visited in the store's order, so a store with another order "
                         "can give other communities.",
          .examples = "  windrow run " + method->name() + " graph -o communities.tsv",
          .options = options,
          .columns = {{"community", CellKind::kIdIndex}},
          .memory = kCommunityMemory,
          .work = "For each level, a few passes, and a sort if the next level does not fit",
          .checkpoints = "between levels",
          .on_ranks = OnRanks::kDivided,
          .check =
              [method] {
                if (!(method->resolution >= 0 && std::isfinite(method->resolution)))
                  throw UsageError(option("resolution") + " must be 0 or more");
              },
          .run = [method](ProgramRun& run) { find_communities(run, *method); }};
}

}  // namespace

BuiltinProgram louvain_program() {
  return community_program(false, "Communities of high modularity", "by the Louvain method.");
}

BuiltinProgram leiden_program() {
  return community_program(true, "Connected communities of high modularity",
                           "by the Leiden method. Every community is connected.");
}

}  // namespace windrow
