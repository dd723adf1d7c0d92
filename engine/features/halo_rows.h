#pragma once

#include <functional>
#include <vector>

#include "windrow/engine/features/vertex_matrix.h"
#include "windrow/network/postings.h"

namespace windrow {

/// The rows that other ranks own, and that a scan of this part reads. They wait on their owners'
/// disks, so each rank can pass over them in windows of its own size, as often as it must.
class HaloRows {
 public:
  using Matrices = std::vector<const VertexMatrix*>;

  /// Collective: `body` can reach the halo's rows of `matrices`, and may call no other collective.
  /// On one machine there are none.
  static void lend(Engine& engine, const Matrices& matrices,
                   const std::function<void(const HaloRows&)>& body);

  /// Puts those among `vertices` into `rows`, which are of a panel of one of the matrices. Any
  /// one thread at a time may call it.
  void fill(size_t matrix, size_t panel, Interval vertices, const RowView& rows) const;

 private:
  HaloRows(const Matrices& matrices, const Halos* halos, PostingReaders* readers, size_t rank)
      : matrices_(matrices), halos_(halos), readers_(readers), rank_(rank) {}

  const Matrices& matrices_;
  const Halos* halos_;
  PostingReaders* readers_;
  size_t rank_;
};

}  // namespace windrow
