#include "windrow/programs/stream/layer_state.h"

#include "windrow/base/interrupt.h"

namespace windrow {

void LayerState::change_edge(Vertex source, const LiveEdge& before, const LiveEdge& after) {
  const std::optional<Tie> old_tie = tie_of(source, before);
  const std::optional<Tie> new_tie = tie_of(source, after);
  if (old_tie == new_tie) return;
  Summary& summary = touch(after.neighbor);
  if (summary.stale) return;
  const Message& message = *messages.read<Message>(source);
  const Message& own = message_as_target(after.neighbor, message);
  if (old_tie) rule.remove(summary, message, own, *old_tie);
  if (new_tie) rule.reduce(summary, message, own, *new_tie);
}

void LayerState::change_message(Vertex vertex, const Message& message) {
  std::memcpy(before_.data(), messages.read(vertex), messages.row_size());
  std::memcpy(messages.write(vertex), &message, messages.row_size());
  const auto& before = *reinterpret_cast<const Message*>(before_.data());
  if (rule.outdates_summary(before, message) && edges_.in.size_of(vertex) > 0)
    touch(vertex).stale = true;
  followed_edges += edges_.out.size_of(vertex);
  edges_.out.for_each(vertex, [&](const LiveEdge& edge) {
    const std::optional<Tie> tie = tie_of(vertex, edge);
    if (!tie) return;
    Summary& summary = touch(edge.neighbor);
    if (!summary.stale)
      rule.replace(summary, before, message, message_as_target(edge.neighbor, message), *tie);
  });
}

void LayerState::gather(Vertex vertex, Interval sources) {
  edges_.in.for_each(vertex, [&](const LiveEdge& edge) {
    const std::optional<Tie> tie = tie_of(vertex, edge);
    if (!tie || !sources.contains(edge.neighbor)) return;
    const Message& message = *messages.read<Message>(edge.neighbor);
    rule.reduce(*summaries.write<Summary>(vertex), message, message_as_target(vertex, message),
                *tie);
  });
  rule.mark_fresh(*summaries.write<Summary>(vertex));
}

void LayerState::repair(Vertex vertex) {
  if (!summaries.read<Summary>(vertex)->stale) return;
  ++repairs;
  followed_edges += edges_.in.size_of(vertex);
  rule.clear(*summaries.write<Summary>(vertex));
  gather(vertex, {0, UINT32_MAX});
}

void LayerState::build(Vertex vertices) {
  const uint64_t window = pool_.resident_bytes() / 2 / messages.row_size();
  for (uint64_t first = 0; first < vertices; first += window) {
    for (Vertex vertex = 0; vertex < vertices; ++vertex) {
      check_interrupt();
      touch(vertex);
      gather(vertex, {static_cast<Vertex>(first),
                      static_cast<Vertex>(std::min<uint64_t>(first + window, vertices))});
    }
  }
}

}  // namespace windrow
