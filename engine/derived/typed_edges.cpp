#include "windrow/engine/derived/typed_edges.h"

#include "windrow/base/interrupt.h"
#include "windrow/storage/store/shard_stream.h"

namespace windrow {

std::unique_ptr<Engine> typed_in_edges(Engine& engine, TypedWeights typing, Access access) {
  engine.memory().empty_caches();
  GraphBuilder<KeyValue> builder(
      engine, {.access = access, .most_edges = engine.graph().arcs(), .is_local = true}, {});
  Progress& progress = *engine.workspace().progress;
  progress.begin("reading edge types", engine.graph().arcs(), Progress::Unit::kEdges);
  read_shards(engine.workspace(), engine.reader().store(), {},
              [&](Interval targets, const EdgeArrays& edges, const EdgeValues& values) {
                check_interrupt();
                for (size_t i = 0; i < edges.size; ++i) {
                  Vertex source = edges.sources[i];
                  Vertex target = targets.begin + edges.targets[i];
                  if (access == Access::kFetch) std::swap(source, target);
                  builder.add(0, source, target, typing.pack(values.weight(i), values.type(i)));
                }
                progress.advance(edges.size);
              });
  return builder.finish();
}

}  // namespace windrow
