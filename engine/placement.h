#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "windrow/engine/fetch/other_parts.h"
#include "windrow/engine/state/ownership.h"

namespace windrow {

class Cluster;
class VertexDirectory;

/// The processes that hold the other parts of a graph. `distributed/peers.h` makes one.
class Peers {
 public:
  virtual ~Peers() = default;

  /// The ranks that run the same program, rank r on part r. Null if the peers only answer requests.
  [[nodiscard]] virtual Cluster* cluster() const = 0;
  /// Both are null unless the part leaves what it knows of vertices to a directory.
  [[nodiscard]] virtual const VertexDirectory* directory() const = 0;
  [[nodiscard]] virtual const OwnerMap* owners() const = 0;
  /// Collective: the bytes of all ranks, which are equally many, one after another.
  [[nodiscard]] virtual std::vector<std::byte> gather(Bytes own) const = 0;
  /// Access to their adjacency lists, none of which has more than `longest_list` edges.
  [[nodiscard]] virtual std::unique_ptr<OtherParts> lists(const Ownership& ownership,
                                                          uint64_t longest_list) const = 0;
};

/// Which vertices of a graph this process works on. On one machine it owns them all.
///
/// On several ranks, each rank runs the program for the vertices that it owns: scans have the edges
/// into those vertices, and fetches have the edges out of them. Vertex state has a place for each
/// vertex of the part, and the value is current at the vertex's owner. A divided part numbers its
/// vertices in its own way; see `Division`.
class Placement {
 public:
  /// For the user's store. Throws `StoreError` for a part without `peers`.
  Placement(Workspace& workspace, const Store& store, const std::shared_ptr<Peers>& peers);
  /// For a graph that was derived from the graph of `origin`.
  Placement(const Placement& origin, const Manifest& graph, std::unique_ptr<Halos> halos);

  /// Whether other ranks are working on the graph too. False inside `alone`.
  [[nodiscard]] bool is_spread() const { return is_part_ && !part_->alone; }
  /// Whether the store is a part, and no other rank is working on the rest.
  [[nodiscard]] bool is_lone_part() const { return is_part_ && part_->alone; }

  // These are null unless `is_spread`.
  [[nodiscard]] Cluster* cluster() const { return is_spread() ? part_->peers->cluster() : nullptr; }
  [[nodiscard]] const Ownership* ownership() const { return is_spread() ? partition() : nullptr; }

  /// The owners of the vertices, also inside `alone`; null if the graph is not partitioned.
  [[nodiscard]] const Ownership* partition() const { return part_ ? &part_->ownership : nullptr; }
  /// The part that owns this vertex; 0 if the graph is not partitioned.
  [[nodiscard]] size_t part_of(Vertex vertex) const {
    return part_ ? partition()->owner(vertex) : 0;
  }
  [[nodiscard]] const Peers& peers() const { return *part_->peers; }
  /// Null if the store has its own files about vertices.
  [[nodiscard]] const VertexDirectory* directory() const {
    return part_ ? part_->peers->directory() : nullptr;
  }
  [[nodiscard]] Halos& halos() const { return *halos_; }

  [[nodiscard]] size_t ranks() const { return is_spread() ? partition()->membership.parts : 1; }
  [[nodiscard]] bool is_first_rank() const {
    return !is_spread() || partition()->membership.part == 0;
  }
  /// Whether the ranks have numbers of their own for the vertices.
  [[nodiscard]] bool is_divided() const { return is_part_ && partition()->membership.division; }
  [[nodiscard]] bool owns(Vertex vertex) const { return !is_spread() || partition()->owns(vertex); }
  [[nodiscard]] Vertex owned_count() const {
    return is_spread() ? static_cast<Vertex>(partition()->core().size()) : vertices_;
  }
  void add_owned(Frontier& vertices) const;
  void keep_owned(Frontier& vertices) const;

  /// Collective: the values of all ranks, combined in the order of the ranks.
  template <class T, class Combine>
  T combine(const T& own, const Combine& combine) const {
    if (!is_spread()) return own;
    const std::vector<std::byte> all = part_->peers->gather(bytes_of(own));
    T result = load<T>(all.data());
    for (size_t at = sizeof(T); at < all.size(); at += sizeof(T))
      result = static_cast<T>(combine(result, load<T>(&all[at])));
    return result;
  }

  /// Runs `body` as if on one machine: this process owns all vertices, and collectives do nothing.
  void alone(const std::function<void()>& body) const;

 private:
  /// What a part shares with the graphs that are derived from it.
  struct SharedPart {
    Ownership ownership;
    std::shared_ptr<Peers> peers;
    bool alone;
  };

  Vertex vertices_;
  bool is_part_;
  std::shared_ptr<SharedPart> part_;
  std::unique_ptr<Halos> halos_;
};

}  // namespace windrow
