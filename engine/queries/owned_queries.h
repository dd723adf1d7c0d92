#pragma once

#include "windrow/engine/queries/sources.h"

namespace windrow {

/// Takes a row of a result, with the number of its query. The numbers must ascend.
using AddQueryRow = std::function<void(uint64_t number, const uint64_t* cells)>;

/// Collective: each rank answers the queries whose sources it owns, with all rows of the graph in
/// reach. `sources` counts only on rank 0, where `add` gets the rows of `width` cells in the order
/// of their queries. On one machine, `answer` simply gets all.
void answer_at_owners(Engine& engine, const Sources& sources, size_t width,
                      const std::function<void(const Sources&, const AddQueryRow&)>& answer,
                      const std::function<void(const uint64_t* cells)>& add);

}  // namespace windrow
