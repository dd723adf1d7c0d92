#pragma once

#include <bit>
#include <string>

#include "windrow/engine/engine.h"
#include "windrow/storage/output/vertex_table.h"

namespace windrow {

// These describe a result for writing. It must outlive the description.

/// Prints `convert(value)`: a whole number as one, anything else as a double.
template <class T, class Convert = std::identity>
VertexValues values_of(std::string name, const VertexState<T>& state, Convert convert = {}) {
  constexpr bool kWhole = std::is_integral_v<std::decay_t<std::invoke_result_t<Convert, T>>>;
  return {{std::move(name), kWhole ? CellKind::kCount : CellKind::kReal},
          [&state, convert](Vertex vertex) {
            if constexpr (kWhole) {
              return static_cast<uint64_t>(convert(state.get(vertex)));
            } else {
              return std::bit_cast<uint64_t>(static_cast<double>(convert(state.get(vertex))));
            }
          },
          state.in_memory()};
}

/// The same values, where each is an id index, as the integer ids themselves. On several ranks it
/// is a collective.
VertexValues with_ids(Engine& engine, const VertexValues& id_indexes);

}  // namespace windrow
