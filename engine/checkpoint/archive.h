#pragma once

#include <type_traits>

#include "windrow/engine/state/frontier.h"
#include "windrow/engine/state/vertex_state.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// A checkpoint that is being written or read. The same `persist` call does either.
class Archive {
 public:
  virtual ~Archive() = default;

  [[nodiscard]] virtual bool restoring() const = 0;
  /// Saves `bytes`, or fills them.
  virtual void transfer(MutableBytes bytes) = 0;
  /// Throws `StoreError` unless what was restored is `sound`.
  virtual void expect(bool /*sound*/) const {}
};

/// A plain value, which must hold no pointer.
template <class T>
requires std::is_trivially_copyable_v<T>
void persist(Archive& archive, T& value) {
  archive.transfer(std::as_writable_bytes(std::span(&value, 1)));
}

template <class T>
void persist(Archive& archive, Buffer<T>& array) {
  archive.transfer(std::as_writable_bytes(array.span()));
}

inline void persist(Archive& archive, Frontier& frontier) {
  archive.transfer(std::as_writable_bytes(frontier.words()));
  if (archive.restoring()) frontier.recount();
}

/// Persists `count` values that `read(first, piece)` and `write(first, piece)` reach.
template <class T, class Read, class Write>
void persist_in_pieces(Archive& archive, uint64_t count, const Read& read, const Write& write) {
  constexpr size_t kPiece = 64 * 1024 / sizeof(T) + 1;
  const auto buffer = std::make_unique<T[]>(kPiece);
  for (uint64_t first = 0; first < count; first += kPiece) {
    const std::span<T> piece(buffer.get(), std::min<uint64_t>(kPiece, count - first));
    if (!archive.restoring()) read(first, piece);
    archive.transfer(std::as_writable_bytes(piece));
    if (archive.restoring()) write(first, piece);
  }
}

template <class T>
void persist(Archive& archive, VertexState<T>& state) {
  persist_in_pieces<T>(
      archive, state.size(),
      [&](uint64_t first, std::span<T> piece) { state.read(static_cast<Vertex>(first), piece); },
      [&](uint64_t first, std::span<T> piece) { state.write(static_cast<Vertex>(first), piece); });
}

/// To restore, `spill` must be empty or as long as it was.
template <class T>
void persist(Archive& archive, Spill<T>& spill) {
  uint64_t size = spill.size();
  persist(archive, size);
  spill.reserve(size - spill.size());
  persist_in_pieces<T>(
      archive, size, [&](uint64_t first, std::span<T> piece) { spill.read(first, piece); },
      [&](uint64_t first, std::span<T> piece) { spill.write(first, piece); });
}

template <class T>
void persist(Archive& archive, std::unique_ptr<T>& owned) {
  persist(archive, *owned);
}

}  // namespace windrow
