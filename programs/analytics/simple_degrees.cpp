#include "windrow/programs/analytics/simple_degrees.h"

namespace windrow {

template <class Degree>
void read_simple_degrees(Engine& origin, Engine& graph, VertexState<Degree>& degrees) {
  read_out_degrees(graph, degrees);
  if (graph.graph().self_loops == 0) return;
  origin.begin_step("finding loops", 0);
  std::vector<Vertex> last_loops(origin.workers(), UINT32_MAX);  // The origin may repeat one.
  const auto drop_loops = [&](const ShardVisit& at, const EdgeBlock& block) {
    const std::span<Degree> own = degrees.window(at);
    for (size_t i = 0; i < block.sources.size(); ++i) {
      const Vertex source = block.sources[i];
      if (source == at.targets.begin + block.targets[i] &&
          std::exchange(last_loops[at.worker], source) != source)
        --own[block.targets[i]];
    }
  };
  origin.scan({.begin = [&](const ShardVisit& at) { static_cast<void>(degrees.open(at)); },
               .edges = drop_loops,
               .end = [&](const ShardVisit& at) { degrees.close(at); },
               .once = true,
               .inner_only = true});
}

template void read_simple_degrees(Engine&, Engine&, VertexState<uint16_t>&);
template void read_simple_degrees(Engine&, Engine&, VertexState<uint32_t>&);

}  // namespace windrow
