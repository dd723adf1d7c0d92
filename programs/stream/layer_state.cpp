#include "windrow/programs/stream/layer_state.h"

#include "windrow/base/interrupt.h"

namespace windrow {

void LayerState::cover(Vertex vertices) {
  for (PagedRows* rows : {&messages, &summaries, &kept}) rows->cover(vertices);
  edges_.cover(vertices);
}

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
  constexpr size_t kMostSenders = 2048;
  const bool outdates = rule.outdates_summary(*messages.read<Message>(vertex), message);
  if (const uint32_t edges = edges_.out.size_of(vertex); edges > 0) {
    std::memcpy(before_.write(senders_.size()), messages.read(vertex), messages.row_size());
    senders_.push_back(vertex);
    edges_to_follow_ += edges;
  }
  std::memcpy(messages.write(vertex), &message, messages.row_size());
  if (outdates && edges_.in.size_of(vertex) > 0) touch(vertex).stale = true;
  if (senders_.size() == kMostSenders) spread();
}

void LayerState::spread_to(uint64_t stripes) {
  const size_t floats = messages.row_size() / sizeof(float);
  std::vector<float> copies(2 * floats);
  const auto& before = *reinterpret_cast<const Message*>(copies.data());
  const auto& after = *reinterpret_cast<const Message*>(&copies[floats]);
  for (size_t i = 0; i < senders_.size(); ++i) {
    const Vertex vertex = senders_[i];
    std::copy_n(before_.read<float>(i), floats, copies.data());
    std::copy_n(messages.read<float>(vertex), floats, &copies[floats]);
    edges_.out.for_each(vertex, [&](const LiveEdge& edge) {
      if ((stripes >> stripe_of(edge.neighbor) & 1) == 0) return;
      const std::optional<Tie> tie = tie_of(vertex, edge);
      if (!tie) return;
      Summary& summary = touch(edge.neighbor);
      if (!summary.stale)
        rule.replace(summary, before, after, message_as_target(edge.neighbor, after), *tie);
    });
  }
}

// Each thread passes all the edges, and follows those into its own stripes.
void LayerState::spread() {
  if (senders_.empty()) return;
  const uint64_t growth = std::min<uint64_t>(edges_to_follow_, vertices_) * sizeof(Vertex);
  if (edges_to_follow_ >= kWorthThreads) cover(vertices_);
  const size_t threads = edges_to_follow_ >= kWorthThreads && pool_.has_room(growth)
                             ? std::min(pool_.threads(), kStripes)
                             : 1;
  pool_.share(threads, growth, [&](uint64_t thread) {
    uint64_t stripes = 0;
    for (size_t stripe = thread; stripe < kStripes; stripe += threads)
      stripes |= uint64_t{1} << stripe;
    spread_to(stripes);
  });
  followed_edges += std::exchange(edges_to_follow_, 0);
  senders_.clear();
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

void LayerState::repair() {
  std::atomic<uint64_t> summaries_made = 0;
  std::atomic<uint64_t> edges = 0;
  const auto repair_one = [&](Vertex vertex) {
    if (!summaries.read<Summary>(vertex)->stale) return;
    check_interrupt();
    ++summaries_made;
    edges += edges_.in.size_of(vertex);
    rule.clear(*summaries.write<Summary>(vertex));
    gather(vertex, {0, UINT32_MAX});
  };
  if (touched.size() < kWorthThreads) {
    touched.for_each(repair_one);
  } else {
    cover(vertices_);
    pool_.share(kStripes, 0, [&](uint64_t stripe) { touched.for_each_in(stripe, repair_one); });
  }
  repairs += summaries_made;
  followed_edges += edges;
}

void LayerState::build() {
  for (Vertex vertex = 0; vertex < vertices_; ++vertex) touch(vertex);
  cover(vertices_);
  const uint64_t window = pool_.resident_bytes() / 2 / messages.row_size();
  for (uint64_t first = 0; first < vertices_; first += window) {
    const Interval sources{static_cast<Vertex>(first),
                           static_cast<Vertex>(std::min<uint64_t>(first + window, vertices_))};
    pool_.share(divide_up(vertices_, kWorthThreads), 0, [&](uint64_t piece) {
      check_interrupt();
      const uint64_t end = std::min<uint64_t>((piece + 1) * kWorthThreads, vertices_);
      for (uint64_t vertex = piece * kWorthThreads; vertex < end; ++vertex)
        gather(static_cast<Vertex>(vertex), sources);
    });
  }
}

}  // namespace windrow
