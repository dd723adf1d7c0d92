#include "windrow/engine/sharding/part_sharder.h"

#include <fmt/core.h>

#include "support/programs.h"
#include "support/ranks.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/storage/store/adjacency_stream.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/store/verify.h"

namespace windrow::test {
namespace {

/// What the parts in a folder hold together.
struct WholeOfParts {
  WholeOfParts(const std::string& folder, size_t parts) {
    Workspace workspace(16 * kMiB, 1);
    std::vector<std::tuple<uint64_t, uint64_t, double, std::string>> arcs;
    for (size_t number = 0; number < parts; ++number) {
      const Store part(part_folder(folder, number));
      verify(workspace, part);
      graph = part.manifest();
      ids.resize(graph.whole_vertices());
      vertices.resize(ids.size());
      std::vector<Vertex> id_indexes(graph.vertices);
      std::vector<Vertex> numbers(graph.vertices);
      read_column<uint64_t>(workspace, part, StoreFile::kIdIndexes, std::span(id_indexes));
      read_column<uint64_t>(workspace, part, StoreFile::kWholeVertices, std::span(numbers));
      for (IdRowReader rows(workspace, part, true); rows.next();) {
        const IdRow row = rows.row();
        ids[row.id_index] =
            graph.id_type == IdType::kText ? std::string(row.text) : id_text(row.id, graph.id_type);
        vertices[row.id_index] = numbers[row.vertex];
      }
      for (AdjacencyStream lists(workspace, part, graph.edge_columns()); lists.next();) {
        for (size_t i = 0; i < lists.edges().size; ++i) {
          arcs.emplace_back(
              id_indexes[lists.edges().sources[i]], id_indexes[lists.edges().targets[i]],
              lists.values().weight(i),
              lists.values().typed() ? " " + graph.edge_types[lists.values().type(i)] : "");
        }
      }
      largest_core = std::max(largest_core, graph.membership->core);
    }
    std::ranges::sort(arcs);
    for (const auto& [source, target, weight, type] : arcs) {
      if (!graph.directed && source > target) continue;
      edges += ids[source] + " " + ids[target] +
               (graph.weighted ? fmt::format(" {}", weight) : "") + type + "\n";
    }
  }

  Manifest graph;
  std::vector<std::string> ids;
  std::vector<Vertex> vertices;  ///< The whole number at each id index.
  std::string edges;
  uint64_t largest_core = 0;
};

/// Each rank gets one of the texts.
WholeOfParts shard_own_texts(const std::vector<std::string>& texts,
                             const ShardOptions& options = {}) {
  const Scratch scratch;
  on_ranks(texts.size(), [&](Workspace& workspace, Cluster& cluster) {
    ShardOptions own = options;
    own.inputs = {scratch.file(fmt::format("edges{}", cluster.rank()), texts[cluster.rank()])};
    shard_part(workspace, cluster, own, true, scratch / "parts");
  });
  return {scratch / "parts", texts.size()};
}

/// All ranks get the same file.
ShardReport shard_together(const Scratch& scratch, size_t ranks, const std::string& text,
                           ShardOptions options = {}) {
  options.inputs = {scratch.file("edges.csv", text)};
  ShardReport report;
  on_ranks(ranks, [&](Workspace& workspace, Cluster& cluster) {
    const ShardReport own = shard_part(workspace, cluster, options, false, scratch / "parts");
    if (cluster.rank() == 0) report = own;
  });
  return report;
}

std::string csv_path(int edges) {
  std::string text = "source,target\n";
  for (int i = 0; i < edges; ++i) text += fmt::format("{},{}\n", i, i + 1);
  return text;
}

}  // namespace

TEST_CASE("ranks that shard together hold the graph, numbered as one machine does") {
  const uint64_t seed = GENERATE(seeds(2300, 2324));
  CAPTURE(seed);
  RandomCase sample(seed, seed % 4 == 0 ? 20000 : seed % 4 == 1 ? 4 : 1500);
  const size_t ranks = 1 + sample.random.below(5);
  const bool has_own_files = seed % 3 == 0;
  const bool weighted = sample.options.reading.weighted;
  ShardOptions options = sample.options;
  if (options.order == VertexOrder::kMetis) options.order = VertexOrder::kDegree;
  // One file for all, several for all, or one for each.
  const size_t files = has_own_files ? ranks : seed % 3 == 1 ? 1 : 7;
  options.inputs.clear();
  for (size_t i = 0; i < files; ++i) {
    const auto at = [&](size_t file) {
      return sample.edges.begin() + static_cast<ptrdiff_t>(file * sample.edges.size() / files);
    };
    options.inputs.push_back(
        sample.scratch.file(fmt::format("piece{}", i), as_text({at(i), at(i + 1)}, weighted)));
  }
  const std::string folder = sample.scratch / "parts";
  std::vector<double> components;
  on_ranks(ranks, [&](Workspace& workspace, Cluster& cluster) {
    ShardOptions own = options;
    if (has_own_files) own.inputs = {options.inputs[cluster.rank()]};
    shard_part(workspace, cluster, own, has_own_files, folder);
    const Store part(part_folder(folder, cluster.rank()));
    Engine engine(workspace, part, {.peers = peers_in(cluster)});
    const CollectedResult result = run_builtin(engine, "scc");
    if (cluster.rank() == 0) components = numbers_of(result);
  });

  const WholeOfParts whole(folder, ranks);
  EdgeList expected = merged_edges(sample.edges, options);
  std::ranges::sort(expected);
  CHECK((parse_edges(whole.edges) == expected));
  CHECK(whole.graph.edges == expected.size());
  CHECK(whole.graph.self_loops == sample.store->manifest().self_loops);
  CHECK(whole.graph.weights.most == sample.store->manifest().weights.most);
  CHECK((components == as_numbers(reference::strong_components(sample.plain()))));
  if (options.order == sample.options.order)
    CHECK((whole.vertices == vertices_by_id(*sample.store)));
}

TEST_CASE("ranks agree on the kind of ids, whatever each has met") {
  CHECK(shard_own_texts({"9 10\n", "b 9\n", ""}).ids == std::vector<std::string>{"10", "9", "b"});
  CHECK(shard_own_texts({"9 10\n", "2.0 9.0\n"}).ids == std::vector<std::string>{"2", "9", "10"});
  CHECK(shard_own_texts({"2.0 9.0\n", "a b\n"}).ids ==
        std::vector<std::string>{"2.0", "9.0", "a", "b"});
  CHECK(shard_own_texts({"3 -1\n", "1 2\n"}).ids == std::vector<std::string>{"-1", "1", "2", "3"});
  CHECK(shard_own_texts({"1 2\n", "1 18446744073709551615\n"}).graph.id_type == IdType::kUnsigned);
  CHECK(shard_own_texts({"1 -2\n", "1 18446744073709551615\n"}).graph.id_type == IdType::kText);
  CHECK(shard_own_texts({"", ""}).ids.empty());
}

TEST_CASE("ranks agree on edge types, and refuse inputs of different kinds") {
  ShardOptions typed;
  typed.reading.type_column = "3";
  typed.reading.columns = {"1", "2"};
  typed.reading.header = false;
  CHECK(shard_own_texts({"1 2 likes\n", "1 2 follows\n3 1 likes\n"}, typed).edges ==
        "1 2 follows\n1 2 likes\n3 1 likes\n");
  CHECK(error_of<InputError>([] {
          shard_own_texts({"source,target\n1,2\n", "source,target,weight\n1,3,0.5\n"});
        }) == Having{"only one has weights"});
}

TEST_CASE("each rank reads its own range of a table, and owns its share of the ids") {
  const Scratch scratch;
  const std::string text = csv_path(400000);
  ShardOptions options;
  options.inputs = {scratch.file("edges.csv", text)};
  struct Reading : Progress {
    void begin(const std::string& step, uint64_t /*total*/, Unit /*unit*/) override {
      reads = step == "reading";
    }
    void advance(uint64_t amount) override { bytes += reads ? amount : 0; }
    bool reads = false;
    std::atomic<uint64_t> bytes = 0;
  };
  std::array<Reading, 4> ranks;
  on_ranks(ranks.size(), [&](Workspace& workspace, Cluster& cluster) {
    workspace.progress = &ranks[cluster.rank()];
    shard_part(workspace, cluster, options, false, scratch / "parts");
  });
  for (const Reading& rank : ranks) CHECK(rank.bytes < text.size() / 3);
  const WholeOfParts whole(scratch / "parts", ranks.size());
  CHECK(whole.graph.edges == 400000);
  CHECK(whole.largest_core < 102000);
}

TEST_CASE("a bad line in another rank's range has its own number, and no part is left") {
  const Scratch scratch;
  const std::string text = csv_path(20000) + "7\n";
  CHECK(error_of<InputError>([&] { shard_together(scratch, 3, text); }) ==
        Having{"edges.csv:20002: "});
  CHECK_FALSE(is_store_folder(system_files(), part_folder(scratch / "parts", 0)));
  ShardOptions skipping;
  skipping.reading.skip_bad_lines = true;
  const ShardReport report = shard_together(scratch, 3, text, skipping);
  CHECK((report.skipped_lines == 1 && report.input_edges == 20000));
}

TEST_CASE("a table with line breaks inside quotes is not cut between lines") {
  const Scratch scratch;
  std::string text = "source,target,note\n";
  for (int i = 0; i < 3000; ++i)
    text += fmt::format("{},{},\"see\n7,7,x\n8,8,y\n9,9,z\"\n", i, i + 1);
  CHECK(shard_together(scratch, 3, text).input_edges == 3000);
  CHECK(WholeOfParts(scratch / "parts", 3).graph.self_loops == 0);
}

TEST_CASE("ranks refuse inputs of which only some are the same") {
  const Scratch scratch;
  const std::array paths{scratch.file("one", "1 2\n"), scratch.file("other", "3 4\n")};
  const auto shard_mixed = [&](Workspace& workspace, Cluster& cluster) {
    ShardOptions options;
    options.inputs = {paths[cluster.rank() % 2]};
    shard_part(workspace, cluster, options, false, scratch / "parts");
  };
  CHECK(error_of<InputError>([&] { on_ranks(3, shard_mixed); }) ==
        Having{"ranks 0 and 2 have the same input"});
}

TEST_CASE("ranks refuse to divide a file that they would read in different ways") {
  const Scratch scratch;
  const std::string path = scratch.file("edges", "1 2 3\n4 5 6\n");
  const auto shard_differently = [&](Workspace& workspace, Cluster& cluster) {
    ShardOptions options;
    options.inputs = {path};
    options.reading.columns = {"1", cluster.rank() < 2 ? "2" : "3"};
    shard_part(workspace, cluster, options, false, scratch / "parts");
  };
  CHECK(error_of<UsageError>([&] { on_ranks(3, shard_differently); }) ==
        Having{"ranks 0 and 2 divide the same files"});
}

TEST_CASE("a list of vertices counts in full, whether one rank has it or all") {
  const size_t ranks_with_list = GENERATE(1, 2, 3);
  const Scratch scratch;
  std::string listed;
  for (int id = 100; id < 10100; ++id) listed += fmt::format("{}\n", id);
  const std::string list = scratch.file("vertices", listed);
  const std::string edges = scratch.file("edges.csv", csv_path(9));
  on_ranks(3, [&](Workspace& workspace, Cluster& cluster) {
    ShardOptions options;
    options.inputs = {edges};
    if (cluster.rank() < ranks_with_list) options.vertex_file = list;
    shard_part(workspace, cluster, options, false, scratch / "parts");
  });
  CHECK(WholeOfParts(scratch / "parts", 3).ids.size() == 10010);
}

}  // namespace windrow::test
