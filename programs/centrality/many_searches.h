#pragma once

#include <limits>

#include "windrow/engine/models/traversal.h"

namespace windrow {

/// Breadth-first searches that take their steps together, one for each bit of a `Word` (Then and
/// others, "The More the Merrier", 2014). Searches that reach a vertex at once share its edges.
template <class Word>
class ManySearches {
 public:
  static constexpr size_t kWidth = std::numeric_limits<Word>::digits;
  static constexpr size_t kBytesForVertex = 2 * sizeof(Word) + 1;

  explicit ManySearches(Engine& engine)
      : engine_(engine),
        walk_(engine),
        touched_(engine.frontier()),
        passed_on_(engine.vertex_array<Word>()),
        seen_(engine.vertex_array<Word>()) {
    walk_.order_free = true;
  }

  /// No later search enters the vertex. Thread-safe for different vertices.
  void close(Vertex vertex) { seen_.data()[vertex] = passed_on_.data()[vertex] = kAll; }

  /// Searches from at most `kWidth` different sources. For each number of `hops` from 1 on, it
  /// calls `visit(worker, hops, vertices, arrived)` in parallel. `arrived(vertex)` has a bit for
  /// each source that is so many hops from the vertex.
  template <class Visit>
  void run(std::span<const Vertex> sources, const Visit& visit) {
    Word* const seen = seen_.data();
    Word* const passed_on = passed_on_.data();
    for (size_t i = 0; i < sources.size(); ++i) {
      if (seen[sources[i]] == kAll) continue;
      seen[sources[i]] = passed_on[sources[i]] = static_cast<Word>(Word{1} << i);
      walk_.frontier.add(sources[i]);
      touched_.add(sources[i]);
    }
    for (Vertex hops = 1; !walk_.done(); ++hops) {
      walk_.expand(passed_on_, seen_,
                   [](Word from, Word& to, double) { return std::exchange(to, to | from) != to; });
      walk_.frontier.share_out(engine_.workers(), kBlockSize,
                               [&](size_t worker, std::span<const Vertex> members) {
                                 visit(worker, hops, members, [=](Vertex vertex) {
                                   return static_cast<Word>(seen[vertex] & ~passed_on[vertex]);
                                 });
                                 Frontier::Adder touched(touched_);
                                 for (const Vertex vertex : members) {
                                   if (std::exchange(passed_on[vertex], seen[vertex]) == 0)
                                     touched.add(vertex);
                                 }
                               });
    }
    touched_.drain(engine_.workers(), 4 * kBlockSize, [&](size_t, std::span<const Vertex> members) {
      for (const Vertex vertex : members) seen[vertex] = passed_on[vertex] = 0;
    });
  }

 private:
  static constexpr Word kAll = std::numeric_limits<Word>::max();

  Engine& engine_;
  Traversal<Word> walk_;
  Frontier touched_;
  VertexState<Word> passed_on_;  // `seen_` as it was a step ago.
  VertexState<Word> seen_;
};

/// Calls `body(searches)` with the widest searches that leave room for the edges.
template <class Body>
void with_many_searches(Engine& engine, const Body& body) {
  const uint64_t for_edges = engine.memory().cache_for_searches(false);
  if (engine.memory().fits({ManySearches<uint64_t>::kBytesForVertex},
                           std::min(for_edges, 8 * engine.graph().vertices))) {
    ManySearches<uint64_t> searches(engine);
    return body(searches);
  }
  ManySearches<uint16_t> searches(engine);
  body(searches);
}

}  // namespace windrow
