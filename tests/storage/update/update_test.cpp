#include "windrow/storage/update/update.h"

#include <atomic>
#include <cerrno>

#include "support/changes.h"
#include "support/faulty_files.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/storage/store/verify.h"

namespace windrow::test {
namespace {

/// A small store, changed with ample memory.
struct Updated {
  explicit Updated(const std::string& edges, const ShardOptions& options = {}) {
    make_store(scratch, edges, options);
    workspace.progress = &notes;
  }

  UpdateReport apply(const std::string& lines, UpdateOptions options = {}) {
    options.inputs = {scratch.file("changes", lines)};
    return update(workspace, path, options);
  }
  Store open() { return open_store(workspace, path); }

  Scratch scratch;
  std::string path = scratch / "store";
  Notes notes;
  Workspace workspace{16 * kMiB, 2};
};

auto counts_of(const Manifest& graph) {
  return std::tuple(graph.vertices, graph.edges, graph.self_loops, graph.weights.least,
                    graph.weights.most);
}

}  // namespace

TEST_CASE("after any mix of changes, compactions and failures, a store equals a fresh one") {
  const uint64_t seed = GENERATE(seeds(5000, 5040));
  CAPTURE(seed);
  Random random(seed);
  const size_t size = 1 + random.below(seed % 8 == 0 ? 12000 : seed % 8 == 1 ? 10 : 600);
  ChangingGraph graph(random, size);
  const Scratch scratch;
  const std::string path = graph.shard_afresh(scratch, "store").path();
  for (int round = 0; round < 4; ++round) {
    CAPTURE(round);
    const UpdateOptions options{
        .inputs = {scratch.file("changes", graph.change(1 + random.below(size)))},
        .defer = random.below(3) == 0,
        .compacts = random.below(2) == 0};
    Workspace workspace(random.below(2) == 0 ? 4 * kMiB : 32 * kMiB, 1 + random.below(4));

    // As after a kill, every call from some point on is lost. A batch that got in is not sent
    // again.
    FaultyFiles dying;
    std::atomic<int64_t> calls = static_cast<int64_t>(random.below(200));
    dying.fault = [&](std::string_view, size_t) { return --calls < 0 ? EIO : 0; };
    const auto before = read_manifest_text(system_files(), path);
    workspace.files = &dying;
    error_of<Error>([&] { update(workspace, path, options); });
    workspace.files = &system_files();
    if (read_manifest_text(system_files(), path) == before) update(workspace, path, options);

    if (random.below(4) == 0) compact(workspace, path, graph.options.layout);
    const Store changed = open_store(workspace, path);
    const Store fresh = graph.shard_afresh(scratch, "fresh");
    verify(workspace, changed);
    std::vector<std::string> differing;
    std::ranges::set_symmetric_difference(edge_set(changed), edge_set(fresh),
                                          std::back_inserter(differing));
    CAPTURE(differing);
    REQUIRE(differing.empty());
    REQUIRE((counts_of(changed.manifest()) == counts_of(fresh.manifest())));
  }
}

TEST_CASE("an update counts what it did, and applies its lines in order") {
  Updated graph("1 2\n2 3\n3 4\n4 1\n");
  const ChangeCounts counts =
      *graph.apply("+ 1 2\n5 6\n- 2 3\n- 9 9\n+ 7\n- 4\n+ 4 2\n- 5 6\n").counts;
  CHECK(exported(graph.open()) == "1 2\n4 2\n");
  CHECK(graph.open().manifest().vertices == 7);
  CHECK(std::array{counts.added_edges, counts.deleted_edges, counts.repeated_edges,
                   counts.absent_edges} == std::array<uint64_t, 4>{2, 4, 1, 1});
}

TEST_CASE("a weight is replaced by `update`, and follows the store's rule otherwise") {
  ShardOptions options;
  options.reading.weighted = true;
  options.repeats = Repeats::kSum;
  Updated graph("1 2 5\n2 3 5\n", options);
  graph.apply("1 2 0.5\n{\"op\": \"update\", \"source\": 2, \"target\": 3, \"weight\": 0.5}\n");
  CHECK(exported(graph.open()) == "1 2 5.5\n2 3 0.5\n");
  graph.apply("1 2 nan\n");
  CHECK(graph.notes.all == Having{"now infinite or NaN"});
  graph.apply("- 1 2\n");
  CHECK(graph.open().manifest().weights.finite);
}

TEST_CASE("a graph can lose everything, be compacted, and grow again") {
  Updated graph("1 2\n2 3\n");
  graph.apply("- 1\n- 2\n- 3\n");
  if (GENERATE(false, true)) CHECK(compact(graph.workspace, graph.path));
  verify(graph.workspace, graph.open());
  CHECK(graph.open().manifest().vertices == 0);
  graph.apply("3 9\n");
  verify(graph.workspace, graph.open());
  CHECK(exported(graph.open()) == "3 9\n");
}

TEST_CASE("a bad line is reported with its place, and its batch changes nothing") {
  Updated graph("1 2\n");
  const auto files = system_files().list(graph.path);
  const std::string lines = "3 4\n- 1 2\n+ 5 six\n";
  CHECK(error_of<InputError>([&] { graph.apply(lines, {.defer = GENERATE(false, true)}); }) ==
        Having{"changes:3: the graph's ids are int64, and \"six\" is not"});
  CHECK(system_files().list(graph.path) == files);
  CHECK(graph.apply(lines, {.reading = {{.skip_bad_lines = true}}}).skipped_lines == 1);
  CHECK(exported(graph.open()) == "3 4\n");
}

TEST_CASE("a long file is read in order, with its line numbers, however its lines are written") {
  const std::string end = GENERATE("\n", "\r\n", "\r");
  Updated graph("1 2\n");
  Random random(9);
  std::set<TestEdge> expected{{1, 2}};
  std::string lines = "source,target" + end;
  for (int i = 0; i < 40000; ++i) {
    const TestEdge edge{static_cast<int64_t>(random.below(90)),
                        static_cast<int64_t>(random.below(90))};
    const bool adds = random.below(2) == 0;
    adds ? void(expected.insert(edge)) : void(expected.erase(edge));
    lines += fmt::format("{}{},{}{}{}", adds ? "" : "- ", edge.source, i % 15000 == 0 ? " " : "",
                         edge.target, end);
  }
  CHECK(error_of<InputError>([&] { graph.apply(lines + "1,2,3"); }) ==
        Having{"changes:40002: expected 2 columns"});
  CHECK(graph.apply(lines).events == 40000);
  CHECK((parse_edges(exported(graph.open())) == EdgeList(expected.begin(), expected.end())));
}

TEST_CASE("an open store keeps its graph through updates and compaction") {
  Updated graph("1 2\n");
  graph.apply("2 3\n");
  graph.apply("3 4\n", {.defer = true});
  const Store snapshot = graph.open();
  graph.apply("- 2\n");
  CHECK(compact(graph.workspace, graph.path));
  CHECK(!compact(graph.workspace, graph.path));
  CHECK(exported(snapshot) == "1 2\n2 3\n3 4\n");
  CHECK(exported(graph.open()) == "3 4\n");
  CHECK(system_files().list(graph.path).size() == 1 + graph.open().manifest().files.size());
}

TEST_CASE("many changes are compacted by themselves, unless that is turned off") {
  EdgeList edges;
  for (int i = 0; i < 5000; ++i) edges.push_back({i, i + 1});
  Updated graph("1 1\n");
  const bool compacts = GENERATE(false, true);
  CHECK(graph.apply(as_text(edges, false), {.compacts = compacts}).compacted == compacts);
  CHECK(graph.open().manifest().pending.has_value() != compacts);
  CHECK(graph.open().manifest().edges == 5001);
}

TEST_CASE("damage to the log or to pending changes is found") {
  Updated graph("1 2\n");
  graph.apply("2 3\n");
  graph.apply("3 4\n", {.defer = true});
  const StoreFile which =
      GENERATE(StoreFile::kLog, StoreFile::kListChanges, StoreFile::kShardChanges);
  const std::string path = Store::without_log(graph.path, system_files()).file(which).file().name();
  std::string bytes = read_file(path);
  bytes[5] ^= 1;
  write_file(path, bytes);
  CHECK(error_of<StoreError>([&] { verify_with_log(graph.workspace, graph.path); }) ==
        Having{"damaged"});
}

TEST_CASE("a store with pending changes is partitioned with them, and its parts take none") {
  Updated graph("1 2\n2 3\n3 4\n");
  graph.apply("- 2\n4 5\n5 1\n");
  partition(graph.workspace, graph.open(), {2, PartitionMethod{}}, graph.scratch / "parts");
  uint64_t edges = 0;
  for (const size_t number : {0, 1}) {
    const Store part(part_folder(graph.scratch / "parts", number));
    verify(graph.workspace, part);
    for (const Shard& shard : part.manifest().shards) edges += shard.edges;
  }
  CHECK(edges == 3);
  graph.path = part_folder(graph.scratch / "parts", 0);
  CHECK(error_of<StoreError>([&] { graph.apply("1 1\n"); }) == Having{"change the whole store"});
}

}  // namespace windrow::test
