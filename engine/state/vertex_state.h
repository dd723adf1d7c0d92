#pragma once

#include <algorithm>
#include <memory>

#include "windrow/engine/scan/scan.h"
#include "windrow/engine/state/paged_file.h"

namespace windrow {

/// A value for each vertex, in memory, in the store's numbering.
template <class T>
using VertexArray = Buffer<T>;

/// A value for each vertex: in memory if it fits, else paged from a scratch file by interval.
/// `Engine::vertex_state` makes one.
template <class T>
class VertexState {
 public:
  using Value = T;

  VertexState() = default;
  explicit VertexState(VertexArray<T> array)
      : size_(static_cast<Vertex>(array.size())), memory_(std::move(array)) {}

  /// Paged, with a window of `widest` vertices for each thread. For `places`, see `PagedFile`.
  VertexState(Workspace& workspace, Vertex size, Vertex widest,
              size_t places = PagedFile::kUsualPlaces)
      : size_(size),
        widest_(widest),
        memory_(workspace.memory, workspace.threads * widest),
        file_(std::make_unique<PagedFile>(workspace, size, sizeof(T), places)) {}

  [[nodiscard]] Vertex size() const { return size_; }
  [[nodiscard]] bool in_memory() const { return !file_; }

  /// All values; only if `in_memory`.
  [[nodiscard]] T* data() const { return memory_.data(); }

  // Single values. When paged, these are slow unless accesses are local, and not thread-safe.
  [[nodiscard]] T get(Vertex vertex) const {
    return file_ ? load<T>(file_->element(vertex, false)) : memory_[vertex];
  }
  void set(Vertex vertex, const T& value) {
    store(file_ ? static_cast<void*>(file_->element(vertex, true)) : &memory_[vertex], value);
  }

  /// Gives single values a cache of this size, if they are paged.
  void resize_cache(uint64_t bytes) {
    if (file_) file_->resize_cache(bytes);
  }
  void shrink_cache() {
    if (file_) file_->shrink_cache();
  }

  // Ranges. Thread-safe where they do not overlap.
  void read(Vertex first, std::span<T> into) const {
    if (file_) return file_->read(first, std::as_writable_bytes(into));
    std::copy_n(data() + first, into.size(), into.data());
  }
  void write(Vertex first, std::span<const T> from) {
    if (file_) return file_->write(first, std::as_bytes(from));
    if (from.data() != data() + first) std::copy(from.begin(), from.end(), data() + first);
  }

  /// Where the worker keeps the values of its interval, without loading them. `close` saves them.
  [[nodiscard]] std::span<T> window(const ShardVisit& at) const {
    return memory_.span().subspan(file_ ? at.worker * widest_ : at.targets.begin,
                                  at.targets.size());
  }
  /// The window, loaded.
  [[nodiscard]] std::span<T> open(const ShardVisit& at) const {
    if (file_) read(at.targets.begin, window(at));
    return window(at);
  }
  void close(const ShardVisit& at) { write(at.targets.begin, window(at)); }
  /// A constant state has nothing to save.
  void close(const ShardVisit& /*at*/) const {}

 private:
  Vertex size_ = 0;
  Vertex widest_ = 0;
  Buffer<T> memory_;  // All values, or the windows.
  std::unique_ptr<PagedFile> file_;
};

}  // namespace windrow
