// A small budget may slow a program, but not by much. These tests count bytes and passes.
#include <fmt/core.h>

#include <filesystem>
#include <map>
#include <regex>
#include <set>

#include "support/faulty_files.h"
#include "support/programs.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/output/edge_export.h"

namespace windrow::test {
namespace {

/// With weights from 1 to 9. Neighbours have close ids unless `shuffled`.
EdgeList grid(int64_t rows, int64_t columns, bool shuffled = false) {
  const auto id = [&](int64_t place) { return shuffled ? place * 7919 % (rows * columns) : place; };
  EdgeList edges;
  for (int64_t place = 0; place < rows * columns; ++place) {
    for (const int64_t next : {place + 1, place + columns}) {
      if (next < rows * columns && (next % columns != 0 || next == place + columns))
        edges.push_back({id(place), id(next), static_cast<double>(1 + mix(edges.size()) % 9)});
    }
  }
  return edges;
}

ShardOptions in_small_blocks(bool undirected, bool weighted) {
  ShardOptions options;
  options.undirected = undirected;
  options.reading.weighted = weighted;
  options.order = VertexOrder::kInput;
  options.layout = {.widest_interval = 4096, .block_size = 256};
  return options;
}

struct BudgetRun {
  std::vector<double> values;
  uint64_t bytes_read;
  RunLog log;
  std::string notes;
};

BudgetRun run_in(uint64_t memory, const Store& store, const std::string& program,
                 const Settings& settings = {}, const EngineOptions& options = {},
                 size_t threads = 2) {
  Workspace workspace(memory, threads);
  Notes notes;
  workspace.progress = &notes;
  Engine engine(workspace, store, options);
  auto values = numbers_of(run_builtin(engine, program, settings));
  return {std::move(values), workspace.bytes_read, engine.reader().log(), notes.all};
}

}  // namespace

TEST_CASE("long searches and peeling read a graph with locality only a few times", "[large]") {
  const auto [rows, columns] = GENERATE(std::pair(600, 600), std::pair(1, 500000));
  const EdgeList edges = grid(rows, columns);
  const ShardOptions options = in_small_blocks(true, true);
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, true), options);
  const PlainGraph graph(edges, options);
  const size_t source = graph.ids.size() / 3;
  const Settings from{{"source", std::to_string(source)}};
  const std::map<std::string, std::vector<double>> expected{
      {"bfs", reference::distances(graph, source, false)},
      {"sssp", reference::distances(graph, source, true)},
      {"kcore", std::vector<double>(graph.ids.size(), rows == 1 ? 1 : 2)}};
  for (const auto& [program, values] : expected) {
    CAPTURE(rows, program);
    const BudgetRun run = run_in(3 * kMiB, *store, program, program == "kcore" ? Settings{} : from);
    CHECK((run.values == values));
    CHECK(run.log.paged);
    CHECK(run.bytes_read < 6 * store->bytes());
  }
}

TEST_CASE("centralities page their sums and vectors, and give the same values", "[large]") {
  const Scratch scratch;
  const auto store =
      make_store(scratch, as_text(grid(400, 400), false), in_small_blocks(true, false));
  const std::map<std::string, Settings> jobs{{"betweenness", {{"samples", "6"}}},
                                             {"harmonic", {{"samples", "20"}}},
                                             {"hits", {{"tolerance", "1e-3"}}}};
  for (const auto& [program, settings] : jobs) {
    CAPTURE(program);
    const BudgetRun ample = run_in(256 * kMiB, *store, program, settings);
    const BudgetRun tight = run_in(11 * kMiB, *store, program, settings);
    CHECK_FALSE(ample.log.paged);
    CHECK(tight.log.paged);
    CHECK((tight.values == ample.values));
  }
}

TEST_CASE("floods by windows are right for any shape, window and thread count, and resume") {
  const uint64_t seed = GENERATE(seeds(1, 13));
  CAPTURE(seed);
  Random random(seed);
  const auto rows = static_cast<int64_t>(1 + random.below(30));
  EdgeList edges = grid(rows, 3000 / rows, seed % 4 == 0);
  for (uint64_t i = random.below(20); i > 0; --i)
    edges.push_back(
        {edges[random.below(edges.size())].source, edges[random.below(edges.size())].source, 20});
  ShardOptions options = in_small_blocks(seed % 2 == 0, true);
  options.layout = {.widest_interval = 100, .block_size = 8 + random.below(60)};
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, true), options);
  const PlainGraph graph(edges, options);
  // With a small cache and this limit, one byte for each vertex is in memory and eight are not.
  const EngineOptions small{.io = {.cache = random.below(2) * 8 * kKiB},
                            .checkpoint = {scratch / "saved", false, 0},
                            .largest_state = 3000 + random.below(15000)};
  const std::map<std::string, std::vector<double>> expected{
      {"bfs", reference::distances(graph, 0, false)},
      {"sssp", reference::distances(graph, 0, true)},
      {"kcore", as_numbers(reference::cores(graph))}};
  for (const std::string program : {"bfs", "sssp", "kcore"}) {
    const std::vector<double>& values = expected.at(program);
    CAPTURE(program);
    const Settings settings = program == "kcore" ? Settings{} : Settings{{"source", "0"}};
    EngineOptions plain = small;
    plain.checkpoint = {};
    const BudgetRun whole = run_in(8 * kMiB, *store, program, settings, plain, 1 + random.below(4));
    CHECK((whole.values == values));
    if (whole.log.iterations > 100) continue;
    FaultyFiles files;
    uint64_t left = whole.log.iterations * 3 / 4;
    files.fault = [&](std::string_view call, size_t) {
      return call == "rename" && left-- == 0 ? EIO : 0;
    };
    Workspace workspace(8 * kMiB, 2);
    workspace.files = &files;
    error_of<IoError>([&] {
      Engine dying(workspace, *store, small);
      run_builtin(dying, program, settings);
    });
    const EngineOptions resuming{.checkpoint = {scratch / "saved", true, HUGE_VAL}};
    CHECK((run_in(8 * kMiB, *store, program, settings, resuming).values == values));
    std::filesystem::remove_all(scratch / "saved");
  }
}

TEST_CASE("the passes of paged wcc do not depend on the diameter") {
  const bool undirected = GENERATE(false, true);
  constexpr int64_t kVertices = 40000;
  std::vector<uint64_t> scans;
  for (const auto& [rows, shuffled] : {std::pair(200, false), {1, false}, {1, true}}) {
    EdgeList edges = grid(rows, kVertices / rows, shuffled);
    edges.erase(edges.begin() + 20000);
    const ShardOptions options = in_small_blocks(undirected, false);
    const Scratch scratch;
    const auto store = make_store(scratch, as_text(edges, false), options);
    const BudgetRun run = run_in(8 * kMiB, *store, "wcc", {}, {.largest_state = kVertices});
    CHECK((run.values == as_numbers(reference::weak_components({edges, options}))));
    CHECK(run.log.paged);
    CHECK(run.bytes_read < 200 * kVertices);
    scans.push_back(run.log.scans);
  }
  CHECK(scans == std::vector<uint64_t>(3, undirected ? 4 : 7));
}

TEST_CASE("paged cdlp writes only labels, and counts the votes at a hub that outgrows its batch") {
  EdgeList edges = grid(100, 200);
  for (int64_t leaf = 1; leaf < 20000; leaf += 2) edges.push_back({0, leaf});
  const ShardOptions options = in_small_blocks(true, false);
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false), options);
  Workspace workspace(8 * kMiB, 3);
  Engine engine(workspace, *store, {.largest_state = 40000});
  CHECK((numbers_of(run_builtin(engine, "cdlp", {{"iterations", "5"}})) ==
         as_numbers(reference::propagated_labels({edges, options}, false, 5))));
  CHECK(workspace.bytes_written < 5 * store->manifest().arcs() * sizeof(Vertex));
}

TEST_CASE("louvain and leiden read a hub's list once in a round, though it outgrows their table") {
  EdgeList edges = grid(100, 200);
  for (int64_t leaf = 0; leaf < 20000; ++leaf)
    edges.push_back({20000, leaf, static_cast<double>(1 + mix(leaf) % 5)});
  ShardOptions options = in_small_blocks(true, true);
  options.layout.block_size = 32;
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, true), options);
  const IoOptions uncached{.mode = IoMode::kBuffered, .cache = 0};
  for (const char* name : {"louvain", "leiden"}) {
    CAPTURE(name);
    const BudgetRun ample = run_in(32 * kMiB, *store, name, {}, {.io = uncached});
    const BudgetRun small =
        run_in(32 * kMiB, *store, name, {}, {.io = uncached, .largest_state = 1});
    CHECK((small.values == ample.values));
    CHECK(small.bytes_read < 2 * ample.bytes_read);
  }
}

TEST_CASE("a run that reads the same edges over and over names a budget that avoids it",
          "[large]") {
  EdgeList edges = grid(1, 30000, true);
  // Edges that the search never reaches fill the blocks between those of the path.
  for (int64_t i = 0; i < 600000; ++i)
    edges.push_back({i % 30000 * 2 + 1, static_cast<int64_t>(mix(i) % 30000 * 2 + 1)});
  for (TestEdge& edge : std::span(edges).first(29999)) edge = {2 * edge.source, 2 * edge.target};
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false), in_small_blocks(false, false));
  const EngineOptions impatient{.io = {.mode = IoMode::kBuffered, .cache = {}, .patience = 0}};
  const BudgetRun slow = run_in(1600 * kKiB, *store, "bfs", {{"source", "0"}}, impatient, 1);
  std::smatch advice;
  REQUIRE(
      std::regex_search(slow.notes, advice, std::regex("read the same edges.*memory.?([0-9]+)M")));
  const BudgetRun quick =
      run_in(std::stoull(advice[1]) * kMiB, *store, "bfs", {{"source", "0"}}, impatient, 1);
  CHECK(quick.notes.empty());
  CHECK(quick.bytes_read < 2 * store->bytes());
  CHECK((quick.values == slow.values));
}

TEST_CASE("a paged result of a store in METIS order is read in one pass", "[large]") {
  const Scratch scratch;
  ShardOptions options = in_small_blocks(true, false);
  options.order = VertexOrder::kMetis;
  options.layout.widest_interval = 1024;
  const auto store = make_store(scratch, as_text(grid(300, 400, true), false), options);
  Workspace workspace(64 * kMiB, 1);
  Engine engine(workspace, *store, {.largest_state = 1024});
  const auto values = engine.vertex_state<double>(1);
  const std::vector<Vertex> vertices = vertices_by_id(*store);
  const uint64_t before = workspace.bytes_read;
  double sum = 0;
  for (const Vertex vertex : vertices) sum += values.get(vertex);
  CHECK(sum == 300 * 400);
  CHECK(workspace.bytes_read - before < 2 * vertices.size() * sizeof(double));
}

TEST_CASE("no program needs more than 16 bytes for each vertex", "[large]") {
  for (const char* name : {"scc", "louvain", "leiden", "triangles", "lcc", "common-neighbors"}) {
    const VertexMemory need = builtin_program(name).memory;
    CHECK(need.bytes + need.with_weights < 16);
  }
  const EdgeList edges = grid(500, 800);
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false));
  for (const char* name : {"scc", "louvain", "leiden", "triangles", "lcc"}) {
    CAPTURE(name);
    CHECK((run_in(16 * 400000 + 14 * kMiB, *store, name).values ==
           run_in(512 * kMiB, *store, name).values));
  }
}

TEST_CASE("common-neighbors reads the lists once for each memory's worth of them", "[large]") {
  constexpr uint64_t kVertices = 4000;
  Random random(5);
  EdgeList edges;
  while (edges.size() < 250 * kVertices)
    edges.push_back({static_cast<int64_t>(random.below(kVertices)),
                     static_cast<int64_t>(random.below(kVertices)), 1});
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false), in_small_blocks(true, false));
  FaultyFiles files;
  std::atomic<uint64_t> reads = 0;
  files.fault = [&](std::string_view call, size_t) { return reads += call == "read" ? 1 : 0, 0; };
  const Store counted(store->path(), files);
  const auto cells_in = [&](uint64_t memory) {
    Workspace workspace(memory, 2);
    Engine engine(workspace, counted);
    return run_builtin(engine, "common-neighbors", {}).cells;
  };
  const auto expected = cells_in(256 * kMiB);
  reads = 0;
  CHECK((cells_in(8 * kMiB) == expected));
  CHECK(reads < 4 * store->file(StoreFile::kLists).blocks());
}

TEST_CASE("export reads long text ids only a few times, though they do not fit", "[large]") {
  constexpr uint64_t kVertices = 20000;
  const auto name = [](uint64_t i) { return fmt::format("{:0200x}x", mix(i % kVertices)); };
  std::set<std::string> lines;
  for (uint64_t i = 0; i < 4 * kVertices; ++i) lines.insert(name(i) + "\t" + name(mix(i)) + "\n");
  std::string text;
  for (const std::string& line : lines) text += line;
  const Scratch scratch;
  const auto store = make_store(scratch, text);
  Workspace workspace(1 * kMiB, 2);
  FaultyFiles files;
  workspace.files = &files;
  size_t reads = 0;
  files.fault = [&](std::string_view call, size_t) { return reads += call == "read" ? 1 : 0, 0; };
  const Store counted(store->path(), files);
  OutputFile output(workspace, scratch / "edges.tsv");
  export_edges(workspace, counted, TableFormat::kTsv, output);
  output.commit();
  CHECK((read_file(scratch / "edges.tsv") == text));
  CHECK(reads < 30 * store->file(StoreFile::kTexts).blocks());
}

}  // namespace windrow::test
