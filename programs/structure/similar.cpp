// Returns, for each vertex, the others that share the most of its neighbours.
//
// A *wedge* is a path of two edges. For each vertex in turn, it counts the wedges that lead to
// every other, scores those, and keeps the best. A vertex with d neighbours is the middle of d²
// wedges, so hubs decide the cost. The measures are those of Liben-Nowell and Kleinberg (2003).
#include <fmt/core.h>

#include <cmath>
#include <deque>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/analytics/simple_degrees.h"
#include "windrow/programs/cost_note.h"
#include "windrow/programs/source_choice.h"
#include "windrow/programs/structure/wedge_tally.h"

namespace windrow {
namespace {

enum class Likeness { kJaccard, kCosine, kAdamicAdar };

struct SimilarOptions {
  SourceChoice sources;
  Likeness metric = Likeness::kJaccard;
  uint64_t top = 10;
  std::optional<uint64_t> max_degree;
};

struct Match {
  double score;
  Vertex id_index;

  /// The better one comes first.
  bool operator<(const Match& other) const {
    return score != other.score ? score > other.score : id_index < other.id_index;
  }
};

/// What all threads read.
struct WedgeGraph {
  AdjacencyLists& lists;
  const uint32_t* degrees;
  const Vertex* id_indexes;
  Vertex vertices;
  Likeness metric;
  uint64_t max_degree;

  [[nodiscard]] bool is_middle(Vertex vertex) const {
    return degrees[vertex] >= 2 && degrees[vertex] <= max_degree;
  }

  /// Calls `visit` for each neighbour through which wedges lead on.
  template <class Visit>
  void for_each_middle(size_t worker, Vertex vertex, const Visit& visit) const {
    lists.visit(worker, std::span(&vertex, 1), [&](const AdjacencyList& list) {
      for (const Vertex middle : list.targets) {
        if (middle != vertex && is_middle(middle)) visit(middle);
      }
    });
  }
};

/// Finds the matches of one vertex after another, on one thread.
class alignas(64) Matcher {
 public:
  Matcher(const WedgeGraph& graph, size_t worker, MemoryBudget& memory, uint64_t most_middles,
          uint64_t table_bytes)
      : graph_(graph),
        worker_(worker),
        middles_(memory, most_middles),
        tally_(memory, table_bytes, graph.vertices) {}

  /// Writes the best to the start of `best`, in order, and returns how many there are.
  size_t match(Vertex vertex, std::span<Match> best) {
    size_t middles = 0;
    uint64_t wedges = 0;
    graph_.for_each_middle(worker_, vertex, [&](Vertex middle) {
      middles_[middles++] = middle;
      wedges += graph_.degrees[middle] + 1;
    });
    size_t count = 0;
    const uint64_t width = tally_.prepare(wedges);
    for (uint64_t first = 0; first < graph_.vertices; first += width) {
      if (wedges > kBlockSize) check_interrupt();
      count_wedges(middles_.first(middles), first, first + width);
      tally_.drain([&](Vertex other, double sum) {
        if (other != vertex) count = keep_if_good(best, count, score(vertex, other, sum), other);
      });
    }
    return count;
  }

 private:
  /// Those that end in a window of vertices.
  void count_wedges(std::span<const Vertex> middles, uint64_t first, uint64_t end) {
    graph_.lists.visit(worker_, middles, [&](const AdjacencyList& list) {
      std::span<const Vertex> ends = list.targets;
      if (first > 0 || end < graph_.vertices)
        ends = {std::ranges::lower_bound(ends, first), std::ranges::lower_bound(ends, end)};
      const double value =
          graph_.metric == Likeness::kAdamicAdar ? 1 / std::log(graph_.degrees[list.source]) : 1;
      tally_.add(ends, list.source, value);
    });
  }

  [[nodiscard]] double score(Vertex vertex, Vertex other, double sum) const {
    if (graph_.metric == Likeness::kAdamicAdar) return sum;
    const double own = graph_.degrees[vertex];
    const double theirs = graph_.degrees[other];
    return sum /
           (graph_.metric == Likeness::kJaccard ? own + theirs - sum : std::sqrt(own * theirs));
  }

  /// The first `count` of `best` are a heap with the worst on top. Returns their new number.
  [[nodiscard]] size_t keep_if_good(std::span<Match> best, size_t count, double score,
                                    Vertex other) const {
    if (count == best.size() && score < best[0].score) return count;
    const Match match{score, graph_.id_indexes[other]};
    if (count == best.size()) {
      if (best[0] < match) return count;
      std::pop_heap(best.data(), best.data() + count--);
    }
    best[count] = match;
    std::push_heap(best.data(), best.data() + count + 1);
    return count + 1;
  }

  const WedgeGraph& graph_;
  size_t worker_;
  Buffer<Vertex> middles_;
  WedgeTally tally_;
};

/// Says what the wedges will cost if that is much, and names a limit on the degree that makes it
/// little.
void forewarn_of_wedges(const Engine& engine, const WedgeGraph& graph, const Sources& sources) {
  // By the number of bits in the degree of their middle, less 1.
  std::array<double, 33> wedges{};
  const auto add = [&](Vertex middle, double times) {
    wedges[std::bit_width(graph.degrees[middle] - 1)] += times * graph.degrees[middle];
  };
  if (sources.size == graph.vertices) {
    for (Vertex vertex = 0; vertex < graph.vertices; ++vertex) {
      if (graph.is_middle(vertex)) add(vertex, graph.degrees[vertex]);
    }
  } else {
    constexpr uint64_t kSampled = 256;
    const uint64_t stride = sources.size / kSampled + 1;
    for (uint64_t i = 0; i < sources.size; i += stride)
      graph.for_each_middle(0, sources.slice(i, 1)[0],
                            [&](Vertex middle) { add(middle, static_cast<double>(stride)); });
  }
  std::partial_sum(wedges.begin(), wedges.end(), wedges.begin());
  constexpr double kQuick = 2e9;
  constexpr double kStepsForWedge = 3;
  const auto bits =
      std::max<ptrdiff_t>(std::ranges::upper_bound(wedges, kQuick) - wedges.begin() - 1, 4);
  forewarn_of_cost(
      engine, kStepsForWedge * wedges.back(),
      fmt::format("similar follows about {:.1e} paths of two edges", wedges.back()),
      option("max-degree", std::to_string(uint64_t{1} << bits)) + " leaves out those through hubs");
}

void write_matches(ProgramRun& run, GraphReader& reader, const WedgeGraph& graph,
                   const Sources& sources, uint64_t top) {
  Engine& engine = run.engine();
  const uint64_t most_middles = std::min<uint64_t>(
      graph.lists.longest_list(), std::count_if(graph.degrees, graph.degrees + graph.vertices,
                                                [](uint32_t degree) { return degree >= 2; }));
  const auto [for_matches, for_tables] = engine.memory().plan(
      {{Priority::kMinor, 8 * kMiB}, {Priority::kMajor, engine.reader().options().largest_state}});
  const uint64_t chunk = std::min(
      std::max<uint64_t>(for_matches / (top * sizeof(Match)), engine.workers()), sources.size);
  const auto matches = engine.memory().allocate<Match>(chunk * top);
  std::deque<Matcher> matchers;
  while (matchers.size() < engine.workers())
    matchers.emplace_back(graph, matchers.size(), engine.workspace().memory, most_middles,
                          for_tables / engine.workers());
  run.write_rows([&](const ProgramRun::AddRow& add) {
    // Unless the store has sorted them by degree, consecutive sources need much the same lists.
    const bool are_many = sources.size >= graph.vertices / 64;
    const bool follows = are_many && engine.graph().order != "degree";
    if (!are_many || !graph.lists.decode())
      follows ? graph.lists.preload() : graph.lists.preload_short_lists(kMiB);
    // The first chunks are short, so that a terminal has its rows soon.
    for (uint64_t first = 0; first < sources.size;) {
      if (follows) reader.follow_fetches();
      graph.lists.leave_free(kMiB);
      const std::vector<Vertex> vertices =
          sources.slice(first, std::min(chunk, first + 8 * engine.workers()));
      std::vector<uint32_t> counts(vertices.size());
      parallel_ranges(engine.workers(), vertices.size(),
                      vertices.size() / (64 * engine.workers()) + 1,
                      [&](size_t worker, size_t begin, size_t end) {
                        for (size_t i = begin; i < end; ++i) {
                          counts[i] = static_cast<uint32_t>(
                              matchers[worker].match(vertices[i], {&matches[i * top], top}));
                          std::sort_heap(&matches[i * top], &matches[i * top] + counts[i]);
                        }
                        engine.workspace().progress->advance(end - begin);
                      });
      for (size_t i = 0; i < vertices.size(); ++i) {
        for (const Match& match : std::span(&matches[i * top], counts[i]))
          add(std::array<uint64_t, 3>{graph.id_indexes[vertices[i]], match.id_index,
                                      std::bit_cast<uint64_t>(match.score)}
                  .data());
      }
      first += vertices.size();
    }
  });
}

constexpr VertexMemory kSimilarMemory{sizeof(uint32_t) + sizeof(Vertex)};

void run_similar(ProgramRun& run, const SimilarOptions& options) {
  Engine& engine = run.engine();
  const uint64_t top = std::min<uint64_t>(run.top().value_or(options.top), engine.vertex_count());
  engine.memory().require_for_searches("similar", kSimilarMemory, false);
  const GraphView undirected = GraphView::undirected(engine, false);
  Sources sources = options.sources.load(run, "comparing");
  VertexState<uint32_t> degrees(engine.vertex_array<uint32_t>());
  read_simple_degrees(engine, *undirected, degrees);
  const VertexArray<Vertex> id_indexes = load_id_indexes(engine);
  const WedgeGraph graph{undirected->lists(), degrees.data(),
                         id_indexes.data(),   engine.vertex_count(),
                         options.metric,      options.max_degree.value_or(UINT64_MAX)};
  if (top == 0) sources.size = 0;
  forewarn_of_wedges(engine, graph, sources);
  engine.workspace().progress->begin("comparing", sources.size, Progress::Unit::kVertices);
  write_matches(run, undirected->reader(), graph, sources, std::max<uint64_t>(top, 1));
}

}  // namespace

BuiltinProgram similar_program() {
  const auto options = std::make_shared<SimilarOptions>();
  ProgramOptions sources = options->sources.options();
  sources.pop_back();  // All vertices are the default.
  return {
      .name = "similar",
      .summary = "For each vertex, the others with the most similar neighbours",
      .description =
          "For each vertex, the 10 others (or the top K) whose neighbours are most like its own, "
          "best first. Only vertices with a neighbour in common appear. Direction, weights and "
          "self-loops "
          "are ignored.",
      .examples =
          "  windrow run similar graph --top 5 -o similar.csv\n"
          "  windrow run similar graph --metric adamic-adar --max-degree 1000 -o links.csv\n"
          "  windrow run similar graph --source 42",
      .options = joined(
          sources,
          {{"metric", "How to score the common neighbours", options->metric,
            "jaccard|cosine|adamic-adar"},
           {"max-degree", "Count a common neighbour only if it has at most this many neighbours",
            options->max_degree},
           ProgramOption("top", "Keep this many for each vertex", options->top)
               .only_for(FrontEnd::kPython)}),
      .result = ResultKind::kRows,
      .columns = {{"source", CellKind::kIdIndex},
                  {"target", CellKind::kIdIndex},
                  {"similarity", CellKind::kReal}},
      .memory = kSimilarMemory,
      .work =
          "An undirected copy if the graph is directed, then for each vertex the adjacency lists "
          "of its neighbours",
      .on_ranks = OnRanks::kRefused,
      .check = [options] { options->sources.check(); },
      .run = [options](ProgramRun& run) { run_similar(run, *options); }};
}

}  // namespace windrow
