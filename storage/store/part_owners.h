#pragma once

#include "windrow/storage/store/owner_map.h"
#include "windrow/storage/store/store.h"
#include "windrow/storage/vertex_subset.h"

namespace windrow {

/// Which part owns each vertex of a part. A part that is not divided has all vertices, so its
/// border is all that it does not own.
class PartOwners {
 public:
  /// Throws `StoreError` if the part's files do not agree. A part that has all vertices and no
  /// files about them needs `map`, which must outlive this. It has no halo.
  PartOwners(Workspace& workspace, const Store& part, const OwnerMap* map = nullptr);

  const Membership membership;

  [[nodiscard]] bool owns(Vertex vertex) const { return core_.contains(vertex); }
  [[nodiscard]] size_t owner(Vertex vertex) const {
    if (map_ != nullptr) return map_->owner(vertex);
    return owns(vertex) ? membership.part : owners_[border_place(vertex)] / 2;
  }
  /// The number that a border vertex has in its owner's part.
  [[nodiscard]] Vertex home(Vertex vertex) const {
    return membership.division ? homes_[border_place(vertex)] : vertex;
  }
  /// Whether a border vertex has an edge into the core.
  [[nodiscard]] bool is_in_halo(Vertex vertex) const {
    return map_ == nullptr && owners_[border_place(vertex)] % 2 != 0;
  }
  /// How many core vertices come before `vertex`, which may be the number of vertices.
  [[nodiscard]] Vertex position(Vertex vertex) const { return core_.position(vertex); }
  [[nodiscard]] std::span<const uint64_t> core_words() const { return core_.words(); }

  /// Calls `visit(vertex)` for the border, in ascending order.
  template <class Visit>
  void for_each_in_border(const Visit& visit) const {
    for (uint64_t first = 0; first < vertices_; first += 64) {
      uint64_t bits = ~core_.words()[first / 64];
      if (vertices_ - first < 64) bits &= ~(UINT64_MAX << (vertices_ - first));
      for (; bits != 0; bits &= bits - 1)
        visit(static_cast<Vertex>(first + std::countr_zero(bits)));
    }
  }

 private:
  [[nodiscard]] Vertex border_place(Vertex vertex) const { return vertex - position(vertex); }
  void read_border(Workspace& workspace, const Store& part);
  void read_all_owners(Workspace& workspace, const Store& part);

  uint64_t vertices_;
  const OwnerMap* map_;
  VertexSubset core_;
  Buffer<uint16_t> owners_;  // Twice the owner, and 1 more in the halo.
  Buffer<Vertex> homes_;
};

/// The number that each vertex of a part has in a single store of the graph. They ascend.
Buffer<Vertex> read_whole_numbers(Workspace& workspace, const Store& part);

}  // namespace windrow
