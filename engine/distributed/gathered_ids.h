// A divided part has only the ids of its core. These collectives reach the others.
#pragma once

#include "windrow/engine/engine.h"
#include "windrow/storage/input/side_file.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/vertex_subset.h"

namespace windrow {

/// An empty set of the whole graph's id indexes.
VertexSubset no_id_indexes(Engine& engine);
/// A set of these id indexes or whole numbers, which knows their positions.
VertexSubset subset_of(Engine& engine, std::span<const Vertex> numbers);

/// Calls `visit(rows)` at each row of a vertex that this rank owns, in ascending order of id.
template <class Visit>
void for_each_own_row(const Engine& engine, bool with_ids, const Visit& visit) {
  for (IdRowReader rows(engine.workspace(), engine.reader().named_store(), with_ids);
       rows.next();) {
    if (engine.placement().owns(rows.vertex())) visit(rows);
  }
}

/// Returns a store in scratch files that has the ids at the `wanted` id indexes, and no edges. Each
/// id's position in `wanted` is its id index there, and also its vertex.
std::unique_ptr<Store> gather_ids(Engine& engine, const VertexSubset& wanted);
/// The same with all ids for rank 0, and none for the others.
std::unique_ptr<Store> gather_all_ids(Engine& engine);

/// The number of id indexes that any rank has in its set.
uint64_t count_over_ranks(Engine& engine, VertexSubset& id_indexes);

/// Rank 0 reads a list of vertices, each with an optional weight. Every rank gets those that it
/// owns.
void deal_side_file(Engine& engine, const SideFile& file,
                    const std::function<void(Vertex vertex, double weight)>& take);

}  // namespace windrow
