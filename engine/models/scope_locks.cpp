#include "windrow/engine/models/scope_locks.h"

namespace windrow::gas {
namespace {

constexpr uint32_t kWriter = 1U << 31;

}  // namespace

ScopeLocks::ScopeLocks(Engine& engine, Consistency consistency)
    : consistency_(consistency), holders_(engine.vertex_array<uint32_t>()) {}

bool ScopeLocks::try_lock(Vertex vertex, bool exclusive) {
  const std::atomic_ref holders(holders_[vertex]);
  uint32_t seen = holders.load(std::memory_order_relaxed);
  while (exclusive ? seen == 0 : seen != kWriter) {
    if (holders.compare_exchange_weak(seen, exclusive ? kWriter : seen + 1,
                                      std::memory_order_acquire))
      return true;
  }
  return false;
}

void ScopeLocks::unlock(Vertex vertex, bool exclusive) {
  std::atomic_ref(holders_[vertex]).fetch_sub(exclusive ? kWriter : 1, std::memory_order_release);
}

template <class Visit>
void ScopeLocks::walk(Vertex center, std::span<const Vertex> in, std::span<const Vertex> out,
                      const Visit& visit) const {
  if (consistency_ == Consistency::kVertex || !visit(center, true)) return;
  // An edge's target read-locks its source, which is enough to keep the two apart.
  const bool full = consistency_ == Consistency::kFull;
  if (!full) out = {};
  for (Vertex previous = center; !in.empty() || !out.empty();) {
    auto& lower = out.empty() || (!in.empty() && in[0] <= out[0]) ? in : out;
    const Vertex vertex = lower[0];
    lower = lower.subspan(1);
    if (std::exchange(previous, vertex) != vertex && vertex != center && !visit(vertex, full))
      return;
  }
}

bool ScopeLocks::try_enter(Vertex center, std::span<const Vertex> in, std::span<const Vertex> out) {
  size_t taken = 0;
  bool blocked = false;
  walk(center, in, out, [&](Vertex vertex, bool exclusive) {
    blocked = !try_lock(vertex, exclusive);
    taken += blocked ? 0 : 1;
    return !blocked;
  });
  if (!blocked) return true;
  walk(center, in, out, [&](Vertex vertex, bool exclusive) {
    if (taken-- == 0) return false;
    unlock(vertex, exclusive);
    return true;
  });
  return false;
}

void ScopeLocks::leave(Vertex center, std::span<const Vertex> in, std::span<const Vertex> out) {
  walk(center, in, out, [&](Vertex vertex, bool exclusive) {
    unlock(vertex, exclusive);
    return true;
  });
}

}  // namespace windrow::gas
