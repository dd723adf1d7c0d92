#pragma once

#include "windrow/engine/state/frontier.h"
#include "windrow/storage/store/part_owners.h"

namespace windrow {

/// Which part of a partition has each vertex of this part.
class Ownership : public PartOwners {
 public:
  Ownership(Workspace& workspace, const Store& part, const OwnerMap* map = nullptr);

  [[nodiscard]] const Frontier& core() const { return members_; }

 private:
  Frontier members_;
};

/// The border vertices whose values a graph's scans and lists read, and the core vertices that the
/// other parts read in turn.
class Halos {
 public:
  /// Ascending vertices for each part. Two parts have the vertices that they share in one order.
  struct Links {
    Buffer<Vertex> vertices;
    std::vector<uint64_t> starts;

    [[nodiscard]] std::span<Vertex> of(size_t part) const {
      return vertices.span().subspan(starts[part], starts[part + 1] - starts[part]);
    }
  };

  /// For the part's own graph, which reads its halo.
  Halos() = default;
  /// For a derived graph, which reads the border vertices that are added.
  Halos(MemoryBudget& memory, Vertex vertices) : read_(memory, vertices / 64 + 1) {}

  /// Thread-safe.
  void add(Vertex vertex) { set_shared_bits(read_[vertex / 64], uint64_t{1} << vertex % 64); }
  void add_all() { std::ranges::fill(read_, UINT64_MAX); }
  [[nodiscard]] bool reads(const Ownership& ownership, Vertex vertex) const {
    return read_.size() == 0 ? ownership.is_in_halo(vertex)
                             : (read_[vertex / 64] >> vertex % 64 & 1) != 0;
  }

  // Empty until the first `HaloUpdate` needs them.
  Links sent;
  Links received;

 private:
  Buffer<uint64_t> read_;
};

}  // namespace windrow
