// Each thread keeps a heap of its best rows, and reads the id indexes of a block only if the block
// may add to the heap.
#include "windrow/storage/output/top_rows.h"

#include <algorithm>

namespace windrow {

std::vector<TopRow> find_top_rows(Workspace& workspace, const Store& store,
                                  const VertexValues& result, RowOrder order, uint64_t count,
                                  const uint64_t* only) {
  const Manifest& manifest = store.manifest();
  std::vector<std::vector<TopRow>> heaps(result.thread_safe ? workspace.threads : 1);
  ColumnBlocks<uint64_t> id_indexes(workspace, store, StoreFile::kIdIndexes);
  const auto search = [&, only](size_t worker, uint64_t first, uint64_t end) {
    std::vector<TopRow>& heap = heaps[worker];
    const RowOrder own = order;  // It stays in registers.
    TopRow worst = heap.size() == count ? heap.front() : TopRow{UINT64_MAX, kNoVertex, kNoVertex};
    for (uint64_t block = first; block < end; ++block) {
      const uint64_t start = block * manifest.block_size;
      const uint64_t size = std::min(manifest.block_size, manifest.vertices - start);
      std::span<const uint64_t> indexes;
      for (uint64_t i = 0; i < size; ++i) {
        const auto vertex = static_cast<Vertex>(start + i);
        const uint64_t key = own.key(result.cell(vertex));
        if (key > worst.key) continue;
        if (only != nullptr && (only[vertex / 64] >> vertex % 64 & 1) == 0) continue;
        if (indexes.empty()) indexes = id_indexes.block(worker, block, end);
        if (key == worst.key && indexes[i] > worst.id_index) continue;
        if (heap.size() == count) {
          std::ranges::pop_heap(heap);
          heap.pop_back();
        }
        heap.push_back({key, static_cast<Vertex>(indexes[i]), vertex});
        std::ranges::push_heap(heap);
        if (heap.size() == count) worst = heap.front();
      }
      workspace.progress->advance(size);
    }
  };
  parallel_ranges(heaps.size(), count > 0 ? id_indexes.size() : 0,
                  ColumnBlocks<uint64_t>::kBlocksInTask, search);

  std::vector<TopRow> rows;
  for (const std::vector<TopRow>& heap : heaps) {
    rows.insert(rows.end(), heap.begin(), heap.end());
    std::ranges::sort(rows);
    rows.resize(std::min<uint64_t>(rows.size(), count));
  }
  return rows;
}

}  // namespace windrow
