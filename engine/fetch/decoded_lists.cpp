#include "windrow/engine/fetch/decoded_lists.h"

#include <numeric>

#include "windrow/storage/store/column.h"

namespace windrow {

uint64_t DecodedLists::cost(const Manifest& graph, bool weights) {
  return Buffer<uint32_t>::cost(graph.vertices + 1) + Buffer<Vertex>::cost(graph.list_edges()) +
         (weights ? Buffer<double>::cost(graph.list_edges() + 1) : 0);
}

DecodedLists::DecodedLists(Workspace& workspace, const Store& store, bool weights, Vertex vertices,
                           uint64_t edges)
    : workspace_(workspace),
      store_(store),
      starts_(workspace.memory, vertices + size_t{1}),
      targets_(workspace.memory, edges),
      weights_(workspace.memory, weights ? edges + 1 : 0) {}

void DecodedLists::lay_out(Interval vertices) {
  first_ = vertices.begin;
  const uint64_t block_size = store_.manifest().block_size;
  ColumnBlocks<uint64_t> degrees(workspace_, store_, StoreFile::kDegrees);
  const uint64_t skipped = first_ % block_size;  // Of the first block.
  std::vector<uint64_t> before_block(divide_up(skipped + vertices.size(), block_size) + 1);
  degrees.for_each(
      [&](size_t, uint64_t vertex, std::span<const uint64_t> block) {
        const uint64_t first = vertex - first_;
        uint64_t sum = 0;
        uint64_t bits = 0;
        uint32_t* end = &starts_[first + 1];
        for (const uint64_t degree : block) {
          bits |= degree;
          *end++ = static_cast<uint32_t>(sum += degree);
        }
        if ((bits | sum) > kMostEdges) throw_mismatch();
        before_block[(skipped + first) / block_size + 1] = sum;
      },
      vertices);
  std::partial_sum(before_block.begin(), before_block.end(), before_block.begin());
  if (before_block.back() > targets_.size()) throw_mismatch();
  parallel_ranges(workspace_.threads, skipped + vertices.size(), block_size,
                  [&](size_t, uint64_t begin, uint64_t end) {
                    const auto before = static_cast<uint32_t>(before_block[begin / block_size]);
                    for (uint64_t place = std::max(begin, skipped); place < end; ++place)
                      starts_[place - skipped + 1] += before;
                  });
}

void DecodedLists::throw_mismatch() const {
  throw_damaged(store_.path(), "its degrees do not match its adjacency lists");
}

DecodedLists::Filler::Filler(DecodedLists& lists, Interval vertices)
    : lists_(lists),
      next_(lists.starts_[vertices.begin - lists.first_]),
      end_(lists.starts_[vertices.end - lists.first_]) {}

void DecodedLists::Filler::append(std::span<const Vertex> targets, const double* weights) {
  if (targets.size() > end_ - next_) lists_.throw_mismatch();
  std::ranges::copy(targets, lists_.targets_.data() + next_);
  if (lists_.weights_.size() > 0) std::copy_n(weights, targets.size(), &lists_.weights_[next_]);
  next_ += targets.size();
}

void DecodedLists::Filler::finish() const {
  if (next_ != end_) lists_.throw_mismatch();
}

void DecodedLists::for_each_piece(std::span<const Vertex> vertices,
                                  const ListVisitor& visit) const {
  for_each(vertices, [&](const AdjacencyList& list) {
    if (list.targets.size() <= kBlockSize) return visit(list);
    for (size_t first = 0; first < list.targets.size(); first += kBlockSize)
      visit(list.piece(first, first + kBlockSize));
  });
}

}  // namespace windrow
