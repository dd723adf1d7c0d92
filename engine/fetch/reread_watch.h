#pragma once

#include <atomic>
#include <functional>

#include "windrow/base/stopwatch.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// Tells the user, once, when a run has been reading the same blocks over and over. Thread-safe.
class RereadWatch {
 public:
  /// `shortfall` gives the further bytes that would hold all blocks. Nothing is said before
  /// `patience` seconds have passed.
  RereadWatch(Workspace& workspace, uint64_t blocks, uint64_t block_size, double patience,
              std::function<uint64_t()> shortfall);

  /// `edges` have been used since this thread's last read.
  void count_read(uint64_t block, uint64_t edges);
  /// Counts a read of about as much as all blocks.
  void count_pass();

 private:
  void check(uint64_t reads, uint64_t distinct);

  Workspace& workspace_;
  uint64_t blocks_;
  uint64_t block_size_;
  double patience_;
  std::function<uint64_t()> shortfall_;
  Stopwatch watch_;
  Buffer<uint64_t> seen_;  // A bit for each block.
  std::atomic<uint64_t> reads_ = 0;
  std::atomic<uint64_t> distinct_ = 0;
  std::atomic<uint64_t> used_edges_ = 0;
  std::atomic<bool> told_ = false;
};

}  // namespace windrow
