#include <mutex>

#include "support/faulty_files.h"
#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

/// The edges that a scan delivers, between positions in id order; checks the order of the calls.
EdgeList scanned(Engine& engine, bool again) {
  std::vector<int64_t> position(engine.vertex_count());
  int64_t next = 0;
  for (const Vertex vertex : vertices_by_id(engine.reader().store())) position[vertex] = next++;
  std::vector<std::string> calls(engine.graph().shards.size());
  std::vector<EdgeList> shards(calls.size());
  engine.scan({.begin = [&](const ShardVisit& at) { calls[at.shard] += "b"; },
               .edges =
                   [&](const ShardVisit& at, const EdgeBlock& block) {
                     if (calls[at.shard] != "b") calls[at.shard] += "misplaced";
                     for (size_t i = 0; i < block.sources.size(); ++i) {
                       shards[at.shard].push_back({block.sources[i],
                                                   at.targets.begin + block.targets[i],
                                                   block.weights.empty() ? 1 : block.weights[i]});
                     }
                   },
               .end = [&](const ShardVisit& at) { calls[at.shard] += "e"; },
               .weights = engine.weighted(),
               .again = again});
  CHECK(calls == std::vector<std::string>(calls.size(), "be"));
  EdgeList all;
  for (const EdgeList& edges : shards) {
    REQUIRE(std::is_sorted(edges.begin(), edges.end(), [](const TestEdge& a, const TestEdge& b) {
      return std::pair(a.source, a.target) < std::pair(b.source, b.target);
    }));
    for (const auto& [source, target, weight] : edges)
      all.push_back({position[source], position[target], weight});
  }
  std::sort(all.begin(), all.end());
  return all;
}

EdgeList arcs_of(const PlainGraph& graph) {
  EdgeList arcs;
  for (size_t source = 0; source < graph.out.size(); ++source) {
    for (const auto& arc : graph.out[source]) {
      arcs.push_back({static_cast<int64_t>(source), static_cast<int64_t>(arc.target), arc.weight});
    }
  }
  std::sort(arcs.begin(), arcs.end());
  return arcs;
}

/// About 2 MB of shards and weights: many segments.
struct LargerGraph {
  LargerGraph() {
    Random random(9);
    std::string text;
    for (int i = 0; i < 200000; ++i) {
      const uint64_t edge = random.next();
      text += fmt::format("{} {} {}\n", edge % 5000, (edge >> 32) % 5000,
                          1.0 / static_cast<double>(i + 1));
    }
    ShardOptions options;
    options.reading.weighted = true;
    options.layout.smallest_share = 1;
    store = make_store(scratch, text, options);
    bytes = store->file(StoreFile::kShards).data_size() +
            store->file(StoreFile::kShardWeights).data_size();
  }

  Scratch scratch;
  std::unique_ptr<Store> store;
  uint64_t bytes;
};

/// A sum of hashes of all that a scan delivers.
uint64_t scan_digest(Engine& engine, bool again) {
  std::atomic<uint64_t> digest = 0;
  engine.scan({.edges =
                   [&](const ShardVisit& at, const EdgeBlock& block) {
                     digest += mix(at.shard + mix(block.sources.back()) + block.targets[0]) +
                               std::bit_cast<uint64_t>(block.weights.back());
                   },
               .weights = true,
               .again = again});
  return digest;
}

}  // namespace

TEST_CASE("each scan delivers every edge once, in order within its shard") {
  const uint64_t seed = GENERATE(seeds(100, 130));
  CAPTURE(seed);
  RandomCase graph(seed, seed % 10 == 0 ? 40000 : 2000);
  const EdgeList expected = arcs_of(graph.plain());
  for (int pass = 0; pass < 3; ++pass)
    CHECK((scanned(*graph.engine, graph.random.below(2) == 0) == expected));
}

TEST_CASE("the cache spares later scans their share of the reads, with any number of threads") {
  const LargerGraph graph;
  std::set<uint64_t> digests;
  for (const size_t threads : {1, 2, 5}) {
    for (const uint64_t cache : {uint64_t{0}, graph.bytes / 2, 2 * graph.bytes}) {
      CAPTURE(threads, cache);
      Workspace workspace(32 * kMiB, threads);
      Engine engine(workspace, *graph.store, {{IoMode::kDirect, cache}});
      digests.insert(scan_digest(engine, false));
      const uint64_t after_first = workspace.bytes_read;
      for (int pass = 1; pass <= 4; ++pass) digests.insert(scan_digest(engine, pass < 4));
      const uint64_t each = (workspace.bytes_read - after_first) / 4;
      const uint64_t uncached = graph.bytes - std::min(cache, graph.bytes);
      CHECK(each >= uncached);
      CHECK(each <= uncached * 14 / 10);
      CHECK(engine.reader().log().io.cached_bytes <= cache);
    }
  }
  CHECK(digests.size() == 1);
}

TEST_CASE("a selective scan reads little, and misses no edge that it wants") {
  const LargerGraph graph;
  Workspace workspace(32 * kMiB, 2);
  const uint64_t cache = GENERATE(0, 1 * kMiB);
  Engine engine(workspace, *graph.store, {{IoMode::kDirect, cache}});
  const Interval sources{1000, 1100};
  const auto count = [&](bool selective) {
    std::atomic<uint64_t> edges = 0;
    Scan scan{.edges =
                  [&](const ShardVisit& at, const EdgeBlock& block) {
                    edges += at.shard % 3 == 0 ? block.from(sources).sources.size() : 0;
                  },
              .weights = true,
              .again = true};
    if (selective) {
      scan.wants_shard = [](size_t shard) { return shard % 3 == 0; };
      scan.wants_sources = [&](Interval range) { return range.overlaps(sources); };
    }
    engine.scan(scan);
    return edges.load();
  };
  const uint64_t selected = count(true);
  CHECK(workspace.bytes_read < graph.bytes / (cache == 0 ? 4 : 2));
  CHECK(selected > 1000);
  CHECK(count(false) == selected);
  CHECK(count(true) == selected);
}

TEST_CASE("reads for the next scan start during this one") {
  const LargerGraph graph;
  const auto bytes_read = [&](bool again) {
    Workspace workspace(32 * kMiB, 2);
    Engine engine(workspace, *graph.store, {{IoMode::kAuto, 0}});
    scan_digest(engine, again);
    return workspace.bytes_read.load();
  };
  CHECK(bytes_read(true) > bytes_read(false));
}

TEST_CASE("the cache makes way for a program's memory") {
  const LargerGraph graph;
  Workspace workspace(8 * kMiB, 1);
  Engine engine(workspace, *graph.store);
  const uint64_t digest = scan_digest(engine, true);
  REQUIRE(engine.reader().log().io.cached_bytes >= graph.bytes);
  const auto large = engine.memory().allocate<char>(7 * kMiB);
  CHECK(scan_digest(engine, false) == digest);
  CHECK(engine.reader().log().io.cached_bytes < graph.bytes);
}

TEST_CASE("a scan falls back to buffered reads where direct ones are refused") {
  const RandomCase graph(11);
  FaultyFiles files;
  files.refuse_direct = true;
  Notes notes;
  graph.workspace->progress = &notes;
  const Store store(graph.scratch / "store", files);
  Engine engine(*graph.workspace, store, {{IoMode::kDirect, 0}});
  CHECK((scanned(engine, false) == arcs_of(graph.plain())));
  CHECK_FALSE(engine.reader().log().io.direct);
  CHECK(notes.all == Having{"refuses direct I/O"});
}

TEST_CASE("a scan stops at a damaged block or a failing visitor, and the engine goes on") {
  const LargerGraph graph;
  Workspace workspace(32 * kMiB, 3);
  Engine engine(workspace, *graph.store, {{IoMode::kAuto, GENERATE(0, 16 * kMiB)}});
  const Scan failing{.edges = [](const ShardVisit&, const EdgeBlock&) { throw InputError("mine"); },
                     .again = true};
  CHECK_THROWS_AS(engine.scan(failing), InputError);

  const std::string path =
      graph.store->file(GENERATE(StoreFile::kShards, StoreFile::kShardWeights)).file().name();
  const std::string intact = read_file(path);
  std::string damaged = intact;
  damaged[damaged.size() / 2] ^= 1;
  write_file(path, damaged);
  CHECK(error_of<StoreError>([&] { scan_digest(engine, true); }) ==
        Having{path + ": damaged: the checksum"});
  write_file(path, intact);
  CHECK_NOTHROW(scan_digest(engine, false));
}

}  // namespace windrow::test
