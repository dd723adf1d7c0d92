// For work on paged state that reaches anywhere in it. A few passes, each with one window of the
// vertices in memory, take the place of random reads.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "windrow/base/sizes.h"
#include "windrow/engine/engine.h"

namespace windrow {

/// Equal windows of consecutive vertices, and memory for the values of one.
template <class T>
class VertexWindows {
 public:
  explicit VertexWindows(Engine& engine) : vertices_(engine.vertex_count()) {
    constexpr uint64_t kMostWindows = 32;
    const uint64_t all = std::max<uint64_t>(vertices_, 1) * sizeof(T);
    const uint64_t most = std::min(all, engine.reader().options().largest_state);
    const uint64_t bytes = engine.memory().grant({Priority::kSole, most, all / kMostWindows + 1});
    room_ = engine.memory().allocate<T>(divide_up(all / sizeof(T), divide_up(all, bytes)));
  }

  [[nodiscard]] size_t size() const { return divide_up(vertices_, room_.size()); }
  [[nodiscard]] size_t window_of(Vertex vertex) const {
    return vertex / static_cast<Vertex>(room_.size());
  }

  Interval operator[](size_t window) const {
    return {static_cast<Vertex>(window * room_.size()),
            static_cast<Vertex>(std::min<uint64_t>((window + 1) * room_.size(), vertices_))};
  }

  [[nodiscard]] std::span<T> values(size_t window) const {
    return room_.first((*this)[window].size());
  }

 private:
  Vertex vertices_;
  Buffer<T> room_;
};

// `VertexState::read` and `write` of a long range, on all threads.

template <class T>
void read_range(const Engine& engine, const VertexState<T>& state, Vertex first,
                std::span<T> into) {
  parallel_ranges(engine.workers(), into.size(), kMiB / sizeof(T),
                  [&](size_t, Vertex begin, Vertex end) {
                    state.read(first + begin, into.subspan(begin, end - begin));
                  });
}

template <class T>
void write_range(const Engine& engine, VertexState<T>& state, Vertex first, std::span<T> from) {
  parallel_ranges(engine.workers(), from.size(), kMiB / sizeof(T),
                  [&](size_t, Vertex begin, Vertex end) {
                    state.write(first + begin, from.subspan(begin, end - begin));
                  });
}

/// Swaps the values of two states. One that is in memory stays there.
template <class T>
void swap_values(const Engine& engine, VertexState<T>& first, VertexState<T>& second) {
  if (first.in_memory() == second.in_memory()) return std::swap(first, second);
  for_each_interval(engine, [&](const ShardVisit& at) {
    std::ranges::swap_ranges(first.open(at), second.open(at));
    first.close(at);
    second.close(at);
  });
}

/// The same, but what is left in `from` is unspecified.
template <class T>
void move_values(const Engine& engine, VertexState<T>& from, VertexState<T>& to) {
  if (from.in_memory() == to.in_memory()) return std::swap(from, to);
  for_each_interval(engine,
                    [&](const ShardVisit& at) { to.write(at.targets.begin, from.open(at)); });
}

}  // namespace windrow
