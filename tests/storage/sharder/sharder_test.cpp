#include <atomic>
#include <cerrno>

#include "support/faulty_files.h"
#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/store/verify.h"
#include "windrow/storage/store/write/folder_store_builder.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow::test {
namespace {

void check_holds(const Store& store, const EdgeList& edges, const ShardOptions& options) {
  Workspace workspace(4 * kMiB, 2);
  verify(workspace, store);
  const EdgeList expected = merged_edges(edges, options);
  EdgeList found = parse_edges(exported(store));
  if (options.repeats == Repeats::kKeep) std::sort(found.begin(), found.end());
  CHECK((found == expected));
  CHECK(store.manifest().edges == expected.size());
  CHECK(store.manifest().vertices == PlainGraph(edges, options).ids.size());
  const auto loops = std::count_if(expected.begin(), expected.end(),
                                   [](const TestEdge& e) { return e.source == e.target; });
  CHECK(store.manifest().self_loops == static_cast<uint64_t>(loops));
}

/// Shards within 384 KiB, and returns the steps that it took.
std::string check_in_little_memory(const EdgeList& edges, ShardOptions options = {}) {
  const Scratch scratch;
  Notes notes;
  Workspace workspace(384 * kKiB, 3);
  workspace.progress = &notes;
  options.inputs = {scratch.file("edges", as_text(edges, options.reading.weighted))};
  shard(workspace, options, scratch / "store");
  check_holds(Store(scratch / "store"), edges, options);
  return notes.steps;
}

}  // namespace

TEST_CASE("a store holds exactly the input's edges, for any shape, options and budget") {
  const uint64_t seed = GENERATE(seeds(0, 60));
  CAPTURE(seed);
  const RandomCase graph(seed, seed % 10 == 0 ? 40000 : 3000);
  check_holds(*graph.store, graph.edges, graph.options);
}

TEST_CASE("the smallest graphs shard") {
  check_in_little_memory({});
  check_in_little_memory({{5, 5}});
  check_in_little_memory({{INT64_MAX, INT64_MAX - 1}, {INT64_MIN, INT64_MAX}});
}

TEST_CASE(
    "a vertex with more edges than the budget holds shards, and so do more ids than it holds") {
  const bool sparse = GENERATE(false, true);
  EdgeList star;
  for (int64_t leaf = 1; leaf <= 80000; ++leaf) {
    const int64_t id = sparse ? static_cast<int64_t>(mix(leaf)) : leaf;
    star.push_back({0, id, static_cast<double>(leaf)});
  }
  ShardOptions options;
  options.undirected = !sparse;
  options.reading.weighted = sparse;
  CHECK(check_in_little_memory(star, options) == Having{"relabelling"});
}

TEST_CASE("one edge repeated past the budget keeps its last weight, or every copy") {
  EdgeList edges;
  for (int i = 0; i < 40000; ++i) edges.push_back({1, 2, static_cast<double>(i % 977)});
  ShardOptions options;
  options.reading.weighted = true;
  options.repeats = GENERATE(Repeats::kLast, Repeats::kSum, Repeats::kKeep);
  check_in_little_memory(edges, options);
}

TEST_CASE("sources too far apart for 32-bit keys shard") {
  ShardOptions options;
  options.declared_vertices = 200000;
  options.order = VertexOrder::kInput;
  options.layout = {.widest_interval = kWidestInterval, .shares = 1};
  check_in_little_memory({{0, 9}, {1, 65535}, {199999, 3}, {199999, 199999}}, options);
}

TEST_CASE("the automatic order keeps local ids, and sorts scrambled ones by degree") {
  const bool scrambled = GENERATE(false, true);
  const auto id = [&](int64_t vertex) {
    return scrambled ? static_cast<int64_t>(mix(vertex) >> 1) : vertex;
  };
  EdgeList edges;
  for (int64_t i = 0; i < 300; ++i) edges.push_back({id(i), id(i % 2 == 0 ? i + 1 : 150)});
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false));
  const std::vector<int64_t> ids = PlainGraph(edges, {}).ids;
  const auto hub = static_cast<size_t>(std::find(ids.begin(), ids.end(), id(150)) - ids.begin());
  CHECK(vertices_by_id(*store)[hub] == (scrambled ? 0 : 150));
}

TEST_CASE("a failure at any call leaves the old store or the new one, and no leftovers") {
  const Scratch scratch;
  make_store(scratch, "1 2\n");
  const std::string path = scratch / "store";
  ShardOptions options;
  options.inputs = {scratch.file("numbers", "3 4 5 t\n"), scratch.file("texts", "x y 6 u\n")};
  options.reading = {.weighted = true, .type_column = "4"};
  options.replace = true;
  const auto old_files = system_files().list(path);
  for (int failing = 0;; ++failing) {
    CAPTURE(failing);
    FaultyFiles files;
    std::atomic<int> calls = 0;
    files.fault = [&](std::string_view, size_t) { return calls++ == failing ? ENOSPC : 0; };
    Workspace workspace(1 * kMiB, 2);
    workspace.files = &files;
    const std::string error = error_of<IoError>([&] { shard(workspace, options, path); });
    if (calls <= failing) {
      CHECK(failing > 50);
      break;
    }
    REQUIRE(error == Having{"No space left on device; free some space"});
    const std::string content = exported(Store(path));
    if (content == "1 2\n") {
      REQUIRE(system_files().list(path) == old_files);
    } else {
      REQUIRE(content == "3 4 5 t\nx y 6 u\n");
    }
  }
  constexpr size_t kOfPartsAndUpdates = 10;  // Seven of parts, two lists of changes, and the log.
  CHECK(system_files().list(path).size() == 1 + kStoreFileNames.size() - kOfPartsAndUpdates);
}

TEST_CASE("intervals that are cut from a sample of the blocks share the edges evenly") {
  Random random(3);
  EdgeList edges;
  for (int i = 0; i < 60000; ++i)
    edges.push_back({static_cast<int64_t>(random.below(4000)),
                     static_cast<int64_t>(random.below(1 + random.below(4000)))});
  ShardOptions options;
  options.order = VertexOrder::kInput;
  options.layout = {.shares = 8, .smallest_share = 1, .block_size = 4};
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false), options);
  REQUIRE(store->file(StoreFile::kLists).blocks() > 3 * 4096);
  Workspace workspace(16 * kMiB, 1);
  const auto intervals = balanced_intervals(workspace, *store, options.layout);
  REQUIRE(intervals.size() >= 8);
  for (const LoadedInterval& interval : intervals) {
    CHECK(std::ranges::count_if(edges, [&](const TestEdge& edge) {
            return interval.vertices.contains(static_cast<Vertex>(edge.target));
          }) < 60000 / 7);
  }
}

TEST_CASE("a disk that fills at any point leaves the old store, and the next run succeeds") {
  const RandomCase graph(11);
  const std::string path = graph.store->path();
  const std::string before = exported(*graph.store);
  const auto old_files = system_files().list(path);
  ShardOptions options = graph.options;
  options.inputs = {graph.scratch.file("more", as_text(graph.edges, options.reading.weighted) +
                                                   (options.reading.weighted ? "x y 1" : "x y"))};
  options.replace = true;
  int failures = 0;
  for (int64_t capacity = 0;; capacity += capacity / 3 + 500, ++failures) {
    FaultyFiles files;
    std::atomic<int64_t> room = capacity;
    files.fault = [&](std::string_view call, size_t bytes) {
      return call == "write" && (room -= static_cast<int64_t>(bytes)) < 0 ? ENOSPC : 0;
    };
    Workspace workspace(1 * kMiB, 2);
    workspace.files = &files;
    if (error_of<IoError>([&] { shard(workspace, options, path); }) == "no error") break;
    REQUIRE(system_files().list(path) == old_files);
    REQUIRE((exported(Store(path)) == before));
  }
  CHECK(failures > 5);
  CHECK(Store(path).manifest().edges == graph.store->manifest().edges + 1);
}

TEST_CASE("short and interrupted calls change nothing") {
  const RandomCase graph(3);
  FaultyFiles files;
  std::atomic<int> calls = 0;
  files.most_bytes = 1000;
  files.fault = [&](std::string_view, size_t bytes) {
    return bytes > 0 && calls++ % 3 == 0 ? EINTR : 0;
  };
  Workspace workspace(1 * kMiB, 2);
  workspace.files = &files;
  shard(workspace, graph.options, graph.scratch / "again");
  check_holds(Store(graph.scratch / "again"), graph.edges, graph.options);
}

TEST_CASE("only a store is replaced, only when asked, and by one writer at a time") {
  const Scratch scratch;
  const auto reader = make_store(scratch, "1 2\n");
  Workspace workspace(1 * kMiB, 1);
  const auto claim = [&](const std::string& path, bool replace) {
    return error_of<StoreError>(
        [&] { const FolderStoreBuilder builder(workspace, path, replace); });
  };
  CHECK(claim(scratch / "store", false) == Having{"pass --force"});
  CHECK(claim(scratch / "edges", true) == Having{"a file has this name"});
  write_file(scratch / "manifest.json", "{}");
  CHECK(claim(scratch.path(), true) == Having{"this folder is not a store"});
  {
    const FolderStoreBuilder first(workspace, scratch / "store", true);
    CHECK(claim(scratch / "store", true) == Having{"another process is writing"});
  }
  write_file(scratch / "store/notes.txt", "mine");
  CHECK(exported(*make_store(scratch, "3 4\n")) == "3 4\n");
  CHECK(read_file(scratch / "store/notes.txt") == "mine");
  CHECK(exported(*reader) == "1 2\n");
}

}  // namespace windrow::test
