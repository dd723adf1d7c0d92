#include <sstream>

#include "support/graphs.h"
#include "support/shell.h"
#include "support/testing.h"

namespace windrow::test {

TEST_CASE("every figure matches igraph's on published graphs", "[large]") {
  SKIP_UNLESS(!data_file("real/expected.json").empty(), kNoData);
  const std::string name = GENERATE(
      "wiki-Vote.txt", "facebook_combined.txt.gz", "email-Enron.txt.gz", "email-Eu-core.txt.gz",
      "web-NotreDame.txt.gz", "CollegeMsg.txt.gz", "sx-mathoverflow.txt.gz", "NY.gr.xz");
  CAPTURE(name);
  const std::string figures = json_at(read_file(data_file("real/expected.json")), "/" + name);
  const auto expected = [&](const std::string& figure) { return json_at(figures, "/" + figure); };
  const Scratch scratch;
  const auto output = [&](const std::string& script) {
    const Outcome outcome = run_script(scratch, script);
    INFO(outcome.err);
    REQUIRE(outcome.status == 0);
    return outcome.out;
  };
  const auto stat = [&](const char* pointer) {
    return json_at(read_file(scratch / "stats"), pointer);
  };
  // SNAP's files do not say that they are undirected; PACE's do.
  const bool needs_flag = expected("directed") == "false" && !name.ends_with(".xz");
  output(fmt::format("windrow shard '{}' -o g {}", data_file("real/" + name),
                     needs_flag ? "--undirected" : ""));
  const std::string info = output("windrow info g --json");
  CHECK(json_at(info, "/vertices") == expected("vertices"));
  CHECK(json_at(info, "/edges") == expected("edges"));

  const auto top = rows_of(output("windrow run pagerank g --top 5"));
  REQUIRE(top.size() == 5);
  for (size_t i = 0; i < top.size(); ++i) {
    CHECK(top[i][0] == expected(fmt::format("pagerank_top/{}/0", i)));
    CHECK(relative_error({std::stod(top[i][1])},
                         {std::stod(expected(fmt::format("pagerank_top/{}/1", i)))}) < 1e-4);
  }
  for (const std::string program : {"wcc", "scc"}) {
    const std::string largest =
        output("windrow run " + program +
               " g --stats stats | awk '++n[$2] > most {most = n[$2]} END {printf most}'");
    CHECK(stat("/components") == expected(program));
    CHECK(largest == expected("largest_" + program));
  }
  output("windrow run triangles g --top 1 --stats stats");
  CHECK(stat("/triangles") == expected("triangles"));
  CHECK(rows_of(output("windrow run kcore g --top 1"))[0][1] == expected("max_core"));
  CHECK(output("windrow run bfs g --stats stats --source " + expected("bfs_source") +
               " | awk '$2 ~ /^[0-9]/ && $2 > most + 0 {most = $2} END {printf most}'") ==
        expected("bfs_depth"));
  CHECK(stat("/reached") == expected("bfs_reached"));
  for (const std::string program : {"louvain", "leiden"}) {
    CAPTURE(program);
    output("windrow run " + program + " g --top 1 --stats stats");
    CHECK(std::stod(stat("/modularity")) >= std::stod(expected("louvain_modularity")) - 0.01);
  }
}

TEST_CASE("all six algorithms match the Graphalytics examples") {
  SKIP_UNLESS(!data_file("graphalytics").empty(), kNoData);
  const bool directed = GENERATE(true, false);
  const auto [suffix, program] =
      GENERATE(table<std::string, std::string>({{"PR", "pagerank --iterations 2 --unweighted"},
                                                {"BFS", "bfs --source $source"},
                                                {"SSSP", "sssp --source $source"},
                                                {"WCC", "wcc"},
                                                {"CDLP", "cdlp --iterations 2"},
                                                {"LCC", "lcc"}}));
  CAPTURE(directed, suffix);
  const std::string stem =
      data_file("graphalytics") + (directed ? "/example-directed" : "/example-undirected");
  const Outcome outcome = run_script(
      Scratch(), fmt::format("source={0}; windrow run {1} '{2}.e'  --weighted {3}",
                             directed ? 1 : 2, program, stem, directed ? "" : "--undirected"));
  std::istringstream official(read_file(stem + "-" + suffix));
  const auto rows = rows_of(outcome.out);
  size_t row = 0;
  for (std::string vertex, value; official >> vertex >> value; ++row) {
    CHECK(rows.at(row)[0] == vertex);
    const double expected = value == "9223372036854775807" ? HUGE_VAL : std::stod(value);
    CHECK(relative_error({std::stod(rows[row][1])}, {expected}) < 1e-4);
  }
  CHECK((row > 0 && row == rows.size()));
}

}  // namespace windrow::test
