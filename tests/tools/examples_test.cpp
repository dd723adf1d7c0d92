#include "support/references.h"
#include "support/shell.h"
#include "support/testing.h"

namespace windrow::test {
namespace {

/// Today's examples, and those of the release.
std::string each_folder() { return GENERATE("examples/", "tests/release-0.1/"); }

std::vector<double> example_values(const std::string& command, const std::string& edges) {
  const Scratch scratch;
  const Outcome outcome =
      run_script(scratch, fmt::format("{}/{} {}", parent_folder(WINDROW_COMMAND), command,
                                      scratch.file("edges", edges)));
  INFO(outcome.err);
  REQUIRE(outcome.status == 0);
  std::vector<double> values;
  for (const auto& row : rows_of(outcome.out)) values.push_back(std::stod(row[1]));
  return values;
}

EdgeList tangle() {
  Random random(13);
  EdgeList edges;
  for (int i = 0; i < 1500; ++i)
    edges.push_back(
        {static_cast<int64_t>(random.below(400)), static_cast<int64_t>(random.below(400))});
  return edges;
}

}  // namespace

TEST_CASE("the PageRank examples agree with power iteration", "[examples]") {
  const std::string folder = each_folder();
  const PlainGraph graph(tangle(), {});
  const std::string text = as_text(tangle(), false);
  CHECK(relative_error(example_values(folder + "gas_pagerank", text),
                       reference::pagerank(graph, 0.85, 20)) < 1e-5);
  // Dropping the sinks' score only scales the result.
  std::vector<double> scores = example_values(folder + "windows_pagerank --iterations 100", text);
  double total = 0;
  for (const double score : scores) total += score;
  for (double& score : scores) score /= total;
  CHECK(relative_error(scores, reference::pagerank(graph, 0.85, 200)) < 1e-5);
}

TEST_CASE("the colouring example gives neighbours different colours, and wastes none",
          "[examples]") {
  const auto neighbors = reference::simple_neighbors({tangle(), {}});
  const std::vector<double> colors =
      example_values(each_folder() + "gas_coloring --threads 4", as_text(tangle(), false));
  REQUIRE(colors.size() == neighbors.size());
  for (size_t v = 0; v < colors.size(); ++v) {
    REQUIRE((colors[v] >= 1 && colors[v] <= static_cast<double>(neighbors[v].size() + 1)));
    for (const size_t other : neighbors[v]) REQUIRE(colors[v] != colors[other]);
  }
}

TEST_CASE("the widest-path example takes the longer route where it is wider", "[examples]") {
  CHECK(example_values(each_folder() + "pregel_widest_path --weighted --source 1",
                       "1 2 3\n1 3 9\n3 4 7\n4 2 8\n2 5 20\n6 1 1\n") ==
        std::vector<double>{HUGE_VAL, 7, 9, 7, 7, 0});
}

TEST_CASE("the belief-propagation example is exact on a tree", "[examples]") {
  // Agreement 3/4 halves the excess over 1/2 at each hop from the known vertex.
  const std::string command =
      each_folder() + "windows_belief_propagation --known 3" + GENERATE("", " --undirected");
  CHECK(relative_error(example_values(command, "1 2\n3 2\n3 4\n5 4\n5 6\n7 8\n"),
                       {0.625, 0.75, 1, 0.75, 0.625, 0.5625, 0.5, 0.5}) < 1e-5);
}

}  // namespace windrow::test
