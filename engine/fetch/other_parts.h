#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "windrow/engine/fetch/list_cache.h"
#include "windrow/storage/graph.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// One reader's way to the adjacency lists that other parts own.
class ForeignLists {
 public:
  /// The most vertices in a batch.
  static constexpr size_t kBatchSize = 1 << 15;

  /// Gets a piece of an adjacency list, as a block with that list alone.
  using Visit = std::function<void(Vertex source, const ListBlock& content, bool last)>;

  class Batch {
   public:
    virtual ~Batch() = default;

    /// The vertices that this part owns.
    std::vector<Vertex> local;

    /// Visits the lists of the other vertices in ascending order, up to `end`.
    virtual void visit_below(Vertex end, const Visit& visit) = 0;
  };

  virtual ~ForeignLists() = default;

  /// Sends the requests for a batch that will be opened soon.
  virtual void expect(std::span<const Vertex> vertices) = 0;
  virtual std::unique_ptr<Batch> open(std::span<const Vertex> vertices) = 0;
};

/// How a part reaches the adjacency lists of the other parts.
struct OtherParts {
  /// Makes one reader's access. From `first_place` on, `cache` has a power of two of places, or
  /// none.
  std::function<std::unique_ptr<ForeignLists>(Workspace&, bool weights, ListCache& cache,
                                              uint64_t first_place)>
      connect;
  uint64_t longest_list = 0;  ///< Of any part, if known.
};

}  // namespace windrow
