#include <sstream>

#include "support/graphs.h"
#include "support/shell.h"
#include "support/testing.h"

namespace windrow::test {

TEST_CASE("PageRank and the counts match igraph's on SNAP's files, read as they are") {
  SKIP_UNLESS(!data_file("real/expected.json").empty(), kNoData);
  const std::string name = GENERATE(
      "wiki-Vote.txt", "facebook_combined.txt.gz", "email-Enron.txt.gz", "email-Eu-core.txt.gz",
      "web-NotreDame.txt.gz", "CollegeMsg.txt.gz", "sx-mathoverflow.txt.gz");
  CAPTURE(name);
  const std::string expected = json_at(read_file(data_file("real/expected.json")), "/" + name);
  const Scratch scratch;
  const Outcome outcome = run_script(
      scratch, fmt::format("windrow shard '{}' -o g {} && windrow info g --json >info && windrow "
                           "run pagerank g --top 5",
                           data_file("real/" + name),
                           json_at(expected, "/directed") == "true" ? "" : "--undirected"));
  REQUIRE(outcome.status == 0);
  for (const char* count : {"/vertices", "/edges"}) {
    CHECK(json_at(read_file(scratch / "info"), count) == json_at(expected, count));
  }
  const auto rows = rows_of(outcome.out);
  REQUIRE(rows.size() == 5);
  for (size_t i = 0; i < rows.size(); ++i) {
    const std::string top = json_at(expected, fmt::format("/pagerank_top/{}", i));
    CHECK(rows[i][0] == json_at(top, "/0"));
    CHECK(relative_error({std::stod(rows[i][1])}, {std::stod(json_at(top, "/1"))}) < 1e-4);
  }
}

TEST_CASE("PageRank matches the Graphalytics examples") {
  SKIP_UNLESS(!data_file("graphalytics").empty(), kNoData);
  const std::string kind = GENERATE("directed", "undirected");
  const std::string stem = data_file("graphalytics") + "/example-" + kind;
  const Outcome outcome = run_script(
      Scratch(), fmt::format("windrow run pagerank '{0}.e' --vertices '{0}.v' --iterations 2 {1}",
                             stem, kind == "directed" ? "" : "--undirected"));
  std::istringstream official(read_file(stem + "-PR"));
  const auto rows = rows_of(outcome.out);
  size_t row = 0;
  std::string vertex;
  for (double rank = 0; official >> vertex >> rank; ++row) {
    CHECK(rows.at(row)[0] == vertex);
    CHECK(relative_error({std::stod(rows[row][1])}, {rank}) < 1e-4);
  }
  CHECK((row > 0 && row == rows.size()));
}

}  // namespace windrow::test
