// KONECT: `% sym|asym|bip WEIGHTS`, perhaps `% EDGES LEFT RIGHT`, then `U V [WEIGHT [TIME]]`. Both
// sides of a bipartite graph count from 1, so the right one is numbered after the left.
#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/records/held_edges.h"

namespace windrow {
namespace {

/// Holds a bipartite graph's edges until the size of its left side is known.
class SideCounter final : public RecordSink {
 public:
  explicit SideCounter(Workspace& workspace) : held_(workspace) {}

  void add_edges(const RecordBatch& batch) override {
    for (size_t i = 0; i < batch.ids.size() / 2; ++i) {
      left_ = std::max(left_, batch.ids[2 * i]);
      held_.add(
          {batch.ids[2 * i], batch.ids[2 * i + 1], batch.weights.empty() ? 1 : batch.weights[i]});
    }
  }

  /// Passes the edges on, and returns the size of the left side.
  uint64_t release(RecordSink& sink, bool weighted) {
    BatchBuilder edges(sink);
    held_.for_each([&](const HeldEdges::Edge& edge) {
      edges.add_edge(edge.source, left_ + edge.target,
                     weighted ? std::optional(edge.weight) : std::nullopt);
    });
    edges.flush();
    return left_;
  }

 private:
  HeldEdges held_;
  uint64_t left_ = 0;
};

std::vector<std::string_view> comment_words(InputStream& input) {
  const std::string_view line = trimmed(input.peek_line().value_or(""));
  return line.starts_with('%') ? words_of(line.substr(1)) : std::vector<std::string_view>{};
}

}  // namespace

Understood read_konect(Reading& reading, InputStream& input) {
  peek_words(input, {""});
  const auto kind = comment_words(input);
  if (kind.empty() || (kind[0] != "sym" && kind[0] != "asym" && kind[0] != "bip"))
    input.refuse_line("expected a line such as \"% sym unweighted\"; fix it, or pass " +
                      option("format", "text"));
  const std::string structure(kind[0]);
  const std::string weights = kind.size() > 1 ? printable(kind[1].substr(0, 24)) : "unweighted";
  if (weights == "dynamic") {
    input.refuse_line("this lists additions and removals of edges, and not a graph; pass " +
                      option("format", "text") + " to read every line as an edge");
  }
  input.skip_line();

  const bool bipartite = structure == "bip";
  const auto sizes = comment_words(input);
  std::optional<uint64_t> edges;
  std::optional<std::array<uint64_t, 2>> sides;
  uint64_t vertices = 0;
  if (!sizes.empty() && natural_number(sizes[0]) && (sizes.size() == 1 || sizes.size() == 3)) {
    edges = declared_count(input, sizes[0], "edges");
    if (sizes.size() == 3) {
      sides = {declared_vertices(input, sizes[1]), declared_vertices(input, sizes[2])};
      vertices =
          declared_vertices(input, std::to_string(bipartite ? (*sides)[0] + (*sides)[1]
                                                            : std::max((*sides)[0], (*sides)[1])));
    }
  }

  TableLayout layout = numbered_layout(input, {"%"}, 2);
  // In a "positive" graph the third column, if any, only counts parallel edges.
  const bool declared = weights != "unweighted" && weights != "positive";
  if (takes_weights(input, reading.options,
                    layout.columns > 2 && (declared || reading.options.weighted)))
    layout.weight = 2;
  layout.counts = sides;
  uint64_t rows = 0;
  if (bipartite && !sides) {
    layout.counts = {kMostVertices, kMostVertices};
    SideCounter counter(reading.workspace);
    rows = reading.tables.read(input, layout, reading.options.skip_bad_lines, counter);
    layout.target_shift = counter.release(reading.sink, layout.weight.has_value());
  } else {
    layout.target_shift = bipartite && sides ? (*sides)[0] : 0;
    rows = reading.tables.read(input, layout, reading.options.skip_bad_lines, reading.sink);
  }
  check_count(input, edges.value_or(rows), rows, "edges");
  reading.sink.declare_vertices(1, vertices);

  std::string format = fmt::format("KONECT, {} {}", structure, weights);
  if (bipartite)
    format += fmt::format("; the ids of the right side are raised by {}", layout.target_shift);
  return {format, structure != "asym", layout.weight.has_value()};
}

}  // namespace windrow
