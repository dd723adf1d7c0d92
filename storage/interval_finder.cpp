#include "windrow/storage/interval_finder.h"

namespace windrow {

IntervalFinder::IntervalFinder(Vertex begin, std::vector<Vertex> ends)
    : begin_(begin), ends_(std::move(ends)) {
  const Vertex last = ends_.back() - 1 - begin_;
  while (last >> shift_ >= kCoarseCells) ++shift_;
  const auto add_cells = [&](Vertex cells, unsigned shift) {
    uint32_t interval = 0;
    for (uint64_t cell = 0; cell < cells; ++cell) {
      while (interval + 1 < ends_.size() && begin_ + (cell << shift) >= ends_[interval]) ++interval;
      table_.push_back(interval);
    }
  };
  add_cells(kFineCells, kFineShift);
  add_cells((last >> shift_) + 1, shift_);
}

}  // namespace windrow
