#include "windrow/engine/models/neighbor_values.h"

#include <algorithm>
#include <numeric>

namespace windrow {
namespace {

/// A stretch has 2^kStretchBits values, and stays in the processor's cache.
constexpr unsigned kStretchBits = 15;

}  // namespace

NeighborValues::NeighborValues(Engine& engine, const VertexState<uint32_t>& values, size_t capacity)
    : values_(values), batch_(engine.memory().allocate<uint32_t>(capacity)) {
  if (values.in_memory()) return;
  order_ = engine.memory().allocate<uint32_t>(capacity);
  stretch_ = engine.memory().allocate<uint32_t>(std::min(values.size(), Vertex{1} << kStretchBits));
  ends_ = engine.memory().allocate<uint32_t>((values.size() >> kStretchBits) + 2);
}

std::span<uint32_t> NeighborValues::look_up() {
  const std::span<uint32_t> batch = batch_.first(std::exchange(size_, 0));
  if (!values_.in_memory()) {
    look_up_paged(batch);
    return batch;
  }
  const uint32_t* const values = values_.data();
  for (uint32_t& entry : batch) entry = values[entry];
  return batch;
}

void NeighborValues::look_up_paged(std::span<uint32_t> batch) {
  // Neighbours often lie in one stretch, so runs of them are counted and placed together.
  const auto for_each_run = [batch](const auto& visit) {
    for (uint32_t begin = 0, end = 0; begin < batch.size(); begin = end) {
      const uint32_t stretch = batch[begin] >> kStretchBits;
      while (end < batch.size() && batch[end] >> kStretchBits == stretch) ++end;
      visit(stretch, begin, end);
    }
  };
  uint32_t* const ends = ends_.data();
  std::ranges::fill(ends_, 0);
  for_each_run(
      [ends](uint32_t stretch, uint32_t begin, uint32_t end) { ends[stretch + 1] += end - begin; });
  std::partial_sum(ends_.begin(), ends_.end(), ends);
  for_each_run([ends, order = order_.data()](uint32_t stretch, uint32_t begin, uint32_t end) {
    uint32_t* const places = order + std::exchange(ends[stretch], ends[stretch] + end - begin);
    std::iota(places, places + (end - begin), begin);
  });
  for (size_t stretch = 0, begin = 0; begin < batch.size(); begin = ends[stretch++]) {
    const auto places = order_.span().subspan(begin, ends[stretch] - begin);
    if (places.empty()) continue;
    Interval wanted{static_cast<Vertex>(stretch << kStretchBits), 0};
    wanted.end =
        static_cast<Vertex>(std::min<uint64_t>(wanted.begin + stretch_.size(), values_.size()));
    constexpr size_t kFewPlaces = 16;
    if (places.size() < kFewPlaces) {
      const auto [low, high] =
          std::ranges::minmax(places, {}, [&](uint32_t place) { return batch[place]; });
      wanted = {batch[low], batch[high] + 1};
    }
    values_.read(wanted.begin, stretch_.first(wanted.size()));
    const uint32_t* const values = stretch_.data();
    for (size_t i = 0; i < places.size(); ++i) {
      if (i + 16 < places.size()) prefetch(batch.data(), places[i + 16]);
      batch[places[i]] = values[batch[places[i]] - wanted.begin];
    }
  }
}

}  // namespace windrow
