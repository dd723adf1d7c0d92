// PageRank in GraphChi's manner: a vertex reads its score from its in-edges' values and writes its
// shares to its out-edges'. Scores are not normalised: sinks keep theirs, and the least is 0.15.
#include <windrow/program.h>
#include <windrow/sliding_windows.h>

using namespace windrow;

struct EdgePageRank {
  using Value = float;
  using EdgeValue = float;
  static constexpr bool kWritesInEdges = false;

  [[nodiscard]] float init_edge(Vertex /*source*/, Vertex /*target*/, double /*weight*/) const {
    return 0;
  }

  void update(psw::Scope<EdgePageRank>& scope, float& score) const {
    double sum = 0;
    for (size_t i = 0; i < scope.in.size(); ++i) sum += scope.in[i];
    score = static_cast<float>(0.15 + 0.85 * sum);
    const float share = score / static_cast<float>(std::max<size_t>(scope.out.size(), 1));
    for (size_t i = 0; i < scope.out.size(); ++i) scope.out[i] = share;
  }
};

int main(int argc, char** argv) {
  uint64_t iterations = 20;
  const auto body = [&](cli::Run& run) {
    run.write(values_of(
        "rank", psw::run(run.engine(), EdgePageRank(), {iterations, "windows_pagerank"}).values));
  };
  return cli::run_program({"windows_pagerank",
                           "PageRank on edge values",
                           "  windows_pagerank graph --top 10",
                           {cli::integer("--iterations", "Default: 20", iterations)},
                           body},
                          argc, argv);
}
