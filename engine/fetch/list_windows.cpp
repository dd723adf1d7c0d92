#include "windrow/engine/fetch/list_windows.h"

#include <algorithm>
#include <numeric>

#include "windrow/storage/store/column.h"

namespace windrow {

ListWindows::ListWindows(Workspace& workspace, const Store& store, AdjacencyLists& lists,
                         uint64_t memory, size_t vertex_bytes)
    : lists_(lists), block_size_(static_cast<Vertex>(store.manifest().block_size)) {
  const Manifest& graph = store.manifest();
  ColumnBlocks<uint64_t> degrees(workspace, store, StoreFile::kDegrees);
  const Buffer<uint64_t> block_edges(workspace.memory, degrees.size());
  degrees.for_each([&](size_t, uint64_t first, std::span<const uint64_t> block) {
    block_edges[first / block_size_] = std::reduce(block.begin(), block.end());
  });

  // Vertices and edges share the memory as they do in the whole graph.
  const size_t edge_bytes = sizeof(Vertex) + (lists.reads_weights() ? sizeof(double) : 0);
  const uint64_t whole =
      graph.vertices * (vertex_bytes + sizeof(uint32_t)) + graph.list_edges() * edge_bytes;
  const double share = std::min(static_cast<double>(memory) / static_cast<double>(whole), 1.0);
  const auto most_vertices = static_cast<uint64_t>(share * static_cast<double>(graph.vertices));
  most_edges_ = std::min(static_cast<uint64_t>(share * static_cast<double>(graph.list_edges())),
                         DecodedLists::kMostEdges);

  of_block_ = {workspace.memory, degrees.size()};
  for (size_t block = 0; block < degrees.size(); ++block) {
    const auto begin = static_cast<Vertex>(block * block_size_);
    const auto end = static_cast<Vertex>(std::min(uint64_t{begin} + block_size_, graph.vertices));
    if (windows_.empty() || end - windows_.back().vertices.begin > most_vertices ||
        windows_.back().edges + block_edges[block] > most_edges_)
      windows_.push_back({{begin, begin}});
    windows_.back().vertices.end = end;
    windows_.back().edges += block_edges[block];
    widest_ = std::max(widest_, windows_.back().vertices.size());
    of_block_[block] = static_cast<uint32_t>(windows_.size() - 1);
  }
  decoded_.emplace(workspace, store, lists.reads_weights(), widest_, most_edges_);
}

void ListWindows::decode(size_t window) {
  if (edges(window) > most_edges_) return;
  decoded_window_ = SIZE_MAX;
  decoded_->lay_out(vertices(window));
  lists_.decode_into(*decoded_, vertices(window));
  decoded_window_ = window;
}

}  // namespace windrow
