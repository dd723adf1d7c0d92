// A divided part numbers its vertices in its own way. Some programs name any vertex of the graph,
// so they run on a copy in scratch files that has the part's edges under whole numbers.
#pragma once

#include "windrow/engine/distributed/on_ranks.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/engine/distributed/vertex_directory.h"

namespace windrow {

/// The copy for queries. It has only adjacency lists, so its engine needs a `VertexDirectory`.
std::unique_ptr<Store> renumber_lists(Workspace& workspace, const Store& part);

/// A rank's part in the form that a program needs. A *widened* part has shards too, and the files
/// about all vertices.
class PartView {
 public:
  /// Collective.
  PartView(OnRanks need, Workspace& workspace, const Store& part, Cluster& cluster);

  [[nodiscard]] const Store& store() const { return copy_ ? *copy_ : part_; }
  [[nodiscard]] std::shared_ptr<Peers> peers() const {
    return peers_in(cluster_, directory_.get());
  }

 private:
  const Store& part_;
  Cluster& cluster_;
  std::unique_ptr<Store> copy_;
  std::unique_ptr<VertexDirectory> directory_;
  std::optional<Cluster::Serving> serving_;
};

}  // namespace windrow
