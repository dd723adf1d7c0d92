#pragma once

#include "windrow/engine/state/frontier.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Which part of a partition has each vertex.
class Ownership {
 public:
  /// Of the part `store`.
  Ownership(Workspace& workspace, const Store& store);

  [[nodiscard]] size_t owner(Vertex vertex) const { return owners_[vertex]; }
  [[nodiscard]] bool owns(Vertex vertex) const { return core_.contains(vertex); }
  [[nodiscard]] const Frontier& core() const { return core_; }

  /// How many core vertices come before `vertex`, which may be the number of vertices.
  [[nodiscard]] Vertex position(Vertex vertex) const {
    const uint64_t below = vertex % 64 == 0 ? 0 : core_.words()[vertex / 64] << (64 - vertex % 64);
    return before_word_[vertex / 64] + static_cast<Vertex>(std::popcount(below));
  }

  const Membership membership;

 private:
  Buffer<uint8_t> owners_;
  Frontier core_;
  Buffer<Vertex> before_word_;
};

/// For each other part, the core vertices that have an edge into it. Those are the values it needs.
class Halos {
 public:
  Halos(MemoryBudget& memory, size_t parts, Vertex vertices)
      : words_(divide_up(vertices, 64)), bits_(memory, parts * words_) {}
  /// As the part `store` lists them.
  static Halos of(Workspace& workspace, const Store& store, const Ownership& ownership);

  /// Thread-safe.
  void add(size_t part, Vertex vertex) {
    set_shared_bits(bits_[part * words_ + vertex / 64], uint64_t{1} << vertex % 64);
  }

  /// A bitmap over all vertices.
  [[nodiscard]] std::span<const uint64_t> needed_by(size_t part) const {
    return bits_.span().subspan(part * words_, words_);
  }

 private:
  size_t words_;
  Buffer<uint64_t> bits_;
};

}  // namespace windrow
