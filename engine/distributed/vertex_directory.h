#pragma once

#include "windrow/network/postings.h"
#include "windrow/storage/store/owner_map.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// What a query needs to know of any vertex of a graph, on a divided part that has only its core.
/// It asks the other parts in batches, and caches some of their answers. Vertices are given by
/// their whole numbers.
class VertexDirectory {
 public:
  enum class Fact : uint32_t {
    kIdIndex,
    kVertex,  ///< The vertex at an id index.
    kDegree,
    kUsableDegree,  ///< The degree, or 0 if all of the vertex's edges have the weight 0.
    kOutWeight,     ///< The sum of its edges' weights, as the bits of a double.
  };

  /// `peers` reaches the directories of the other parts. Both must outlive this one.
  VertexDirectory(Workspace& workspace, const Store& part, Caller& peers);

  /// The handler of `Service::kPostings`, which the other parts' `meet_peers` needs.
  [[nodiscard]] Handler postings() const;
  /// Learns which part owns each vertex. Call it before any of the functions below. If it throws,
  /// it can be called again.
  void meet_peers();

  /// The handler of `Service::kVertices`. Thread-safe, and safe on any `request`.
  [[nodiscard]] Blob answer(Bytes request) const;
  /// Thread-safe. `kNoVertex` is its own answer.
  void look_up(Fact fact, std::span<const Vertex> keys, std::span<uint64_t> values) const;

  [[nodiscard]] const Store& part() const { return part_; }
  [[nodiscard]] const OwnerMap& vertex_owners() const { return vertex_owners_; }
  [[nodiscard]] const OwnerMap& id_owners() const { return id_owners_; }

 private:
  struct Question;

  void read_core();
  [[nodiscard]] OwnerMap merge_runs(size_t stream);
  [[nodiscard]] const OwnerMap& owners_for(Fact fact) const {
    return fact == Fact::kVertex ? id_owners_ : vertex_owners_;
  }
  [[nodiscard]] uint64_t own_fact(Fact fact, Vertex key) const;
  [[nodiscard]] uint64_t& cache_cell(Fact fact, size_t half, Vertex key) const {
    return cache_[(static_cast<size_t>(fact) + half) * cells_in_table_ +
                  (key & (cells_in_table_ - 1))];
  }
  [[nodiscard]] std::optional<uint64_t> recall(Fact fact, Vertex key) const;
  void remember(Fact fact, Vertex key, uint64_t value) const;
  void ask(Fact fact, std::span<Question> questions, std::span<uint64_t> values) const;

  Workspace& workspace_;
  const Store& part_;
  const Membership& place_;
  Caller& peers_;
  Postings runs_;
  OwnerMap vertex_owners_;
  OwnerMap id_owners_;
  // Of the core. The vertices are in the order of their ids, and the rest in that of the vertices.
  // The first two are empty if each vertex is its own id index.
  Buffer<Vertex> vertices_;
  Buffer<Vertex> id_indexes_;
  Buffer<uint32_t> degrees_;
  Buffer<double> weights_;
  // A cell has a key plus 1, and 32 bits of its value. Weights take two tables.
  uint64_t cells_in_table_;
  Buffer<uint64_t> cache_;
};

}  // namespace windrow
