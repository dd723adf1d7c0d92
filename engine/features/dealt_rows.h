#pragma once

// Matrices on several ranks. Each holds the rows of its core; rank 0 has the files.
#include "windrow/engine/features/row_passes.h"

namespace windrow {

/// Collective: this rank's rows of a `.npy` file that rank 0 has. On one machine, `NpyRows`.
std::unique_ptr<RowInput> open_rows(Engine& engine, const std::string& path,
                                    std::optional<size_t> value_size = {});

/// Collective: `fill` writes this rank's rows to the output that it is given, and on rank 0 `take`
/// gets those of all ranks, in order.
void collect_rows(Engine& engine, RowShape shape, const std::function<void(RowOutput&)>& fill,
                  const std::function<void(Bytes)>& take);

}  // namespace windrow
