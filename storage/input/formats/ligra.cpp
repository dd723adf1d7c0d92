// Ligra and PBBS: `AdjacencyGraph`, the numbers of vertices and edges, each vertex's first edge,
// each edge's target and, in a `WeightedAdjacencyGraph`, each edge's weight.
#include "windrow/base/option_names.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/word_reader.h"
#include "windrow/storage/input/records/held_edges.h"

namespace windrow {

Understood read_ligra(Reading& reading, InputStream& input) {
  WordReader words(input, {""});
  const std::string kind(words.any_word());
  const bool has_weights = kind == "WeightedAdjacencyGraph";
  if (!has_weights && kind != "AdjacencyGraph")
    input.refuse_line("expected AdjacencyGraph or WeightedAdjacencyGraph; check " +
                      option("format"));
  const bool weighted = takes_weights(input, reading.options, has_weights);
  const uint64_t vertices = declared_vertices(input, words.any_word());
  const uint64_t edge_count = declared_count(input, words.any_word(), "edges");
  if (vertices == 0) check_count(input, edge_count, 0, "edges");

  // For now, an "edge" from a vertex to the end of its edges.
  HeldEdges ends(reading.workspace);
  uint64_t offset = vertices > 0 ? words.number(words.any_word(), "an offset", 0, 0) : 0;
  for (uint64_t vertex = 0; vertex < vertices; ++vertex) {
    offset = vertex + 1 < vertices ? words.number(words.any_word(), "an offset", offset, edge_count)
                                   : edge_count;
    ends.add({vertex, offset, 0});
  }

  BatchBuilder edges(reading.sink);
  HeldEdges unweighed(reading.workspace);
  uint64_t position = 0;
  ends.for_each([&](const HeldEdges::Edge& end) {
    for (; position < end.target; ++position) {
      const Id target = words.number(words.any_word(), "a target", 0, vertices - 1);
      has_weights ? unweighed.add({end.source, target, 0}) : edges.add_edge(end.source, target);
    }
  });
  unweighed.for_each([&](const HeldEdges::Edge& edge) {
    const double weight = words.weight(words.any_word());
    edges.add_edge(edge.source, edge.target, weighted ? std::optional(weight) : std::nullopt);
  });
  if (!words.any_word().empty())
    input.refuse_line("there are more numbers than the header declares; fix the header");
  edges.flush();
  reading.sink.declare_vertices(0, vertices);
  return {"Ligra's " + kind, false, weighted};
}

}  // namespace windrow
