#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// Gives each vertex the values of its in-neighbours, by a sort on disk that needs no memory for
/// any vertex. `visit` gets ascending batches of `vertex << 32 | value`, on one thread at a time,
/// and may change `values`. On several ranks it is a collective, and each gets its own vertices.
void sort_neighbor_values(Engine& graph, const VertexState<uint32_t>& values,
                          const std::function<void(std::span<const uint64_t>)>& visit);

}  // namespace windrow
