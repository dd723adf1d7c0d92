// Louvain is Blondel, Guillaume, Lambiotte and Lefebvre's method: vertices move between
// communities, each community becomes a vertex of a coarser graph, and so on until nothing moves.
//
// Leiden is Traag, Waltman and van Eck's. It splits each community into connected groups, makes
// those the coarser graph's vertices, and starts them in their communities. It ends when each
// community is one vertex, so every community is connected.
#include <fmt/core.h>

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/vertex_windows.h"
#include "windrow/programs/communities/coarsening.h"
#include "windrow/programs/communities/list_dealer.h"
#include "windrow/programs/communities/local_moves.h"
#include "windrow/programs/communities/numbering.h"
#include "windrow/programs/communities/offers.h"
#include "windrow/programs/communities/saved_levels.h"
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

/// For so many `known` vertices. Of each other vertex, a rank has a bit in a few sets.
uint64_t memory_for(const Engine& engine, uint64_t known) {
  return known * kCommunityMemory.bytes + (engine.whole_vertex_count() - known) +
         LocalMoves::least_memory(engine);
}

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

/// Each known vertex in a community of its own.
VertexArray<Vertex> each_alone(Engine& engine, const Places& known) {
  auto communities = engine.memory().allocate<Vertex>(known.size());
  parallel_ranges(
      engine.workers(), known.bound(), 8 * kBlockSize, [&](size_t, Vertex begin, Vertex end) {
        known.for_each({begin, end},
                       [&](Vertex vertex, Vertex place) { communities[place] = vertex; });
      });
  return communities;
}

/// For values that are read only in order. They are in memory only on one machine whose
/// memory is ample.
VertexState<Vertex> spare_state(Engine& engine, Vertex size) {
  constexpr VertexMemory kAmple{4 * kCommunityMemory.bytes};
  if (!engine.graph().membership &&
      engine.graph().vertices * kAmple.bytes <=
          std::min(engine.workspace().memory.limit(), engine.reader().options().largest_state))
    return VertexState<Vertex>(engine.memory().allocate<Vertex>(size));
  return engine.paged_state<Vertex>(size);
}

/// Calls `change(value&)` for all of `state`, in parallel.
template <class Change>
void change_each(Engine& engine, VertexState<Vertex>& state, const Change& change) {
  parallel_ranges(
      engine.workers(), state.size(), 16 * kBlockSize, [&](size_t, Vertex begin, Vertex end) {
        std::vector<Vertex> room(state.in_memory() ? 0 : end - begin);
        const std::span values(state.in_memory() ? state.data() + begin : room.data(), end - begin);
        state.read(begin, room);
        std::ranges::for_each(values, change);
        state.write(begin, values);
      });
}

/// Climbs from one level to the next, until no vertex joins another.
class Climb {
 public:
  Climb(Engine& engine, const Team& team, Engine& finest, double scale, const Method& method)
      : engine_(engine),
        team_(team),
        method_(method),
        graph_(team.cluster() != nullptr ? deal_finest_graph(finest, team, scale)
                                         : LevelGraph(finest, scale)) {
    state_.finest = known_vertices(engine, team, graph_);
    if (team.cluster() != nullptr)
      engine.memory().require(method.name(), {}, memory_for(engine, state_.finest.size()));
    state_.communities = each_alone(engine, state_.finest);
    state_.members = spare_state(engine, state_.finest.size());
    write_range(engine, state_.members, 0, state_.communities.span());
  }

  /// Returns the modularity.
  double run() {
    SavedLevels levels(engine_, team_, method_.identity(), method_.refines, state_);
    if (levels.count() > 0) resume(levels);
    for (;; levels.next()) {
      const Places& known = state_.known();
      std::optional<LocalMoves> moves(std::in_place, engine_, team_, graph_, known,
                                      method_.resolution, state_.communities.data());
      const double modularity = moves->modularity_alone();
      const uint64_t edges = moves->edges();
      moves->settle();
      VertexState<Vertex> joined;
      if (method_.refines) {
        joined = spare_state(engine_, known.size());
        moves->refine(Random(method_.seed, levels.count()).next(), joined);
      }
      moves.reset();
      const VertexArray<Vertex> numbers = method_.refines
                                              ? loaded(engine_, std::exchange(joined, {}))
                                              : std::move(state_.communities);
      const Grouping groups{known, numbers.data(), number_groups(numbers.span())};
      if (groups.count == graph_.size()) return modularity;
      move_members_to(groups);
      Places coarse = descend(groups, edges);
      state_.communities =
          method_.refines ? communities_of(groups, coarse) : each_alone(engine_, coarse);
      state_.coarse = std::move(coarse);
    }
  }

  /// Call it once, after `run`.
  Labels labels() { return label_members(engine_, team_, std::move(state_)); }

 private:
  void resume(SavedLevels& levels) {
    state_.communities = {};
    VertexArray<Vertex> members = levels.members();
    write_range(engine_, state_.members, 0, members.span());
    state_.coarse =
        descend({state_.finest, members.data(), levels.vertices()}, 2 * engine_.graph().arcs());
    members = {};
    state_.communities =
        method_.refines ? levels.communities() : each_alone(engine_, *state_.coarse);
  }

  /// Makes the groups the current graph, and returns its known vertices.
  Places descend(const Grouping& groups, uint64_t edges) {
    LevelGraph coarse = coarsen(engine_, team_, graph_, groups, edges);
    graph_.release();
    graph_ = std::move(coarse);
    return known_vertices(engine_, team_, graph_);
  }

  /// Numbers the `groups` from 0, and returns how many there are. If refinement joined hardly any
  /// vertices, the groups are the connected pieces of the communities instead.
  Vertex number_groups(std::span<Vertex> groups) {
    const Vertex size = graph_.size();
    const Vertex count = renumber(engine_, team_, size, groups);
    if (!method_.refines || count < size - size / 16) return count;
    label_pieces(engine_, team_, graph_, state_.known(), state_.communities.data(), groups);
    return renumber(engine_, team_, size, groups);
  }

  void move_members_to(const Grouping& groups) {
    if (team_.cluster() == nullptr || !state_.coarse)
      return change_each(engine_, state_.members,
                         [groups](Vertex& member) { member = groups[member]; });
    const Places wanted(engine_, graph_.size(), [&](std::span<uint64_t> bits) {
      change_each(engine_, state_.members, [bits](Vertex member) { Places::mark(bits, member); });
    });
    const VertexArray<Vertex> numbers = collect_offers(
        engine_, team_, graph_.size(), wanted, [&](Interval vertices, std::span<Offer> offers) {
          for (Vertex i = 0; i < vertices.size(); ++i)
            offers[i] = {vertices.begin + i, groups[vertices.begin + i]};
        });
    change_each(engine_, state_.members, [&](Vertex& member) { member = numbers[wanted[member]]; });
  }

  /// For the `wanted` groups: the community that their vertices are in.
  VertexArray<Vertex> communities_of(const Grouping& groups, const Places& wanted) {
    const Vertex size = groups.known.bound();
    renumber(engine_, team_, size, state_.communities.span());
    return collect_offers(
        engine_, team_, size, wanted, [&](Interval vertices, std::span<Offer> offers) {
          for (Vertex i = 0, first = groups.known[vertices.begin]; i < vertices.size(); ++i)
            offers[i] = {groups.numbers[first + i], state_.communities[first + i]};
        });
  }

  Engine& engine_;
  const Team& team_;
  const Method& method_;
  LevelGraph graph_;
  Hierarchy state_;
};

void find_communities(ProgramRun& run, const Method& method) {
  Engine& engine = run.engine();
  engine.require_nonnegative_weights(method.name());
  engine.memory().require(
      method.name(), {},
      memory_for(engine, engine.vertex_count()) +
          AdjacencyLists::least_memory(engine.workspace(), engine.reader().store(), true));
  Communities found;
  {
    const GraphView finest = GraphView::undirected(engine, true);
    const double scale = integer_scale(*finest, method.name());
    const Team team(engine);
    engine.placement().alone([&] {
      Climb climb(engine, team, *finest, scale, method);
      found.modularity = climb.run();
      found.labels = climb.labels();
    });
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
