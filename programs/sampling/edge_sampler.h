#pragma once

#include "windrow/engine/queries/sources.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// Answers a batch of questions about edges with one pass over the adjacency lists concerned. For
/// one thread. A question's value is the place of its answer; the questions are left in another
/// order.
class EdgeSampler {
 public:
  /// Memory that it takes for each question.
  static constexpr size_t kBytesPerQuestion = sizeof(Vertex);

  EdgeSampler(Engine& engine, const OutWeights& out_weights, size_t worker, size_t most_questions);

  /// Asks for an out-edge of `vertex`, in proportion to the weights. `chance` is 32 random bits.
  static KeyValue draw_question(Vertex vertex, uint64_t chance, uint64_t place) {
    return {place, uint64_t{vertex} << 32 | static_cast<uint32_t>(chance)};
  }
  /// The answer is the edge's target, or `kNoVertex` at a sink.
  void draw(std::span<KeyValue> questions, Vertex* answers);

  static KeyValue edge_question(Vertex source, Vertex target, uint64_t place) {
    return {place, uint64_t{source} << 32 | target};
  }
  /// The answer is whether there is such an edge.
  void has_edges(std::span<KeyValue> questions, uint8_t* answers);

  [[nodiscard]] ListReader& reader() const { return reader_; }

 private:
  /// Sorts the questions, and returns their distinct vertices.
  std::span<const Vertex> vertices_of(std::span<KeyValue> questions);
  void draw_evenly(std::span<const Vertex> vertices, std::span<const KeyValue> questions,
                   Vertex* answers);
  void draw_by_weight(std::span<const Vertex> vertices, std::span<const KeyValue> questions,
                      Vertex* answers);

  ListReader& reader_;
  const OutWeights& out_weights_;
  Buffer<Vertex> vertices_;
};

}  // namespace windrow
