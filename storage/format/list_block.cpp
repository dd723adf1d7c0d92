#include <algorithm>
#include <numeric>
#include <utility>

#include "windrow/compression/byte_rle.h"
#include "windrow/storage/format/edge_blocks.h"

namespace windrow {
namespace {

/// A block starts with one of these for each of its adjacency lists, so any adjacency list can be
/// decoded alone.
struct ListEnd {
  uint16_t edges;  // In this adjacency list and those before it.
  uint16_t bytes;  // Of their codes.
};

struct ListCode {
  ListPlace place;
  Bytes code;    ///< And all that follows it in the block.
  size_t bytes;  ///< Of its own code, unchecked.
};

inline std::optional<ListCode> find_list(Bytes in, Vertex first, Vertex last, Vertex source) {
  const size_t directory = (size_t{last - first} + 1) * sizeof(ListEnd);
  if (in.size() < directory) return std::nullopt;
  const std::byte* entry = in.data() + list_entry_offset(first, source);
  const auto begin = source == first ? ListEnd{} : load<ListEnd>(entry - sizeof(ListEnd));
  const auto end = load<ListEnd>(entry);
  if (end.edges < begin.edges || end.edges > kBlockSize || directory + begin.bytes > in.size())
    return std::nullopt;
  return ListCode{{begin.edges, static_cast<size_t>(end.edges - begin.edges)},
                  in.subspan(directory + begin.bytes),
                  static_cast<size_t>(end.bytes - begin.bytes)};
}

}  // namespace

size_t encode_list_block(const EdgeArrays& edges, MutableBytes out) {
  const size_t lists = edges.last_source() - edges.first_source() + 1;
  const MutableBytes codes = out.subspan(lists * sizeof(ListEnd));
  std::array<uint32_t, kBlockSize> gaps;
  for (size_t i = 1; i < edges.size; ++i) gaps[i] = edges.targets[i] - edges.targets[i - 1];

  size_t end = 0;
  size_t size = 0;
  for (size_t list = 0; list < lists; ++list) {
    const auto source = static_cast<Vertex>(edges.first_source() + list);
    const size_t begin = end;
    while (end < edges.size && edges.sources[end] == source) ++end;
    if (end > begin) {
      gaps[begin] = rle::zigzag(edges.targets[begin] - source);
      size += rle::encode({gaps.data() + begin, end - begin}, codes.subspan(size));
    }
    store(out.data() + list * sizeof(ListEnd),
          ListEnd{static_cast<uint16_t>(end), static_cast<uint16_t>(size)});
  }
  return lists * sizeof(ListEnd) + size;
}

bool decode_list_block(Bytes in, Vertex first, Vertex last, Vertex target_bound,
                       EdgeArrays& edges) {
  const size_t lists = size_t{last - first} + 1;
  if (lists > kBlockSize || in.size() < lists * sizeof(ListEnd)) return false;
  const auto list_end = [&](size_t list) {
    return load<ListEnd>(in.data() + list * sizeof(ListEnd));
  };
  const Bytes codes = in.subspan(lists * sizeof(ListEnd));
  edges.size = list_end(lists - 1).edges;
  if (edges.size == 0 || edges.size > kBlockSize) return false;

  // All codes are summed as if they were one adjacency list. An adjacency list's targets differ
  // from its sums by a constant.
  constexpr size_t kStride = 8;
  std::array<uint32_t, kBlockSize + kStride> sums;
  if (rle::decode(codes, edges.size, sums) != codes.size()) return false;
  rle::unpack_gaps({sums.data(), edges.size}, edges.targets, 0, 0);
  std::fill_n(&sums[edges.size], kStride, 0);
  for (size_t list = 0, begin = 0; list < lists; ++list) {
    const size_t end = list_end(list).edges;
    if (end < begin || end > edges.size) return false;
    if (end == begin) continue;
    const auto source = static_cast<Vertex>(first + list);
    const Vertex offset =
        source + rle::unzigzag(sums[begin] - (begin > 0 ? sums[begin - 1] : 0)) - sums[begin];
    const auto put = [&](size_t i) {
      edges.sources[i] = source;
      edges.targets[i] = sums[i] + offset;
    };
    // The next adjacency list overwrites what a stride takes too many.
    size_t i = std::exchange(begin, end);
    for (; i < end && i + kStride <= kBlockSize; i += kStride) {
#pragma omp simd
      for (size_t j = 0; j < kStride; ++j) put(i + j);
    }
    for (; i < end; ++i) put(i);
  }
  return targets_below(edges, target_bound);
}

void prefetch_list(Bytes in, Vertex first, Vertex last, Vertex source) {
  if (const auto list = find_list(in, first, last, source)) __builtin_prefetch(list->code.data());
}

std::optional<size_t> list_size(Bytes in, Vertex first, Vertex last, Vertex source) {
  const auto list = find_list(in, first, last, source);
  return list ? std::optional(list->place.size) : std::nullopt;
}

bool copy_list(Bytes in, Vertex first, Vertex last, Vertex source, MutableBytes& out) {
  const auto list = find_list(in, first, last, source);
  if (!list || list->bytes > std::min(list->code.size(), out.size() - sizeof(ListEnd)))
    return false;
  store(out.data(),
        ListEnd{static_cast<uint16_t>(list->place.size), static_cast<uint16_t>(list->bytes)});
  std::copy_n(list->code.data(), list->bytes, out.data() + sizeof(ListEnd));
  out = out.first(sizeof(ListEnd) + list->bytes);
  return true;
}

bool pick_from_list(Bytes in, Vertex first, Vertex last, Vertex target_bound, Vertex source,
                    std::span<const uint32_t> positions, std::array<Vertex, kBlockSize>& scratch,
                    Vertex* picked) {
  const auto list = find_list(in, first, last, source);
  if (!list) return false;
  size_t count = list->place.size;
  if (count > rle::kLongestGroup) {
    // Groups are found one from the other, so without this every cache miss would wait for the
    // last.
    for (size_t at = 64; at < std::min<size_t>(list->code.size(), 2 * size_t{positions.back()});
         at += 64)
      __builtin_prefetch(&list->code[at]);
    if (positions.back() < count / 2)
      count = rle::find_groups(list->code, 0, positions.back() + size_t{1})
                  .value_or(rle::Groups{})
                  .count;
  }
  if (count <= positions.back() || !rle::decode_short(list->code, count, scratch)) return false;
  scratch[0] = rle::unzigzag(scratch[0]);
  Vertex target = source;
  const Vertex* gap = scratch.data();
  for (const uint32_t position : positions) {
    const Vertex* end = &scratch[position] + 1;
    *picked++ = target = std::accumulate(std::exchange(gap, end), end, target);
    if (target >= target_bound) return false;
  }
  return true;
}

std::optional<ListPlace> decode_list(Bytes in, Vertex first, Vertex last, Vertex target_bound,
                                     Vertex source, std::array<Vertex, kBlockSize>& targets) {
  const auto list = find_list(in, first, last, source);
  if (!list) return std::nullopt;
  const ListPlace place = list->place;
  if (place.size == 0) return place;
  if (!rle::decode_short(list->code, place.size, targets)) return std::nullopt;

  // In 64 bits nothing wraps, so the last target is the largest.
  uint64_t target = targets[0] = source + rle::unzigzag(targets[0]);
  for (size_t i = 1; i < place.size; ++i) targets[i] = static_cast<Vertex>(target += targets[i]);
  return target < target_bound ? std::optional(place) : std::nullopt;
}

}  // namespace windrow
