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

size_t LayerState::add_places(size_t count) {
  constexpr size_t kMostChanges = 4096;
  if (changes_.size() + count > kMostChanges) spread();
  changes_.resize(changes_.size() + count);
  before_.cover(changes_.size());
  return changes_.size() - count;
}

bool LayerState::set_message(size_t place, Vertex vertex, const Message& message, bool touches) {
  Change& change = changes_[place] = {.vertex = vertex, .touches = touches};
  const Message& before = *messages.read<Message>(vertex);
  if (std::memcmp(&before, &message, messages.row_size()) == 0) return false;
  if (built_) {
    change.outdates = rule.outdates_summary(before, message) && edges_.in.size_of(vertex) > 0;
    change.edges = edges_.out.size_of(vertex);
    if (change.edges > 0) std::memcpy(before_.write(place), &before, messages.row_size());
  }
  std::memcpy(messages.write(vertex), &message, messages.row_size());
  return true;
}

void LayerState::spread_to(StripeRange is_own) {
  for (const Change& change : changes_) {
    if ((change.touches || change.outdates) && is_own(change.vertex))
      touch(change.vertex).stale |= change.outdates;
  }
  const size_t floats = messages.row_size() / sizeof(float);
  std::vector<float> copies(2 * floats);
  const auto& before = *reinterpret_cast<const Message*>(copies.data());
  const auto& after = *reinterpret_cast<const Message*>(&copies[floats]);
  for (size_t i = 0; i < changes_.size(); ++i) {
    if (changes_[i].edges == 0) continue;
    const Vertex vertex = changes_[i].vertex;
    std::copy_n(before_.read<float>(i), floats, copies.data());
    std::copy_n(messages.read<float>(vertex), floats, &copies[floats]);
    edges_.out.for_each(vertex, is_own, [&](const LiveEdge& edge) {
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
  if (changes_.empty()) return;
  uint64_t edges = 0;
  for (const Change& change : changes_) edges += change.edges;
  const uint64_t steps = edges + changes_.size();
  if (steps < kWorthThreads) {
    spread_to({});
  } else {
    cover(vertices_);
    pool_.share(kStripes, std::min<uint64_t>(steps, vertices_) * sizeof(Vertex),
                [this](uint64_t first, uint64_t end) {
                  spread_to({first, end});
                });
  }
  followed_edges += edges;
  changes_.clear();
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
    pool_.share(kStripes, 0, [&](uint64_t first, uint64_t end) {
      touched.for_each(repair_one, {first, end});
    });
  }
  repairs += summaries_made;
  followed_edges += edges;
}

void LayerState::build() {
  built_ = true;
  for (Vertex vertex = 0; vertex < vertices_; ++vertex) touch(vertex);
  cover(vertices_);
  const uint64_t window = pool_.resident_bytes() / 2 / messages.row_size();
  for (uint64_t first = 0; first < vertices_; first += window) {
    const Interval sources{static_cast<Vertex>(first),
                           static_cast<Vertex>(std::min<uint64_t>(first + window, vertices_))};
    const auto gather_one = [&](Vertex vertex) {
      check_interrupt();
      gather(vertex, sources);
    };
    pool_.share(kStripes, 0, [&](uint64_t begin, uint64_t end) {
      touched.for_each(gather_one, {begin, end});
    });
  }
}

}  // namespace windrow
