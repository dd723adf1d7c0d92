#include "windrow/engine/fetch/changed_lists.h"

#include "windrow/storage/store/adjacency_stream.h"

namespace windrow {

ChangedLists::ChangedLists(Workspace& workspace, const ChangeList& list, bool weights,
                           ListCache& cache, uint64_t first_place)
    : changes_(workspace, list), merger_(std::span(&kWeightColumn, weights ? 1 : 0)) {
  changes_.cached = [&cache, first_place](uint64_t block) {
    return cache.holds(first_place + block) ? cache.get(first_place + block)[0] : Bytes();
  };
  changes_.offer = [&cache, first_place](uint64_t block, Bytes decoded) {
    cache.offer(first_place + block, {decoded, {}});
  };
}

bool ChangedLists::begin(Vertex source) {
  merger_.begin();
  return changes_.seek_source(source);
}

void ChangedLists::add(const AdjacencyList& stored, const ListVisitor& visit) {
  stored_.size = stored.targets.size();
  std::fill_n(stored_.sources.begin(), stored_.size, stored.source);
  std::ranges::copy(stored.targets, stored_.targets.begin());
  for (merger_.feed(stored_, {stored.weights.data()}); merger_.fill(changes_);)
    visit_merged(stored.source, false, visit);
  if (!stored.last) return;
  for (merger_.feed_end(); merger_.fill(changes_);) visit_merged(stored.source, false, visit);
  visit_merged(stored.source, true, visit);
}

void ChangedLists::visit_merged(Vertex source, bool last, const ListVisitor& visit) const {
  const EdgeArrays& edges = merger_.edges();
  if (!are_below(edges, changes_.list().graph.vertices)) changes_.list().throw_mismatch();
  const double* weights = merger_.values().weights();
  visit({source,
         {edges.targets.data(), edges.size},
         {weights, weights != nullptr ? edges.size : 0},
         last});
}

}  // namespace windrow
