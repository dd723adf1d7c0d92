// How many neighbours the two ends of each of many pairs share.
#pragma once

#include <vector>

#include "windrow/engine/engine.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

/// Edge records, in the order of the results.
using PairList = Spill<uint64_t>;

/// Adds a record to `answers` for each of the `pairs`. Its key is the pair's position, and its
/// value is `common << 32 | either`. The ends of a pair are vertices of `graph`, or places in
/// `vertices` if that is not empty. `degrees` count no self-loops, and are overwritten.
void intersect(Engine& graph, VertexState<uint32_t>& degrees, const PairList& pairs,
               VertexArray<Vertex> vertices, SortedRuns<KeyValue>& answers);

/// Calls `visit(entry, counts)` for the answers in order. `list` has an entry for each.
template <class Visit>
void for_each_answer(const PairList& list, SortedRuns<KeyValue>& answers, const Visit& visit) {
  std::vector<uint64_t> buffer(kBlockSize);
  answers.drain([&](std::span<const KeyValue> batch) {
    const KeyValue* answer = batch.data();
    list.read_pieces(batch.front().key, batch.back().key + 1, buffer,
                     [&](uint64_t, std::span<uint64_t> piece) {
                       for (const uint64_t pair : piece) visit(pair, answer++->value);
                     });
  });
}

}  // namespace windrow
