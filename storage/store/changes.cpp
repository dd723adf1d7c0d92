#include "windrow/storage/store/changes.h"

#include <algorithm>

#include "windrow/base/sizes.h"
#include "windrow/compression/numbers.h"

namespace windrow {

ChangeWriter::ChangeWriter(StoreBuilder& builder, StoreFile which)
    : builder_(builder),
      which_(which),
      block_size_(std::min<uint64_t>(builder.manifest.block_size, kChangesInBlock)),
      writer_(builder.create(which)),
      sealer_(builder.manifest.zstd) {}

uint64_t ChangeWriter::end_block() {
  if (held_.empty()) return blocks_;
  size_t size = 0;
  const auto append_column = [&](const auto& value_of) {
    std::array<decltype(value_of(Change{})), kChangesInBlock> values;
    std::ranges::transform(held_, values.begin(), value_of);
    const size_t bytes = numbers::encode(std::span(std::as_const(values)).first(held_.size()),
                                         sealer_.content().subspan(size + sizeof(uint16_t)));
    store(&sealer_.content()[size], static_cast<uint16_t>(bytes));
    size += sizeof(uint16_t) + bytes;
  };
  append_column([](const Change& change) { return uint64_t{change.source}; });
  append_column([](const Change& change) { return uint64_t{change.target}; });
  append_column(
      [](const Change& change) { return uint64_t{change.is_edge() ? change.type + 1U : 0}; });
  if (builder_.manifest.weighted) append_column([](const Change& change) { return change.weight; });
  writer_->append(sealer_.seal(size, held_.front().source, held_.back().source));
  held_.clear();
  return ++blocks_;
}

void ChangeWriter::finish() {
  end_block();
  builder_.finish(which_, *writer_);
}

ChangeCursor::ChangeCursor(Workspace& workspace, const ChangeList& list)
    : list_(list),
      picker_(workspace, list.file, list.index.span(), 64 * kKiB),
      end_block_(list.index.size()) {}

bool ChangeCursor::seek_shard(size_t shard) {
  const std::vector<uint64_t>& ends = list_.graph.pending->block_ends;
  next_block_ = shard == 0 ? 0 : ends[shard - 1];
  end_block_ = ends[shard];
  rest_ = {};
  return next_block_ < end_block_;
}

bool ChangeCursor::seek_source(Vertex source) {
  const BlockRange blocks(list_.index.span(), source, source_ <= source ? source_block_ : 0);
  source_ = source;
  source_block_ = next_block_ = blocks.first;
  end_block_ = blocks.end;
  rest_ = {};
  return refill();
}

bool ChangeCursor::refill() {
  while (rest_.empty() && next_block_ < end_block_) {
    rest_ = changes_in(next_block_++);
    if (!source_) continue;
    const Vertex source = *source_;
    const auto first = std::ranges::partition_point(
        rest_, [source](const Change& change) { return change.source < source; });
    rest_ = {first, std::find_if(first, rest_.end(), [source](const Change& change) {
               return change.source != source;
             })};
  }
  return !rest_.empty();
}

std::span<const Change> ChangeCursor::changes_in(uint64_t block) {
  if (block == decoded_block_) return decoded_;
  if (const Bytes held = cached ? cached(block) : Bytes(); !held.empty())
    return {reinterpret_cast<const Change*>(held.data()), held.size() / sizeof(Change)};
  decode(block);
  if (offer) offer(block, std::as_bytes(std::span(decoded_)));
  return decoded_;
}

void ChangeCursor::decode(uint64_t block) {
  decoded_block_ = UINT64_MAX;
  Bytes in = picker_.content(block, end_block_);
  size_t count = 0;
  const auto take_column = [&]<class T>(std::array<T, kChangesInBlock>& values) {
    const size_t bytes = in.size() < sizeof(uint16_t) ? 0 : load<uint16_t>(in.data());
    if (sizeof(uint16_t) + bytes > in.size()) picker_.throw_malformed(block);
    const size_t size =
        numbers::decode(in.subspan(sizeof(uint16_t), bytes), std::span<T>(values)).value_or(0);
    if (size == 0 || (count != 0 && size != count)) picker_.throw_malformed(block);
    count = size;
    in = in.subspan(sizeof(uint16_t) + bytes);
  };
  std::array<uint64_t, kChangesInBlock> sources;
  std::array<uint64_t, kChangesInBlock> targets;
  std::array<uint64_t, kChangesInBlock> kinds;
  std::array<double, kChangesInBlock> weights;
  take_column(sources);
  take_column(targets);
  take_column(kinds);
  const Manifest& graph = list_.graph;
  if (graph.weighted) take_column(weights);

  const BlockEntry& entry = list_.index[block].entry;
  bool sound = in.empty() && sources[0] == entry.first && sources[count - 1] == entry.last;
  const uint64_t types = std::max<size_t>(graph.edge_types.size(), 1);
  const bool weighted = graph.weighted;
  decoded_.resize(count);
  uint64_t previous = 0;
  for (size_t i = 0; i < count; ++i) {
    const uint64_t pair = sources[i] << 32 | targets[i];
    sound &= (sources[i] | targets[i]) <= UINT32_MAX && kinds[i] <= types &&
             std::exchange(previous, pair) <= pair;
    decoded_[i] = {static_cast<Vertex>(targets[i]), static_cast<Vertex>(sources[i]),
                   weighted ? weights[i] : 1, static_cast<EdgeType>(kinds[i] - 1)};
  }
  if (!sound) picker_.throw_malformed(block);
  decoded_block_ = block;
}

}  // namespace windrow
