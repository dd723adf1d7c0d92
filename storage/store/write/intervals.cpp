#include "windrow/storage/store/write/intervals.h"

#include <algorithm>

#include "windrow/base/bytes.h"

namespace windrow {

std::vector<LoadedInterval> LoadSample::cut(uint64_t vertices, const Layout& layout) {
  std::sort(samples_.begin(), samples_.end());
  const size_t share = std::max<uint64_t>(divide_up(samples_.size(), layout.shares),
                                          divide_up(layout.smallest_share, step_));
  std::vector<LoadedInterval> intervals;
  size_t first = 0;
  for (uint64_t begin = 0; begin < vertices;) {
    uint64_t end = std::min(begin + layout.widest_interval, vertices);
    if (first + share < samples_.size()) {
      end = std::clamp<uint64_t>(samples_[first + share], begin + 1, end);
    }
    const auto next = static_cast<size_t>(std::lower_bound(samples_.begin(), samples_.end(), end) -
                                          samples_.begin());
    intervals.push_back({{static_cast<Vertex>(begin), static_cast<Vertex>(end)}, next - first});
    first = next;
    begin = end;
  }
  return intervals;
}

}  // namespace windrow
