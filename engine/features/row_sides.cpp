#include "windrow/engine/features/row_sides.h"

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

uint64_t buffered_bytes(const VertexMatrix& matrix) {
  return matrix.in_memory() ? 0 : matrix.shape_of(0).bytes();
}

size_t own_panel(const VertexMatrix& matrix, size_t panel) {
  return matrix.panels() > 1 ? panel : 0;
}

}  // namespace

RowSide::RowSide(Engine& engine, const HaloRows::Matrices& matrices, uint64_t rows)
    : matrices_(matrices) {
  for (const VertexMatrix* matrix : matrices)
    buffers_.push_back(engine.memory().allocate<std::byte>(rows * buffered_bytes(*matrix)));
}

uint64_t RowSide::cost(const HaloRows::Matrices& matrices) {
  uint64_t bytes = 0;
  for (const VertexMatrix* matrix : matrices) bytes += buffered_bytes(*matrix);
  return bytes;
}

std::vector<RowView> RowSide::load(size_t panel, Interval vertices, size_t place,
                                   size_t workers) const {
  std::vector<RowView> views;
  for (size_t i = 0; i < matrices_.size(); ++i) {
    const VertexMatrix& matrix = *matrices_[i];
    const size_t own = own_panel(matrix, panel);
    std::byte* buffer = buffers_[i].data() + place * buffered_bytes(matrix);
    views.push_back(matrix.load(own, {vertices.begin, vertices.begin}, buffer));
    if (matrix.in_memory()) continue;
    const uint64_t piece = workers > 1 ? divide_up(4 * kMiB, views.back().stride) : vertices.size();
    parallel_ranges(workers, vertices.size(), piece, [&](size_t, uint64_t first, uint64_t end) {
      const Interval some{static_cast<Vertex>(vertices.begin + first),
                          static_cast<Vertex>(vertices.begin + end)};
      matrix.load(own, some, views.back().row(some.begin));
    });
  }
  return views;
}

void RowSide::expect(size_t panel, Interval vertices) const {
  for (const VertexMatrix* matrix : matrices_) matrix->expect(own_panel(*matrix, panel), vertices);
}

SourceChunks::SourceChunks(Engine& engine, const HaloRows::Matrices& matrices, const HaloRows& halo,
                           uint64_t rows, bool overlaps)
    : matrices_(matrices), halo_(halo), workers_(engine.workers()) {
  while (sides_.size() < (overlaps ? 2 : 1)) sides_.emplace_back(engine, matrices, rows);
}

std::vector<RowView> SourceChunks::fetch(size_t side, Chunk chunk, size_t workers) const {
  std::vector<RowView> views = sides_[side].load(chunk.panel, chunk.vertices, 0, workers);
  for (size_t i = 0; i < matrices_.size(); ++i)
    halo_.fill(i, own_panel(*matrices_[i], chunk.panel), chunk.vertices, views[i]);
  return views;
}

std::vector<RowView> SourceChunks::load(Chunk chunk, std::optional<Chunk> next) {
  const bool has_come = coming_.valid() && expected_.panel == chunk.panel &&
                        expected_.vertices.begin == chunk.vertices.begin &&
                        expected_.vertices.end == chunk.vertices.end;
  std::vector<RowView> views = coming_.valid() ? coming_.get() : std::vector<RowView>();
  if (!has_come) views = fetch(free_side_, chunk, workers_);
  free_side_ = (free_side_ + 1) % sides_.size();
  if (next && sides_.size() == 1) sides_[0].expect(next->panel, next->vertices);
  if (next && sides_.size() > 1) {
    expected_ = *next;
    coming_ = std::async(std::launch::async, &SourceChunks::fetch, this, free_side_, expected_, 1);
  }
  return views;
}

}  // namespace windrow
