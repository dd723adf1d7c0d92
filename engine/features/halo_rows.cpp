// A rank's stream to another has each panel of each matrix in turn, and of each panel the rows that
// the other reads.
#include "windrow/engine/features/halo_rows.h"

#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/halo_update.h"

namespace windrow {
namespace {

/// With this much free memory, postings travel in large pieces.
constexpr uint64_t kRoomForEachRank = 4 * kMiB;

std::span<const Vertex> within(std::span<const Vertex> ascending, Interval vertices) {
  return {std::ranges::lower_bound(ascending, vertices.begin),
          std::ranges::lower_bound(ascending, vertices.end)};
}

void post_rows(Engine& engine, const VertexMatrix& matrix, const Halos::Links& links,
               Postings& postings) {
  const size_t widest = matrix.shape_of(0).bytes();
  const uint64_t window =
      std::max<uint64_t>(engine.memory().grant({Priority::kMinor, 1 * kMiB}) / widest, 1);
  const auto buffer = engine.memory().allocate<std::byte>(window * widest);
  for (size_t panel = 0; panel < matrix.panels(); ++panel) {
    for (Interval vertices; vertices.end < engine.vertex_count();) {
      vertices = {vertices.end, static_cast<Vertex>(std::min<uint64_t>(vertices.end + window,
                                                                       engine.vertex_count()))};
      std::optional<RowView> rows;
      for (size_t peer = 0; peer < engine.placement().ranks(); ++peer) {
        for (const Vertex vertex : within(links.of(peer), vertices)) {
          if (!rows) rows = matrix.load(panel, vertices, buffer.data());
          postings.write(peer, {rows->row(vertex), rows->stride});
        }
      }
    }
  }
}

}  // namespace

void HaloRows::lend(Engine& engine, const Matrices& matrices,
                    const std::function<void(const HaloRows&)>& body) {
  Cluster* const cluster = engine.placement().cluster();
  if (cluster == nullptr) return body({matrices, nullptr, nullptr, 0});
  const Halos& halos = linked_halos(engine);
  engine.memory().make_room(cluster->size() * kRoomForEachRank);
  Postings postings(engine.workspace(), *cluster);
  for (const VertexMatrix* matrix : matrices) post_rows(engine, *matrix, halos.sent, postings);
  postings.deliver(*cluster, [&](PostingReaders& readers) {
    body({matrices, &halos, &readers, cluster->rank()});
  });
}

void HaloRows::fill(size_t matrix, size_t panel, Interval vertices, const RowView& rows) const {
  if (readers_ == nullptr) return;
  uint64_t lead = panel * matrices_[matrix]->shape_of(0).bytes();
  for (size_t earlier = 0; earlier < matrix; ++earlier) lead += matrices_[earlier]->shape().bytes();
  // Round a ring: each rank starts with the next one, so all links carry a load at every step.
  for (size_t step = 1; step < readers_->from.size(); ++step) {
    const size_t peer = (rank_ + step) % readers_->from.size();
    const std::span<const Vertex> all = halos_->received.of(peer);
    const std::span<const Vertex> wanted = within(all, vertices);
    if (wanted.empty()) continue;
    PostingReader& reader = readers_->from[peer];
    reader.seek(all.size() * lead + static_cast<size_t>(wanted.data() - all.data()) * rows.stride);
    for (const Vertex vertex : wanted) reader.read({rows.row(vertex), rows.stride});
  }
}

}  // namespace windrow
