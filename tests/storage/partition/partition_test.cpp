#include "windrow/storage/partition/partition.h"

#include "support/graphs.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/store/part_owners.h"
#include "windrow/storage/store/verify.h"

namespace windrow::test {

namespace {

template <class T>
std::vector<T> column_of(const Store& store, StoreFile part) {
  Workspace workspace(1 * kMiB, 1);
  std::vector<T> values(store.manifest().length_of(part));
  read_column<uint64_t>(workspace, store, part, std::span(values));
  return values;
}

/// Rings of cliques, in an order of ids that hides them.
std::string hidden_cliques(uint64_t cliques, uint64_t size) {
  const auto id = [&](uint64_t clique, uint64_t member) {
    return static_cast<int64_t>(mix(clique % cliques * size + member) >> 1);
  };
  EdgeList edges;
  for (uint64_t clique = 0; clique < cliques; ++clique) {
    edges.push_back({id(clique, 0), id(clique + 1, 1)});
    for (uint64_t pair = 0; pair < size * size; ++pair) {
      if (pair / size < pair % size)
        edges.push_back({id(clique, pair / size), id(clique, pair % size)});
    }
  }
  return as_text(edges, false);
}

}  // namespace

TEST_CASE("parts are intact, none is empty, and their cut and halos are those of the graph") {
  const uint64_t seed = GENERATE(seeds(2100, 2130));
  CAPTURE(seed);
  RandomCase graph(seed, seed % 5 == 0 ? 12 : 1500);
  const PlainGraph plain = graph.plain();
  const size_t parts = 1 + graph.random.below(std::min<size_t>(plain.ids.size(), 7));
  const PartitionReport report =
      partition(*graph.workspace, *graph.store, {parts, static_cast<PartitionMethod>(seed % 3)},
                graph.scratch / "parts");

  std::vector<size_t> owners(plain.ids.size(), SIZE_MAX);  // By id index.
  for (size_t number = 0; number < parts; ++number) {
    const Store part(part_folder(graph.scratch / "parts", number));
    for (IdRowReader rows(*graph.workspace, part, true); rows.next();) {
      CHECK(static_cast<int64_t>(rows.row().id) == plain.ids[rows.id_index()]);
      CHECK(std::exchange(owners[rows.id_index()], number) == SIZE_MAX);
    }
  }
  REQUIRE(std::ranges::max(owners) < parts);
  std::vector<std::set<size_t>> borders(parts);
  std::vector<std::set<size_t>> halos(parts);
  std::vector<uint64_t> edges_in(parts);
  uint64_t cut = 0;
  for (size_t source = 0; source < plain.ids.size(); ++source) {
    for (const auto& arc : plain.out[source]) {
      const size_t reader = owners[arc.target];
      ++edges_in[reader];
      if (reader == owners[source]) continue;
      borders[reader].insert(source);
      borders[owners[source]].insert(arc.target);
      halos[reader].insert(source);
      ++cut;
    }
  }
  CHECK(report.cut_edges == (graph.options.undirected ? cut / 2 : cut));
  for (size_t number = 0; number < parts; ++number) {
    const Store part(part_folder(graph.scratch / "parts", number));
    verify(*graph.workspace, part);
    const Membership& place = *part.manifest().membership;
    CHECK((place.core > 0 &&
           place.core == static_cast<uint64_t>(std::ranges::count(owners, number))));
    CHECK(place.halo == halos[number].size());
    for (const Shard& shard : part.manifest().shards) edges_in[number] -= shard.edges;
    CHECK(edges_in[number] == 0);
    CHECK(part.manifest().vertices == place.core + borders[number].size());

    const PartOwners found(*graph.workspace, part);
    const auto id_indexes = column_of<size_t>(part, StoreFile::kIdIndexes);
    const auto degrees = column_of<size_t>(part, StoreFile::kDegrees);
    for (Vertex vertex = 0; vertex < id_indexes.size(); ++vertex) {
      CHECK(found.owner(vertex) == owners[id_indexes[vertex]]);
      CHECK(degrees[vertex] == (found.owns(vertex) ? plain.out[id_indexes[vertex]].size() : 0));
    }
  }
}

TEST_CASE(
    "a graph too large for METIS in the budget is coarsened, and still cut where it is thin") {
  const Scratch scratch;
  const auto store = make_store(scratch, hidden_cliques(2000, 8));
  const bool coarsens = GENERATE(false, true);
  Workspace workspace((coarsens ? 4 : 64) * kMiB, 1);
  Notes notes;
  workspace.progress = &notes;
  const PartitionReport report = partition(workspace, *store, {4}, scratch / "parts");
  CHECK(notes.steps == Having{"running METIS"});
  CHECK((notes.steps == Having{"coarsening"}) == coarsens);
  CHECK(notes.all.empty());
  CHECK(report.cut_edges <= 100);  // Four would do, and random parts cut 43,500.
  CHECK(report.balance <= 1.04);
}

TEST_CASE("verify notices a part whose cut edges do not match its border") {
  const Scratch scratch;
  Workspace workspace(16 * kMiB, 1);
  const auto first_part = [&](const std::string& edges, const std::string& name) {
    partition(workspace, *make_store(scratch, "1 2\n2 1\n3 4\n4 3\n" + edges),
              {2, PartitionMethod::kRange}, scratch / name);
    return Store(part_folder(scratch / name, 0));
  };
  const Store own = first_part("1 3\n4 2\n", "own");
  const Store other = first_part("1 4\n3 2\n", "other");
  ScratchStoreBuilder mixed(workspace);
  mixed.manifest = own.manifest();
  for (const auto& [which, summary] : own.manifest().files)
    mixed.keep(which == StoreFile::kBorderOwners ? other : own, which);
  CHECK_NOTHROW(verify(workspace, own));
  CHECK(error_of<StoreError>([&] { verify(workspace, Store(mixed)); }) ==
        Having{"edges from other parts"});
}

TEST_CASE("METIS cuts a fifth of what random parts do on published graphs", "[large]") {
  const std::string input = data_file(GENERATE("real/web-NotreDame.txt.gz", "real/NY.gr.xz"));
  SKIP_UNLESS(!input.empty(), kNoData);
  const Outcome outcome = run_script(
      Scratch(),
      "windrow shard " + input +
          " -o g && windrow partition g --parts 4 -o p --memory 64M --stats s >/dev/null && cat s");
  const auto figure = [&](const char* name) { return std::stod(json_at(outcome.out, name)); };
  CHECK(figure("/cut_edges") <= 0.75 * figure("/edges") / 5);
  CHECK(figure("/balance") <= 1.04);
  CHECK(figure("/peak_rss_bytes") <= 64 * kMiB);
}

TEST_CASE("the order of METIS keeps the graph") {
  const uint64_t seed = GENERATE(seeds(2140, 2152));
  CAPTURE(seed);
  RandomCase graph(seed, 1500);
  graph.options.order = VertexOrder::kMetis;
  shard(*graph.workspace, graph.options, graph.scratch / "ordered");
  const Store ordered(graph.scratch / "ordered");
  verify(*graph.workspace, ordered);
  CHECK(ordered.manifest().order == "metis");
  CHECK((exported(ordered) == exported(*graph.store)));
}

TEST_CASE("the order of METIS puts neighbours into one interval") {
  const Scratch scratch;
  ShardOptions options;
  options.layout.widest_interval = 256;
  const auto list_bytes = [&](VertexOrder order) {
    options.order = order;
    return make_store(scratch, hidden_cliques(500, 8), options)
        ->file(StoreFile::kLists)
        .data_size();
  };
  CHECK(list_bytes(VertexOrder::kMetis) < list_bytes(VertexOrder::kInput) * 9 / 10);
}

TEST_CASE("partition replaces only parts, and a part is no whole graph") {
  const Scratch scratch;
  const auto run = [&](const std::string& script) { return run_script(scratch, script); };
  CHECK(run("printf 'a b 1 x\\nb c 2 y\\nc d 3 x\\n' | windrow shard - -o g --weighted "
            "--type-column 4 --order metis && windrow partition g --parts 3 -o p")
            .out == Having{" of 3 edges ("});
  CHECK(run("windrow export g").out == Having{"b\tc\t2\ty\n"});
  CHECK(run("windrow partition g --parts 2 -o p").err == Having{"pass --force"});
  CHECK(run("windrow partition g --parts 2 -o g --force").err == Having{"a store has this name"});
  CHECK(run("windrow partition g --parts 5 -o q").err == Having{"4 vertices, too few for 5 parts"});
  CHECK(run("touch p/notes p/part-2/features.0123456789abcdef.npy; windrow partition g --parts 2 "
            "-o p --force >/dev/null; ls . p")
            .out == ".:\ng\np\n\np:\nnotes\npart-0\npart-1\n");
  CHECK(run("windrow info p/part-1").out == Having{"1 of 2, with 2 core"});
  for (const char* command : {"export", "run pagerank", "bench", "partition --parts 1 -o q"})
    CHECK(run(fmt::format("windrow {} p/part-1", command)).err == Having{"this is part 1 of 2"});
  CHECK(run("windrow run wcc p").err == Having{"is a partition; pass --local"});
  CHECK(run("windrow run wcc p --local 3").err == Having{"has 2 parts and the run has 3 ranks"});
  CHECK(run("windrow run wcc g --local 2").err == Having{"split it with `windrow partition`"});
}

}  // namespace windrow::test
