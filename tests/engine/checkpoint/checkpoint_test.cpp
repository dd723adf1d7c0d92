#include <cerrno>

#include "support/faulty_files.h"
#include "support/graphs.h"
#include "support/programs.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/models/gas.h"
#include "windrow/engine/models/pregel.h"
#include "windrow/engine/models/sliding_windows.h"
#include "windrow/programs/analytics/pagerank.h"
#include "windrow/programs/paths/distances.h"

namespace windrow::test {
namespace {

/// One program for all three models, whose values keep changing.
struct Churn {
  using Value = uint32_t;
  using Message = uint32_t;
  using EdgeValue = uint32_t;
  using Sum = uint32_t;
  using Totals = uint32_t;

  uint32_t init(gas::Site site, gas::Round<Totals>& /*round*/) const { return site.vertex; }
  void gather(uint32_t& sum, uint32_t neighbor, double /*weight*/) const { sum += neighbor; }
  gas::Signal apply(gas::Site /*site*/, uint32_t& value, uint32_t sum,
                    gas::Round<Totals>& round) const {
    round.totals += value = static_cast<uint32_t>(mix(value + sum + round.previous));
    return {value % 2 == 0, value % 3 == 0, static_cast<float>(value)};
  }

  void compute(pregel::Context<Churn>& context, uint32_t& value) const {
    context.totals += value += context.receive().value_or(context.vertex()) + context.previous;
    context.send_to_neighbors(value);
    if (value % 2 == 0) context.vote_to_halt();
  }

  [[nodiscard]] uint32_t init_edge(Vertex source, Vertex /*target*/, double /*weight*/) const {
    return source;
  }
  void update(psw::Scope<Churn>& scope, uint32_t& value) const {
    for (size_t i = 0; i < scope.in.size(); ++i) value += scope.in[i];
    for (size_t i = 0; i < scope.out.size(); ++i) scope.out[i] += value + scope.previous;
    scope.totals += value;
  }
};

template <class T>
std::vector<double> as_doubles(const VertexState<T>& state) {
  std::vector<double> values(state.size());
  for (Vertex v = 0; v < state.size(); ++v) values[v] = state.get(v);
  return values;
}

std::vector<double> run_named(const std::string& name, Engine& engine) {
  if (name == "pagerank" || name == "cdlp")
    return numbers_of(run_builtin(engine, name, {{"iterations", "6"}}));
  if (name == "bfs" || name == "sssp")
    return numbers_of(run_builtin(engine, name, {{"source", "0"}}));
  if (name == "wcc" || name == "kcore" || name == "louvain" || name == "leiden")
    return numbers_of(run_builtin(engine, name));
  if (name == "pregel") return as_doubles(pregel::run(engine, Churn(), {5}).values);
  if (name == "windows") return as_doubles(psw::run(engine, Churn(), {4}).values);
  const auto schedule = name == "sweep"      ? gas::Schedule::kAsynchronous
                        : name == "priority" ? gas::Schedule::kPriority
                                             : gas::Schedule::kSynchronous;
  return as_doubles(gas::run(engine, Churn(), {.schedule = schedule, .most_rounds = 5}).values);
}

std::unique_ptr<Store> small_world(const Scratch& scratch, uint64_t seed) {
  Random random(seed);
  EdgeList edges;
  for (int64_t i = 0; i < 900; ++i) {
    edges.push_back({i / 3,
                     (i / 3 + 1 + static_cast<int64_t>(random.below(i % 9 == 0 ? 300 : 6))) % 300,
                     0.1 * static_cast<double>(1 + random.below(9))});
  }
  ShardOptions options;
  options.reading.weighted = true;
  options.layout.widest_interval = 64;
  return make_store(scratch, as_text(edges, true), options);
}

}  // namespace

TEST_CASE("a run that dies at every checkpoint in turn resumes to the same result, in any budget") {
  const std::string name = GENERATE("pagerank", "bfs", "sssp", "cdlp", "kcore", "louvain", "leiden",
                                    "synchronous", "sweep", "priority", "pregel", "windows");
  CAPTURE(name);
  const Scratch scratch;
  const auto store = small_world(scratch, 1);
  Workspace workspace(16 * kMiB, 1);
  Engine plain(workspace, *store, {.io = {.cache = 0}});
  const std::vector<double> expected = run_named(name, plain);

  // Each attempt saves one checkpoint, and dies before its second is in place.
  FaultyFiles files;
  workspace.files = &files;
  std::optional<std::vector<double>> found;
  uint64_t attempts = 0;
  for (; !found && attempts < 200; ++attempts) {
    int renames = 0;
    files.fault = [&](std::string_view call, size_t) {
      return call == "rename" && ++renames == 2 ? EIO : 0;
    };
    const bool paged = attempts % 2 == 0;
    Engine engine(
        workspace, *store,
        {.checkpoint = {scratch / "saved", true, 0}, .largest_state = paged ? 600 : UINT64_MAX});
    error_of<IoError>([&] { found = run_named(name, engine); });
    if (!found) REQUIRE(engine.reader().log().iterations == attempts + 2);
  }
  CHECK(attempts >= 2);
  CHECK((found == expected));
}

TEST_CASE("wcc resumes from the labels that release 0.1 spread") {
  const Scratch scratch;
  const auto store = make_store(scratch, "1 2\n2 3\n4 5\n");
  Workspace workspace(16 * kMiB, 1);
  {
    Engine engine(workspace, *store, {.checkpoint = {scratch / "saved", false, 0}});
    auto labels = engine.vertex_state<Vertex>();
    read_id_indexes(engine, labels);
    Frontier frontier = engine.frontier();
    frontier.add_all();
    Iterations(engine, "wcc", labels, frontier).next();
  }
  Notes notes;
  workspace.progress = &notes;
  Engine engine(workspace, *store, {.checkpoint = {scratch / "saved", true, 0}});
  CHECK(run_named("wcc", engine) == std::vector<double>{0, 0, 0, 3, 3});
  CHECK(notes.all == Having{"resuming after 1 iteration"});
}

TEST_CASE("PageRank resumes in the middle of extrapolating, in any budget") {
  const Scratch scratch;
  const auto store = small_world(scratch, 1);
  Workspace workspace(16 * kMiB, 2);
  Engine plain(workspace, *store);
  const PageRankResult expected = pagerank(plain);
  FaultyFiles files;
  workspace.files = &files;
  const int last = GENERATE(12, 13, 14, 17);
  files.fault = [&, renames = 0](std::string_view call, size_t) mutable {
    return call == "rename" && ++renames == last ? EIO : 0;
  };
  const CheckpointOptions saving{scratch / "saved", true, 0};
  Engine dying(workspace, *store, {.checkpoint = saving});
  REQUIRE(error_of<IoError>([&] { pagerank(dying); }) == Having{"Input/output error"});
  REQUIRE(read_file(scratch / "saved/checkpoint.windrow") == Having{"extrapolated"});
  Engine paged(workspace, *store, {.checkpoint = saving, .largest_state = 600});
  CHECK((as_doubles(pagerank(paged).scores) == as_doubles(expected.scores)));
}

TEST_CASE("a checkpoint of another graph, program or options, or a damaged one, is refused") {
  const Scratch scratch;
  const Scratch other;
  const auto store = small_world(scratch, 1);
  Workspace workspace(16 * kMiB, 2);
  const auto resume = [&](const Store& graph, bool weights,
                          const std::function<void(Engine&)>& program) {
    Engine engine(workspace, graph,
                  {.use_weights = weights, .checkpoint = {scratch / "saved", true, 0}});
    return error_of<StoreError>([&] { program(engine); });
  };
  const auto scores = [](Engine& engine) { pagerank(engine, {.iterations = 2}); };
  REQUIRE(resume(*store, true, scores) == "no error");
  CHECK(resume(*small_world(other, 1), true, scores) == "no error");
  CHECK(resume(*small_world(other, 2), true, scores) == Having{"another graph"});
  CHECK(resume(*store, false, scores) == Having{"other options"});
  CHECK(resume(*store, true, [](Engine& engine) {
          pagerank(engine, {.damping = 0.5, .iterations = 2});
        }) == Having{"damping 0.85"});
  CHECK(resume(*store, true, [](Engine& engine) { bfs(engine, Origin(0)); }) ==
        Having{"other options"});
  std::string bytes = read_file(scratch / "saved/checkpoint.windrow");
  bytes[bytes.size() / 2] ^= 1;
  write_file(scratch / "saved/checkpoint.windrow", bytes);
  CHECK(resume(*store, true, scores) == Having{"damaged"});
}

}  // namespace windrow::test
