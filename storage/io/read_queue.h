#pragma once

#include <memory>
#include <string>
#include <vector>

#include "windrow/storage/io/read_backend.h"

namespace windrow {

/// A range of a file, widened to the sectors that direct I/O can read.
struct SectorRange {
  SectorRange(uint64_t begin, uint64_t end)
      : offset(round_down(begin, kSectorSize)), lead(begin - offset), needed(end - offset) {}

  /// The room that reading it takes.
  [[nodiscard]] size_t size() const { return round_up(needed, kSectorSize); }

  uint64_t offset;  ///< Of the first sector.
  size_t lead;      ///< Bytes before the range itself.
  size_t needed;    ///< Bytes up to its end; the file may end inside the last sector.
};

/// Asynchronous reads, on io_uring where the kernel allows it and on a pool of threads
/// where not. Not thread-safe, and not usable after `fork`. Buffers must outlive the queue.
class ReadQueue {
 public:
  struct Options {
    size_t depth = 1;         ///< The most reads under way at once.
    MutableBytes arena = {};  ///< Where most reads will land, if known.
    bool allow_uring = true;
    size_t most_threads = 4;  ///< Of the pool.
  };

  /// For `file`, and others of its file system.
  ReadQueue(const File& file, const Options& options);

  /// "io_uring" or "pread".
  [[nodiscard]] std::string backend() const { return backend_->name(); }

  [[nodiscard]] size_t under_way() const { return reads_.size() - free_slots_.size(); }
  [[nodiscard]] bool full() const { return free_slots_.empty(); }

  /// Queues a read into the sector-aligned `into`. It starts by the next `submit` or `wait`.
  void queue(uint64_t tag, File& file, const SectorRange& range, std::byte* into);
  void submit() { backend_->submit(); }

  /// Blocks until some read is whole, and returns its tag. Throws `IoError`.
  uint64_t wait();

 private:
  struct Read {
    uint64_t tag = 0;
    File* file = nullptr;
    uint64_t offset = 0;
    size_t needed = 0;
    size_t done = 0;
    int stalls = 0;  // Calls in a row that brought nothing new.
    MutableBytes into;
  };

  void start(size_t slot);
  /// Turns to the pool if the kernel has begun to refuse io_uring.
  ReadBackend::Completion next_completion();

  std::vector<Read> reads_;
  std::vector<size_t> free_slots_;
  size_t pool_threads_;
  std::unique_ptr<ReadBackend> backend_;
};

}  // namespace windrow
