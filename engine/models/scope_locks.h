#pragma once

#include <atomic>

#include "windrow/engine/models/gas_program.h"

namespace windrow::gas {

/// A reader-writer lock for each vertex. A scope is taken whole or not at all, so nothing
/// deadlocks.
class ScopeLocks {
 public:
  ScopeLocks(Engine& engine, Consistency consistency);

  /// Tries to take what the consistency asks for an update of `center`.
  bool try_enter(Vertex center, std::span<const Vertex> in, std::span<const Vertex> out);
  void leave(Vertex center, std::span<const Vertex> in, std::span<const Vertex> out);

  /// Under vertex consistency no scope is held, and each access to a value locks it briefly.
  template <class Access>
  auto access(Vertex vertex, const Access& body) {
    if (consistency_ != Consistency::kVertex) return body();
    while (!try_lock(vertex, true)) {
    }
    const auto result = body();
    unlock(vertex, true);
    return result;
  }

 private:
  bool try_lock(Vertex vertex, bool exclusive);
  void unlock(Vertex vertex, bool exclusive);

  /// Calls `visit(vertex, exclusive)` for each vertex of a scope, once, until it returns false.
  template <class Visit>
  void walk(Vertex center, std::span<const Vertex> in, std::span<const Vertex> out,
            const Visit& visit) const;

  Consistency consistency_;
  VertexArray<uint32_t> holders_;
};

}  // namespace windrow::gas
