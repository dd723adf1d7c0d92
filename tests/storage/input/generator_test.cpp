#include "windrow/storage/input/generator.h"

#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

std::string generated(const GeneratorOptions& options, size_t threads = 2) {
  const Scratch scratch;
  Workspace workspace(16 * kMiB, threads);
  OutputFile output(workspace, scratch / "edges");
  generate_edges(workspace, options, output);
  output.commit();
  return read_file(scratch / "edges");
}

}  // namespace

TEST_CASE("a grid joins each vertex to its right and lower neighbour") {
  CHECK(generated({GraphModel::kGrid, 3}) == "0 1\n1 2\n2 3\n0 4\n1 5\n2 6\n3 7\n4 5\n5 6\n6 7\n");
}

TEST_CASE("a generated list depends on the seed and not on the threads") {
  GeneratorOptions options{GENERATE(GraphModel::kKronecker, GraphModel::kUniform), 13};
  const std::string list = generated(options, 1);
  CHECK(std::count(list.begin(), list.end(), '\n') == 16 << 13);
  CHECK((generated(options, 3) == list));
  options.seed = 2;
  CHECK((generated(options) != list));
}

TEST_CASE("a Kronecker graph has Graph500's probabilities") {
  // The top vertex is in the upper half at each of 3 levels; a loop is on the diagonal at each.
  const EdgeList edges = parse_edges(generated({GraphModel::kKronecker, 3, 20000}));
  const double each = 1.0 / static_cast<double>(edges.size());
  std::vector<double> out_shares(8);
  double loops = 0;
  for (const TestEdge& edge : edges) {
    out_shares.at(static_cast<size_t>(edge.source)) += each;
    loops += edge.source == edge.target ? each : 0;
  }
  std::sort(out_shares.begin(), out_shares.end());
  CHECK(relative_error({out_shares[7], out_shares[0], loops},
                       {std::pow(0.76, 3), std::pow(0.24, 3), std::pow(0.62, 3)}) < 0.06);
}

}  // namespace windrow::test
