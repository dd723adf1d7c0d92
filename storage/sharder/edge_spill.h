#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "windrow/storage/graph.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// The input's edges in scratch files, in their order, so that the input is parsed only once.
/// Ids take 32 bits until one needs more.
class EdgeSpill {
 public:
  /// With `Writers::kMany`, it leaves full buffers to `write_behind` while it has spare ones.
  explicit EdgeSpill(Workspace& workspace, Writers writers = Writers::kOne);

  [[nodiscard]] uint64_t size() const {
    return (ends_->narrow.size() + buffered_ + ends_->wide.size()) / 2;
  }
  [[nodiscard]] bool has_weights() const { return weights_ != nullptr; }

  /// `ends` is source, target, source, target... Edges without a weight weigh 1. Either all edges
  /// have a type, or none. Not thread-safe.
  void append(std::span<const Id> ends, std::span<const double> weights = {},
              std::span<const EdgeType> types = {});

  /// Writes what `append` has left to it. Several threads may call this while one appends.
  void write_behind();

  /// Passes the ends of all edges to `change`, in order and in pieces, and keeps what it makes of
  /// them. `observe` sees the changed pieces on several threads at once, and with `in_any_order` so
  /// does `change`.
  void replace_ends(const std::function<void(std::span<Id>)>& change,
                    const std::function<void(std::span<const Id>)>& observe = {},
                    bool in_any_order = false);

  /// Ends the appending. Call it before reading, which is thread-safe.
  void finish();

  /// Reads the ends of `ends.size() / 2` edges from the edge `first` on.
  void read_ends(uint64_t first, std::span<Id> ends) const { ends_->read(first, ends); }
  void read_weights(uint64_t first, std::span<double> weights) const;
  /// As `type_places` renumbers them.
  void read_types(uint64_t first, std::span<EdgeType> types) const;
  std::vector<EdgeType> type_places;

  /// Gives back the disk space of edges that will not be read again.
  void discard(uint64_t first, uint64_t count) const;

 private:
  struct Ends {
    Ends(Workspace& workspace, Writers writers) : narrow(workspace, writers), wide(workspace) {}
    void read(uint64_t first, std::span<Id> ends) const;
    void discard(uint64_t first, uint64_t count) const;

    Spill<uint32_t> narrow;
    Spill<uint64_t> wide;
  };

  struct FullBuffer {
    uint64_t position;
    Buffer<uint32_t> ends;
  };

  void make_buffers();
  void pass_buffer_on();
  void append_ends(std::span<const Id> ends);
  void flush();
  void fill_weights_up_to(uint64_t edges);

  Workspace& workspace_;
  Writers writers_;
  std::unique_ptr<Ends> ends_;
  std::unique_ptr<Spill<double>> weights_;
  std::unique_ptr<Spill<EdgeType>> types_;
  Buffer<uint32_t> buffer_;
  size_t buffered_ = 0;
  std::mutex passing_;
  std::vector<Buffer<uint32_t>> spare_;
  std::vector<FullBuffer> full_;
};

}  // namespace windrow
