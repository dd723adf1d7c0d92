// PageRank as a synchronous gather-apply-scatter program, with a global reduction.
#include <windrow/gas.h>
#include <windrow/program.h>

using namespace windrow;

struct PageRank {
  using Value = float;  // The score over the out-degree: what each out-edge carries.
  using Degree = float;
  using Sum = double;
  using Totals = double;  // The score that sinks hold.

  double vertices;

  static float hold(double score, gas::Site site, gas::Round<Totals>& round) {
    if (site.out_weight > 0) return static_cast<float>(score / site.out_weight);
    round.totals += score;
    return static_cast<float>(score);
  }

  float init(gas::Site site, gas::Round<Totals>& round) const {
    return hold(1 / vertices, site, round);
  }

  void gather(double& sum, float share, double weight) const { sum += weight * share; }

  gas::Signal apply(gas::Site site, float& share, double sum, gas::Round<Totals>& round) const {
    share = hold((0.15 + 0.85 * round.previous) / vertices + 0.85 * sum, site, round);
    return {.self = true};
  }
};

int main(int argc, char** argv) {
  uint64_t iterations = 20;
  const auto body = [&](cli::Run& run) {
    Engine& engine = run.engine();
    engine.require_nonnegative_weights("PageRank");
    auto result = gas::run(engine, PageRank{static_cast<double>(engine.vertex_count())},
                           {.most_rounds = iterations, .name = "gas_pagerank"});
    engine.for_each_vertex([](Vertex, float& share, float out) { share *= out > 0 ? out : 1; },
                           result.values, std::as_const(result.out_weights));
    run.write(values_of("pagerank", result.values));
  };
  return cli::run_program({"gas_pagerank",
                           "PageRank by gather-apply-scatter",
                           "  gas_pagerank graph --top 10",
                           {cli::integer("--iterations", "Default: 20", iterations)},
                           body},
                          argc, argv);
}
