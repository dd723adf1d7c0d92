#pragma once

#include <optional>

#include "windrow/storage/input/edge_reader.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// The input's edges in scratch files, in their order, so that the input is parsed only once.
/// Ids take 32 bits until one needs more.
class EdgeSpill {
 public:
  EdgeSpill(Workspace& workspace, bool weighted);

  [[nodiscard]] uint64_t size() const { return (narrow_.size() + wide_.size()) / 2; }

  /// Not thread-safe. Call `finish` before reading.
  void append(const RecordBatch& batch);
  void finish();

  /// Reads the ends of `ends.size() / 2` edges from the edge `first` on. Thread-safe.
  void read_ends(uint64_t first, std::span<Id> ends) const;
  /// Each is 1 if the input has none.
  void read_weights(uint64_t first, std::span<double> weights) const;

  /// Gives back the disk space of edges that will not be read again.
  void discard(uint64_t first, uint64_t count) const;

  /// Takes over the weights of `other`, whose edges are this one's under other names.
  void take_weights(EdgeSpill& other) { weights_ = std::move(other.weights_); }

 private:
  void flush();

  Spill<uint32_t> narrow_;
  Spill<uint64_t> wide_;
  std::unique_ptr<Spill<double>> weights_;
  Buffer<uint32_t> buffer_;
  size_t buffered_ = 0;
};

}  // namespace windrow
