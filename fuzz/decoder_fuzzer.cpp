// The decoders of a store's blocks: on any bytes they stay in bounds, and what they accept survives
// being encoded again.
#include <algorithm>
#include <cstdlib>

#include "require.h"
#include "windrow/compression/numbers.h"
#include "windrow/storage/format/block_file.h"
#include "windrow/storage/format/edge_blocks.h"

namespace windrow {
namespace {

template <class T>
void decode_column(Bytes in) {
  std::vector<T> values(kBlockSize);
  const auto count = numbers::decode(in, std::span(values));
  if (!count) return;
  values.resize(*count);
  std::vector<std::byte> encoded(numbers::encoded_bound(*count));
  encoded.resize(numbers::encode(std::span<const T>(values), encoded));
  std::vector<T> again(*count);
  require(numbers::decode(encoded, std::span(again)) == count);
  require(std::ranges::equal(std::as_bytes(std::span(values)), std::as_bytes(std::span(again))));
}

void decode_edges(Bytes in, Vertex first, Vertex last, Vertex bound) {
  static EdgeArrays edges;
  for (const auto decode : {decode_shard_block, decode_list_block}) {
    if (!decode(in, first, last, bound, edges)) continue;
    require(edges.size <= kBlockSize);
    for (size_t i = 0; i < edges.size; ++i)
      require(edges.sources[i] >= first && edges.sources[i] <= last && edges.targets[i] < bound);
  }
  if (const size_t size = list_size(in, first, last, last).value_or(0); size > 0) {
    const std::array positions{static_cast<uint32_t>(size / 2), static_cast<uint32_t>(size - 1)};
    std::array<Vertex, 2> picked{};
    if (pick_from_list(in, first, last, bound, last, positions, edges.targets, picked.data()))
      require(picked[0] < bound && picked[1] < bound);
  }
  if (const auto list = decode_list(in, first, last, bound, last, edges.targets)) {
    require(list->first + list->size <= kBlockSize);
    require(std::all_of(edges.targets.data(), edges.targets.data() + list->size,
                        [&](Vertex target) { return target < bound; }));
  }
}

void decode_everything(Bytes in) {
  decode_column<uint64_t>(in);
  decode_column<double>(in);
  if (in.size() < 8) return;
  const auto span = load<uint32_t>(in.data());
  const auto first = std::min<Vertex>(load<uint16_t>(&in[4]), UINT32_MAX - span);
  const Vertex bound = load<uint16_t>(&in[6]) + 1;
  decode_edges(in.subspan(8), first, first + span, bound);
  std::vector<double> some(span % 64);
  numbers::decode_range(in.subspan(8), first % kBlockSize, some);
}

}  // namespace
}  // namespace windrow

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  windrow::decode_everything(std::as_bytes(std::span(data, size)));
  return 0;
}
