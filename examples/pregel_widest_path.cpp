// The widest path from a source to every vertex: the most that one route can carry, if an edge's
// weight is its capacity. A Pregel program with a combiner.
#include <windrow/pregel.h>
#include <windrow/program.h>

#include <algorithm>
#include <cmath>

using namespace windrow;

struct WidestPath {
  using Value = double;
  using Message = double;

  Vertex source;

  [[nodiscard]] double combine(double a, double b) const { return std::max(a, b); }

  void compute(pregel::Context<WidestPath>& context, double& width) const {
    const double offered = context.vertex() == source ? HUGE_VAL : context.receive().value_or(0);
    if (offered > width) {
      width = offered;
      for (size_t i = 0; i < context.edges.targets.size(); ++i) {
        context.send(context.edges.targets[i], std::min(width, context.edges.weight(i)));
      }
    }
    context.vote_to_halt();
  }
};

int main(int argc, char** argv) {
  std::string source;
  const auto body = [&](cli::Run& run) {
    Engine& engine = run.engine();
    engine.require_nonnegative_weights("widest path");
    const auto result = pregel::run(engine, WidestPath{engine.vertex_named(source)},
                                    {.name = "widest path from " + source});
    run.write(values_of("width", result.values));
  };
  return cli::run_program(
      {"pregel_widest_path",
       "The capacity of the best route from a source",
       "  pregel_widest_path network.txt --weighted --source 1",
       {cli::required(cli::text("--source", "V", "The id to start from", source))},
       body},
      argc, argv);
}
