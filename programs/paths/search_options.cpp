#include "windrow/programs/paths/search_options.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/paths/predecessors.h"
#include "windrow/programs/paths/shortest_path.h"

namespace windrow {
namespace {

template <class Value>
void write_path(ProgramRun& run, const Origin& origin, Vertex target) {
  Engine& engine = run.engine();
  SpillStack<PathStop> path = shortest_path<Value>(engine, origin, target);
  engine.memory().release();
  run.summarize(path.empty() ? "no path leads to " + shown_id(engine, target)
                             : "the path has " + counted(path.size() - 1, "edge", "edges"));
  run.columns.insert(run.columns.begin(), {"vertex", CellKind::kIdIndex});
  run.write_rows([&](const ProgramRun::AddRow& add) {
    constexpr size_t kBatch = 1 << 15;
    while (!path.empty()) {
      std::vector<Vertex> vertices;
      std::vector<double> distances;
      for (; vertices.size() < kBatch && !path.empty(); path.pop()) {
        vertices.push_back(path.top().vertex);
        distances.push_back(path.top().distance);
      }
      to_id_indexes(engine, vertices);
      for (size_t i = 0; i < vertices.size(); ++i)
        add(std::array{uint64_t{vertices[i]}, std::bit_cast<uint64_t>(distances[i])}.data());
    }
  });
}

}  // namespace

ProgramOptions SearchOptions::list() {
  return {ProgramOption("source", "The id to start from", source, InputKind::kVertex).positional(),
          {"sources", "Start from all of these ids, and give the distance from the nearest",
           sources, InputKind::kVertices},
          {"target", "Give only the vertices of a shortest path to this id, in order", target,
           InputKind::kVertex},
          {"max-distance", "Count vertices that are further away as unreached", max_distance},
          {"predecessors", "Add a column with the vertex before each on a shortest path",
           predecessors}};
}

void SearchOptions::check() const {
  if (source.given() == sources.given())
    throw UsageError(source.given()
                         ? "pass only one of " + option("source") + " and " + option("sources")
                         : option("source") + " is required, or else " + option("sources"));
  if (max_distance && !(*max_distance >= 0))
    throw UsageError(option("max-distance") + " must be 0 or more");
  if (predecessors && target.given())
    throw UsageError("a path lists each vertex below its predecessor; pass only one of " +
                     option("target") + " and " + switch_on("predecessors"));
}

template <class Value>
void SearchOptions::perform(ProgramRun& run,
                            VertexState<Value> (*search)(Engine&, const Origin&)) const {
  Engine& engine = run.engine();
  if (target.given() || predecessors)
    require_one_machine(engine, predecessors ? switch_on("predecessors") : option("target"));
  Origin origin = source.given() ? Origin(run.vertex(source)) : Origin(run.vertices(sources));
  origin.farthest = max_distance.value_or(HUGE_VAL);
  if (target.given()) {
    run.refuse_top("a path");
    return write_path<Value>(run, origin, run.vertex(target));
  }

  const VertexState<Value> distances = search(engine, origin);
  const uint64_t reached = engine.for_each_vertex(
      [](Vertex, Value distance) { return uint64_t{distance != kUnreached<Value>}; }, distances);
  VertexValues result = run.column(0, distances, [](Value distance) { return as_real(distance); });
  VertexState<Predecessor> before;
  if (predecessors) {
    before = find_predecessors(engine, origin, distances);
    run.columns.push_back({"predecessor", CellKind::kIdIndex, true});
    result.beside.push_back(run.column(
        1, before, [](Predecessor found) { return found.exists() ? found.id_index : kNoCell; }));
  }
  run.summarize("reached " + counted(reached, "vertex", "vertices"));
  run.record("reached", reached);
  run.write(result);
}

template void SearchOptions::perform(ProgramRun&,
                                     VertexState<Depth> (*)(Engine&, const Origin&)) const;
template void SearchOptions::perform(ProgramRun&,
                                     VertexState<double> (*)(Engine&, const Origin&)) const;

}  // namespace windrow
