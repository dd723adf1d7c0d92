#include "windrow/engine/models/held_lists.h"

namespace windrow {

HeldLists::HeldLists(Engine& graph, const Frontier& wanted, std::span<uint32_t> lengths,
                     uint64_t memory)
    : graph_(graph), wanted_(wanted), ends_(lengths) {
  uint64_t total = 0;
  uint64_t longest = 0;
  for (Vertex vertex = 0; vertex < lengths.size(); ++vertex) {
    if (!wanted.contains(vertex)) lengths[vertex] = 0;
    total += lengths[vertex];
    longest = std::max<uint64_t>(longest, lengths[vertex]);
  }
  targets_ = graph.memory().allocate<Vertex>(
      std::max(longest, std::min({total, memory / sizeof(Vertex), uint64_t{UINT32_MAX}})));
}

bool HeldLists::advance() {
  window_.begin = window_.end;
  for (uint64_t used = 0;
       window_.end < ends_.size() && (used += ends_[window_.end]) <= targets_.size();)
    ends_[window_.end++] = static_cast<uint32_t>(used);
  if (window_.size() == 0) return false;
  graph_.lists().for_each_stretch(
      window_, [&](size_t worker, Interval vertices) { copy_lists(worker, vertices); });
  return true;
}

void HeldLists::copy_lists(size_t worker, Interval vertices) {
  uint32_t place = start_of(vertices.begin);
  const auto expect = [&](bool matches) {
    if (!matches)
      throw_damaged(graph_.reader().store().path(), "its degrees do not match its adjacency lists");
  };
  graph_.lists().visit(worker, vertices, wanted_, [&](const AdjacencyList& list) {
    const uint32_t end = ends_[list.source];
    for (const Vertex target : list.targets) {
      if (target == list.source) continue;
      expect(place < end);
      targets_[place++] = target;
    }
    expect(!list.last || place == end);
  });
}

}  // namespace windrow
