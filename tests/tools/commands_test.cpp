#include <cstring>

#include "support/shell.h"
#include "support/testing.h"

namespace windrow::test {
namespace {

// One iteration with damping 1/2 gives each vertex 1/8, and half of what its in-edges carry.
constexpr const char* kSquare = "printf '30 -4\\n-4 7\\n-4 10\\n7 30\\n10 30\\n30 -4\\n' >edges; ";
constexpr const char* kOneStep = "windrow run pagerank edges --iterations 1 --damping 0.5 ";

}  // namespace

TEST_CASE("results come in ascending order of id, or largest first") {
  const Scratch scratch;
  const std::string run = std::string(kSquare) + kOneStep;
  CHECK(run_script(scratch, run).out ==
        "vertex\tpagerank\n-4\t0.25\n7\t0.1875\n10\t0.1875\n30\t0.375\n");
  CHECK(run_script(scratch, run + "--top 3").out ==
        "vertex\tpagerank\n30\t0.375\n-4\t0.25\n7\t0.1875\n");
  CHECK(run_script(scratch, run + "--top 0").out == "vertex\tpagerank\n");
  CHECK(run_script(scratch, run + "--top 1 -o r.csv && cat r.csv").out ==
        "vertex,pagerank\n30,0.375\n");
  CHECK(system_files().list(scratch.path()) == std::vector<std::string>{"edges", "r.csv"});
}

TEST_CASE("a top list longer than memory is the sorted table") {
  const Outcome outcome = run_script(Scratch(), R"(
    windrow generate uniform --scale 17 --edge-factor 1 | windrow shard - -o g
    windrow run pagerank g --iterations 1 | tail -n +2 | LC_ALL=C sort -s -k2,2gr | sed -n 1,100000p >sorted
    windrow run pagerank g --iterations 1 --top 100000 | tail -n +2 | cmp - sorted && wc -l <sorted)");
  CHECK(outcome.out == "100000\n");
}

TEST_CASE("npy results have NumPy's header, and the values in order of id") {
  const Scratch scratch;
  REQUIRE(run_script(scratch, std::string(kSquare) + kOneStep + "-o r.npy").status == 0);
  const std::string file = read_file(scratch / "r.npy");
  REQUIRE(file.size() == 128 + 4 * sizeof(double));
  CHECK(file.starts_with(std::string("\x93NUMPY\1\0\x76\0", 10) +
                         "{'descr': '<f8', 'fortran_order': False, 'shape': (4,), }"));
  std::vector<double> values(4);
  std::memcpy(values.data(), &file[128], 4 * sizeof(double));
  CHECK(values == std::vector{0.25, 0.1875, 0.1875, 0.375});
}

TEST_CASE("shard says what it read, and info, verify and export agree") {
  const Scratch scratch;
  const Outcome sharded = run_script(scratch,
                                     "printf '2 1 5\\n1 2 6\\n' >a; printf '3 3 1\\n' | windrow "
                                     "shard a - -o g --undirected --weighted --vertices 5");
  CHECK(sharded.out.empty());
  CHECK(sharded.err == Having{"read 5 vertices and 2 edges (undirected, weighted); 1 repeated edge "
                              "merged, 1 self-loop kept"});
  CHECK(sharded.err == Having{"different weights"});
  CHECK(run_script(scratch, "windrow export g").out == "1\t2\t6\n3\t3\t1\n");
  CHECK(run_script(scratch, "windrow verify g").err == Having{"intact"});
  const std::string info = run_script(scratch, "windrow info g --json").out;
  const std::map<std::string, std::string> expected{{"vertices", "5"},     {"edges", "2"},
                                                    {"directed", "false"}, {"weighted", "true"},
                                                    {"shards", "1"},       {"format_version", "1"}};
  for (const auto& [name, value] : expected) CHECK(json_at(info, "/" + name) == value);
  CHECK(json_at(info, "/bytes") + "\n" == run_script(scratch, "cat g/* | wc -c").out);
  CHECK(run_script(scratch, "windrow shard a -o h").err == Having{"third column is ignored"});
  CHECK(run_script(scratch, "windrow shard a -o i --quiet").err.empty());
}

TEST_CASE("an empty graph works with every command") {
  const Outcome outcome =
      run_script(Scratch(),
                 "windrow shard - -o g && windrow verify g && windrow export g && windrow run "
                 "pagerank g && windrow run pagerank g --top 3 && windrow info g >/dev/null");
  CHECK(outcome.status == 0);
  CHECK(outcome.out == "vertex\tpagerank\nvertex\tpagerank\n");
}

TEST_CASE("every program prints its own columns, and takes an empty graph") {
  const auto [program, expected] = GENERATE(table<std::string, std::string>(
      {{"bfs --source 5", "vertex\tdepth\n-1\t2\n5\t0\n7\t1\n9\tinf\n"},
       {"sssp --source 5", "vertex\tdistance\n-1\t2.5\n5\t0\n7\t2\n9\tinf\n"},
       {"wcc", "vertex\tcomponent\n-1\t-1\n5\t-1\n7\t-1\n9\t-1\n"},
       {"scc --top 2", "vertex\tcomponent\n9\t9\n-1\t-1\n"},
       {"cdlp --iterations 1", "vertex\tcommunity\n-1\t5\n5\t-1\n7\t-1\n9\t5\n"},
       {"lcc --top 1", "vertex\tlcc\n-1\t0.5\n"},
       {"triangles", "vertex\ttriangles\n-1\t1\n5\t1\n7\t1\n9\t0\n"},
       {"kcore --top 4", "vertex\tcore\n-1\t2\n5\t2\n7\t2\n9\t1\n"},
       {"louvain --resolution 0 --top 1", "vertex\tcommunity\n-1\t-1\n"},
       {"common-neighbors --top 2",
        "source\ttarget\tcommon\tjaccard\n-1\t5\t1\t0.25\n5\t7\t1\t0.25\n"}}));
  const Scratch scratch;
  const std::string edges = scratch.file("edges", "5 7 2\n7 -1 0.5\n-1 5 1\n9 5 1\n");
  CHECK(run_script(scratch, "windrow run " + program + " --weighted " + edges).out == expected);
  const bool needs_vertex = program.find("--source") != std::string::npos;
  const Outcome empty = run_script(scratch, "windrow run " + program + " -");
  CHECK(empty.status == (needs_vertex ? 1 : 0));
  CHECK(empty.out == (needs_vertex ? "" : expected.substr(0, expected.find('\n') + 1)));
}

TEST_CASE("wrong usage exits with 2 and says what to do") {
  const auto [arguments, message] = GENERATE(table<std::string, std::string>(
      {{"frobnicate", "one of shard, run"},
       {"shrad edges", "did you mean shard?"},
       {"pagerank g", "did you mean run pagerank?"},
       {"run pagernak g", "did you mean pagerank?"},
       {"run bfs g --sorce 1", "no flag \"--sorce\"; did you mean --source?"},
       {"run wcc g --mem=1G", "did you mean --memory?"},
       {"shard edges -o h --order degre", "did you mean degree?"},
       {"shard edges -o h --memory 512", "512 without a unit is bytes, so write 512M"},
       {"run wcc g -o r.parquet.gz", "leave out the last extension"},
       {"shard edges", "--output is required"},
       {"shard edges -o h --memory 10M", "at least 64M"},
       {"shard edges -o h --memory lots", "--memory: \"lots\" is not a size"},
       {"shard edges -o h --order best", "not one of auto|degree|input"},
       {"shard edges -o h --vertices 1000000000000000", "to 4294967294"},
       {"run pagerank g --damping 1.5", "from 0 to 1"},
       {"run pagerank g --iterations -1", "--iterations"},
       {"run pagerank g --threads 0", "--threads"},
       {"run pagerank g --undirected", "is a store"},
       {"run wcc edges -o ./edges", "would destroy the input"},
       {"export g -o g/manifest.json", "would destroy the input"},
       {"run bfs g", "--source is required"},
       {"run wcc g --resume", "need --checkpoint"},
       {"run pagerank g --frobnicate", "--frobnicate"},
       {"generate kronecker --scale 40", "from 1 to 32"}}));
  const Outcome outcome = run_script(
      Scratch(), "echo 1 2 | tee edges | windrow shard - -o g --quiet; windrow " + arguments);
  CHECK(outcome.status == 2);
  CHECK(outcome.err == Having{message});
}

TEST_CASE("every command's help has examples") {
  const std::string command =
      GENERATE("", "shard", "run", "run pagerank", "info", "verify", "export", "generate", "bench");
  const Outcome outcome = run_script(Scratch(), "windrow " + command + " --help");
  CHECK(outcome.status == 0);
  CHECK(outcome.out == Having{"Examples:\n  windrow " + command});
}

TEST_CASE("a terminal gets a progress bar, and the top rows instead of all") {
  const Outcome outcome = run_script(Scratch(), R"(
    script -qec "(sleep 0.3; windrow generate grid --scale 10) | windrow run pagerank -" /dev/null)");
  CHECK(outcome.out == Having{"\rreading  "});
  CHECK(outcome.out == Having{"a terminal gets the top 20 rows"});
  CHECK(std::count(outcome.out.begin(), outcome.out.end(), '\t') == 21);
}

TEST_CASE("help and the version come in their usual spellings") {
  const auto [given, usual] =
      GENERATE(table<std::string, std::string>({{"", "--help"},
                                                {"help", "--help"},
                                                {"help run", "run --help"},
                                                {"help run bfs", "run bfs --help"},
                                                {"-V", "--version"}}));
  const Outcome outcome = run_script(Scratch(), "windrow " + given);
  CHECK(outcome.status == 0);
  CHECK(outcome.out == run_script(Scratch(), "windrow " + usual).out);
}

TEST_CASE("a repeated source is used, or else warned of") {
  const Scratch scratch;
  const Outcome walks = run_script(scratch, R"(printf '1 2\n3 4\n' >e
    windrow run walk --source 3 --source 1 e --length 1 --quiet)");
  CHECK(rows_of(walks.out) == std::vector<std::vector<std::string>>{{"3", "4"}, {"1", "2"}});
  const Outcome search = run_script(scratch, "windrow run bfs e --source 3 --source 1 --quiet");
  CHECK(search.out == Having{"\n1\t0\n"});
  CHECK(search.err == Having{"warning: bfs takes one --source, so only \"1\" counts"});
}

TEST_CASE("a terminal gets the sizes of groups, the counts of depths, and the nearest vertices") {
  const auto [arguments, expected] = GENERATE(table<std::string, std::string>(
      {{"wcc e", "component\tvertices\n100\t41\n5\t3\n1\t2\n8\t2\n"},
       {"bfs e --source 5", "depth\tvertices\n0\t1\n1\t2\ninf\t45\n"},
       {"bfs e --source 100", "33-35\t3\n36-38\t3\n39-40\t2\ninf\t7\n"},
       {"sssp e --source 139", "vertex\tdistance\n139\t0\n140\t1\n1\tinf\n"},
       {"wcc e --top 1", "vertex\tcomponent\n100\t100\n"}}));
  const Outcome outcome = run_script(Scratch(), R"(
    (printf '1 2\n5 6\n5 7\n8 9\n'; paste -d ' ' <(seq 100 139) <(seq 101 140)) >e
    script -qec "windrow run )" + arguments + R"( --quiet" /dev/null | tr -d '\r')");
  CHECK(outcome.out == Having{expected});
}

TEST_CASE("Parquet and Arrow files that Windrow writes give their graph back") {
  const std::string name = GENERATE("e.parquet", "e.arrow");
  const Outcome outcome = run_script(Scratch(), "f=" + name + R"(; set -e
    windrow generate kronecker --scale 13 | awk '{print "v" $1, $2, NR % 97, NR % 3}' |
      windrow shard - -o g --weighted --type-column 4
    windrow export g -o $f --memory 64M
    windrow shard $f $f -o again --type-column type --memory 200M --threads 3
    cmp <(windrow export g) <(windrow export again); windrow export again | wc -l)");
  INFO(outcome.err);
  REQUIRE(outcome.status == 0);
  CHECK(std::stoi(outcome.out) > 100000);
}

TEST_CASE("bench measures a folder or a store, and leaves nothing behind") {
  const Scratch scratch;
  const std::string quick = " --seconds 0.002 --size 2M";
  CHECK(run_script(scratch, "windrow bench . --scale 8" + quick).out ==
        Having{"The bottleneck is the "});
  CHECK(system_files().list(scratch.path()).empty());
  const std::string json =
      run_script(
          scratch,
          "windrow generate grid --scale 8 | windrow shard - -o g && windrow bench g --json" +
              quick)
          .out;
  const auto number = [&](const char* pointer) { return std::stod(json_at(json, pointer)); };
  CHECK(number("/edges") == 2 * 16 * 15);
  CHECK(number("/reads/23/bytes_per_second") > 0);
  CHECK(number("/decode/edges_per_second") > 0);
  CHECK(number("/share_of_disk") ==
        number("/pagerank_streamed/bytes_per_second") / number("/disk_bytes_per_second"));
}

}  // namespace windrow::test
