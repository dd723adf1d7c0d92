#pragma once

#include "windrow/storage/input/records/record_sink.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// Edges that wait in a scratch file until the end of the input tells what they mean.
class HeldEdges {
 public:
  struct Edge {
    Id source;
    Id target;
    double weight;
  };

  explicit HeldEdges(Workspace& workspace) : spill_(workspace) {}

  void add(const Edge& edge) {
    buffer_.push_back(edge);
    if (buffer_.size() == kBlockSize) flush();
  }

  /// Ends the adding.
  template <class Visit>
  void for_each(const Visit& visit) {
    flush();
    buffer_.resize(kBlockSize);
    spill_.read_pieces(0, spill_.size(), buffer_, [&](uint64_t, std::span<Edge> piece) {
      for (const Edge& edge : piece) visit(edge);
    });
  }

 private:
  void flush() {
    spill_.append(buffer_);
    buffer_.clear();
  }

  Spill<Edge> spill_;
  std::vector<Edge> buffer_;
};

}  // namespace windrow
