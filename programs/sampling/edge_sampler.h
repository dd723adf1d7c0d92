#pragma once

#include <map>

#include "windrow/engine/queries/sources.h"
#include "windrow/programs/sampling/hub_index.h"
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

  /// Null unless `vertex`, from which an edge has been drawn, is a hub.
  const HubIndex* hub(Vertex vertex);

  [[nodiscard]] ListReader& reader() const { return reader_; }

 private:
  /// A vertex with so many edges is a hub. A few questions about it are answered from its index.
  static constexpr uint64_t kHubDegree = 1 << 14;
  struct Hub {
    uint64_t degree;
    std::optional<HubIndex> index = {};
  };

  void note_degree(Vertex vertex, uint64_t degree) {
    if (degree >= kHubDegree) hubs_.try_emplace(vertex, Hub{degree});
  }
  /// Sorts the questions, passes those for an index to `answer`, and returns the rest.
  std::span<KeyValue> ask_hubs(std::span<KeyValue> questions,
                               const std::function<void(const HubIndex&, const KeyValue&)>& answer);
  /// The distinct vertices of sorted questions.
  std::span<const Vertex> vertices_of(std::span<KeyValue> questions);
  void draw_evenly(std::span<const Vertex> vertices, std::span<const KeyValue> questions,
                   Vertex* answers);
  void draw_by_weight(std::span<const Vertex> vertices, std::span<const KeyValue> questions,
                      Vertex* answers);

  Workspace& workspace_;
  ListReader& reader_;
  const OutWeights& out_weights_;
  Buffer<Vertex> vertices_;
  std::map<Vertex, Hub> hubs_;
  std::unique_ptr<Spill<HubIndex::Edge>> hub_edges_;
};

}  // namespace windrow
