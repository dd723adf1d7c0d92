// Greedy colouring of an undirected graph. It needs an asynchronous schedule with edge consistency:
// two neighbours that chose at the same time could choose the same colour.
#include <windrow/gas.h>
#include <windrow/program.h>

#include <algorithm>
#include <vector>

using namespace windrow;

struct Coloring {
  using Value = uint32_t;  // From 1; 0 for no colour yet.
  using Sum = std::vector<bool>;

  uint32_t init(gas::Site /*site*/, gas::Round<>& /*round*/) const { return 0; }

  void gather(Sum& taken, uint32_t color, double /*weight*/) const {
    taken.resize(std::max<size_t>(taken.size(), color + 1));
    taken[color] = true;
  }

  gas::Signal apply(gas::Site /*site*/, uint32_t& color, const Sum& taken,
                    gas::Round<>& /*round*/) const {
    for (color = 1; color < taken.size() && taken[color];) ++color;
    return {};
  }
};

int main(int argc, char** argv) {
  const auto body = [](cli::Run& run) {
    const GraphView graph = GraphView::undirected(run.engine(), false);
    const auto result =
        gas::run(*graph, Coloring(),
                 {gas::Schedule::kAsynchronous, gas::Consistency::kEdge, 1, "gas_coloring"});
    run.write(values_of("color", result.values));
  };
  return cli::run_program({"gas_coloring",
                           "Colours that no two neighbours share",
                           "  gas_coloring graph --top 1",
                           {},
                           body},
                          argc, argv);
}
