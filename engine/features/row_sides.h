// The rows that a `RowGather` has in memory, of its sources and of its targets.
#pragma once

#include <future>
#include <optional>
#include <vector>

#include "windrow/engine/features/halo_rows.h"

namespace windrow {

/// The matrices of one side, with a buffer for each that is on disk.
class RowSide {
 public:
  RowSide(Engine& engine, const HaloRows::Matrices& matrices, uint64_t rows);

  /// The bytes of buffer for a vertex.
  static uint64_t cost(const HaloRows::Matrices& matrices);

  /// Loads `vertices` at row `place` of the buffers, in as many pieces as there are `workers`.
  [[nodiscard]] std::vector<RowView> load(size_t panel, Interval vertices, size_t place,
                                          size_t workers = 1) const;
  void expect(size_t panel, Interval vertices) const;

 private:
  const HaloRows::Matrices& matrices_;
  std::vector<Buffer<std::byte>> buffers_;
};

/// The sources, a chunk at a time, with the rows of the halo.
class SourceChunks {
 public:
  struct Chunk {
    size_t panel = 0;
    Interval vertices;
  };

  /// With `overlaps` it has two buffers, and a chunk travels while the one before is computed.
  SourceChunks(Engine& engine, const HaloRows::Matrices& matrices, const HaloRows& halo,
               uint64_t rows, bool overlaps);

  /// Valid until the next call, which is likely to be for `next`.
  std::vector<RowView> load(Chunk chunk, std::optional<Chunk> next);

 private:
  [[nodiscard]] std::vector<RowView> fetch(size_t side, Chunk chunk, size_t workers) const;

  const HaloRows::Matrices& matrices_;
  const HaloRows& halo_;
  size_t workers_;
  std::vector<RowSide> sides_;
  size_t free_side_ = 0;
  Chunk expected_;
  std::future<std::vector<RowView>> coming_;  // Last, as it waits for its thread.
};

}  // namespace windrow
