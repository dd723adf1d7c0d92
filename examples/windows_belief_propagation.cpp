// Loopy belief propagation: how likely is each vertex to be of the same kind as a known one, if the
// ends of an edge tend to agree? Each edge holds a message for either end, so this needs edge
// values.
#include <windrow/program.h>
#include <windrow/sliding_windows.h>

#include <cmath>

using namespace windrow;

struct Beliefs {
  // Beliefs and messages are half of the log-odds.
  using Value = double;
  struct EdgeValue {
    float coupling;
    float to_source;
    float to_target;
  };
  using Totals = double;  // How much the beliefs changed.

  Vertex known;
  double agreement;
  bool directed;

  [[nodiscard]] EdgeValue init_edge(Vertex source, Vertex target, double /*weight*/) const {
    // An undirected edge comes twice, and must count once.
    const bool counts = directed ? source != target : source < target;
    return {counts ? static_cast<float>(2 * agreement - 1) : 0, 0, 0};
  }

  /// What a vertex tells a neighbour leaves out what that neighbour told it.
  static float message(double belief, float heard, float coupling) {
    return static_cast<float>(std::atanh(coupling * std::tanh(belief - heard)));
  }

  void update(psw::Scope<Beliefs>& scope, double& belief) const {
    constexpr double kCertain = 20;
    const double before = std::exchange(belief, scope.vertex == known ? kCertain : 0);
    for (size_t i = 0; i < scope.in.size(); ++i) belief += scope.in[i].to_target;
    for (size_t i = 0; i < scope.out.size(); ++i) belief += scope.out[i].to_source;
    for (size_t i = 0; i < scope.in.size(); ++i) {
      scope.in[i].to_source = message(belief, scope.in[i].to_target, scope.in[i].coupling);
    }
    for (size_t i = 0; i < scope.out.size(); ++i) {
      scope.out[i].to_target = message(belief, scope.out[i].to_source, scope.out[i].coupling);
    }
    scope.totals += std::abs(belief - before);
  }

  [[nodiscard]] bool done(double change) const { return change < 1e-6; }
};

int main(int argc, char** argv) {
  std::string known;
  double agreement = 0.75;
  const auto body = [&](cli::Run& run) {
    if (!(agreement > 0.001 && agreement < 0.999))
      throw UsageError("--agreement must be between 0.001 and 0.999");
    Engine& engine = run.engine();
    const auto result =
        psw::run(engine, Beliefs{engine.vertex_named(known), agreement, engine.graph().directed},
                 {100, "beliefs about " + known + " at " + std::to_string(agreement)});
    run.write(values_of("probability", result.values,
                        [](double belief) { return (1 + std::tanh(belief)) / 2; }));
  };
  return cli::run_program(
      {"windows_belief_propagation",
       "The chance of being like a known vertex",
       "  windows_belief_propagation graph --known 42 --top 10",
       {cli::required(cli::text("--known", "V", "The vertex whose kind is known", known)),
        cli::real("--agreement", "How often an edge's ends agree (default: 0.75)", agreement)},
       body},
      argc, argv);
}
