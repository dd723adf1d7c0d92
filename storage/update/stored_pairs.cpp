#include "windrow/storage/update/stored_pairs.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/compression/numbers.h"
#include "windrow/storage/store/edge_values.h"

namespace windrow {
namespace {

/// As `std::lower_bound`, with fewer mispredicted branches where the answer is near.
const Vertex* first_from(const Vertex* next, const Vertex* end, Vertex target) {
  constexpr int kStride = 16;
  for (; end - next >= kStride; next += kStride) {
    if (next[kStride - 1] < target) continue;
    int below = 0;
#pragma omp simd reduction(+ : below)
    for (int i = 0; i < kStride; ++i) below += next[i] < target ? 1 : 0;
    return next + below;
  }
  while (next < end && *next < target) ++next;
  return next;
}

}  // namespace

ListIndexes::ListIndexes(Workspace& workspace, const Store& of)
    : store(of), files{StoreFile::kLists} {
  for (const EdgeColumn& column : store.manifest().edge_columns()) files.push_back(column.lists);
  for (const StoreFile which : files) indexes.push_back(store.file(which).load_index(workspace));
}

StoredPairs::StoredPairs(Workspace& workspace, const ListIndexes& lists)
    : graph_(lists.store.manifest()), index_(lists.indexes[0].span()) {
  for (size_t i = 0; i < lists.files.size(); ++i)
    pickers_.emplace_back(workspace, lists.store.file(lists.files[i]), lists.indexes[i].span(),
                          128 * kKiB);
}

void StoredPairs::list_blocks(std::span<const KeyValue> steps, EdgeKeys keys) {
  blocks_.clear();
  uint64_t from = 0;
  for (size_t i = 0; i < steps.size(); ++i) {
    if (i > 0 && keys.source(steps[i]) == keys.source(steps[i - 1])) continue;
    const BlockRange range(index_, keys.source(steps[i]), from);
    from = range.first;
    for (uint64_t block = std::max(from, blocks_.empty() ? 0 : blocks_.back() + 1);
         block < range.end; ++block)
      blocks_.push_back(block);
  }
}

void StoredPairs::find(std::span<const KeyValue> steps, EdgeKeys keys) {
  found_.clear();
  list_blocks(steps, keys);
  for (size_t i = 0, run = 0; i < blocks_.size(); ++i) {
    check_interrupt();
    // Reading a few unwanted blocks is cheaper than another call.
    for (run = std::max(run, i); run + 1 < blocks_.size() && blocks_[run + 1] <= blocks_[run] + 3;)
      ++run;
    const Bytes content = pickers_[0].content(blocks_[i], blocks_[run] + 1);
    const BlockEntry& entry = index_[blocks_[i]].entry;
    while (!steps.empty() && keys.source(steps[0]) < entry.first) steps = steps.subspan(1);
    for (auto rest = steps; !rest.empty() && keys.source(rest[0]) <= entry.last;) {
      const Vertex source = keys.source(rest[0]);
      const auto other = [&](const KeyValue& step) { return keys.source(step) != source; };
      // An adjacency list that spans blocks has many steps, and is met once for each block.
      const auto end = entry.first == entry.last
                           ? std::ranges::partition_point(rest, std::not_fn(other))
                           : std::ranges::find_if(rest, other);
      search_list(blocks_[i], blocks_[run] + 1, content, {rest.begin(), end}, keys);
      rest = {end, rest.end()};
    }
  }
}

void StoredPairs::search_list(uint64_t block, uint64_t run_end, Bytes content,
                              std::span<const KeyValue> steps, EdgeKeys keys) {
  const BlockEntry& entry = index_[block].entry;
  const Vertex source = keys.source(steps[0]);
  const auto place = decode_list(content, entry.first, entry.last,
                                 static_cast<Vertex>(graph_.stored_vertices()), source, targets_);
  if (!place) pickers_[0].throw_malformed(block);
  if (place->size == 0) return;
  const Vertex* next = targets_.data();
  const Vertex* const end = next + place->size;
  auto step = std::ranges::partition_point(
      steps, [&](const KeyValue& own) { return keys.target(own) < *next; });
  for (; step != steps.end() && next < end; ++step) {
    const Vertex target = keys.target(*step);
    for (next = first_from(next, end, target); next < end && *next == target; ++next) {
      for (size_t column = 1; values_block_ != block && column < pickers_.size(); ++column) {
        const size_t size = numbers::decode(pickers_[column].content(block, run_end),
                                            std::span<double>(values_[column - 1]))
                                .value_or(0);
        const bool is_type = column + 1 == pickers_.size() && !graph_.edge_types.empty();
        if (size < place->first + place->size ||
            (is_type &&
             !are_types(std::span(values_[column - 1]).first(size), graph_.edge_types.size())))
          pickers_[column].throw_malformed(block);
      }
      values_block_ = block;
      const size_t edge = place->first + static_cast<size_t>(next - targets_.data());
      found_.push_back({target, source, graph_.weighted ? values_[0][edge] : 1,
                        graph_.edge_types.empty()
                            ? EdgeType{0}
                            : static_cast<EdgeType>(values_[pickers_.size() - 2][edge])});
    }
  }
}

}  // namespace windrow
