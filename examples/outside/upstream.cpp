// For each vertex, the largest out-degree among the vertices that reach it.
#include <windrow/gas.h>
#include <windrow/program.h>

using namespace windrow;

struct LargestUpstream {
  using Value = double;
  using Sum = double;

  double init(gas::Site site, gas::Round<>&) const { return site.out_weight; }

  void gather(double& most, double neighbor, double) const { most = std::max(most, neighbor); }

  gas::Signal apply(gas::Site, double& value, double most, gas::Round<>&) const {
    return {.neighbors = std::exchange(value, std::max(value, most)) < most};
  }
};

int main(int argc, char** argv) {
  const auto body = [](cli::Run& run) {
    const auto result = gas::run(run.engine(), LargestUpstream(), {.name = "upstream"});
    run.write(values_of("degree", result.values));
  };
  return cli::run_program(
      {"upstream", "The largest out-degree upstream", "  upstream edges.txt", {}, body}, argc,
      argv);
}
