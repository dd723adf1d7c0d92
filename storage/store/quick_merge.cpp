// Highway compiles this file once for each instruction set and picks one at run time.
#include "windrow/storage/store/quick_merge.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "windrow/storage/store/quick_merge.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace windrow::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Searching while it copies costs one mispredicted branch for a change, where a search and two
/// calls of `memcpy` cost several.
size_t merge_vectors(const EdgeArrays& from, size_t& position, std::span<const Change> changes,
                     Interval targets, EdgeArrays& to) {
  const hn::ScalableTag<Vertex> d;
  const size_t lanes = hn::Lanes(d);
  const size_t end = from.size;
  const auto pair_at = [&](size_t edge) {
    return uint64_t{from.sources[edge]} << 32 | from.targets[edge];
  };
  size_t next = position;
  size_t size = to.size;
  size_t taken = 0;
  for (; taken < changes.size(); ++taken) {
    const Change& change = changes[taken];
    const Vertex source = change.source;
    const Vertex target = change.target - targets.begin;
    const uint64_t pair = uint64_t{source} << 32 | target;
    if (target >= targets.size()) break;
    const size_t limit = std::min(end, next + kBlockSize - size);
    for (; next + lanes < limit; next += lanes, size += lanes) {
      hn::StoreU(hn::LoadU(d, &from.sources[next]), d, &to.sources[size]);
      hn::StoreU(hn::LoadU(d, &from.targets[next]), d, &to.targets[size]);
      if (pair_at(next + lanes - 1) >= pair) break;
    }
    if (next + lanes >= limit) break;
    const auto sources_here = hn::LoadU(d, &from.sources[next]);
    const auto targets_here = hn::LoadU(d, &from.targets[next]);
    const auto same_source = hn::Eq(sources_here, hn::Set(d, source));
    const size_t kept =
        hn::CountTrue(d, hn::Or(hn::Lt(sources_here, hn::Set(d, source)),
                                hn::And(same_source, hn::Lt(targets_here, hn::Set(d, target)))));
    next += kept + hn::CountTrue(d, hn::And(same_source, hn::Eq(targets_here, hn::Set(d, target))));
    size += kept;
    to.sources[size] = source;
    to.targets[size] = target;
    size += change.is_edge() ? 1 : 0;
    // Repeats of the pair may go on past the vector.
    while (next < end && pair_at(next) == pair) ++next;
  }
  position = next;
  to.size = size;
  return taken;
}

}  // namespace windrow::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace windrow {

HWY_EXPORT(merge_vectors);

size_t merge_quickly(const EdgeArrays& from, size_t& next, std::span<const Change> changes,
                     Interval targets, EdgeArrays& to) {
  return HWY_DYNAMIC_DISPATCH(merge_vectors)(from, next, changes, targets, to);
}

}  // namespace windrow
#endif
