#pragma once

#include <atomic>
#include <deque>
#include <optional>
#include <vector>

#include "windrow/engine/scan/scan.h"
#include "windrow/engine/scan/scan_plan.h"

namespace windrow {

/// Hands out the tasks of successive scans. Turn t is task `t % tasks` of pass `t / tasks`.
struct TaskCounter {
  std::atomic<uint64_t> next = 0;
  uint64_t pass_end = 0;     ///< Turns below this are to be run now.
  uint64_t limit = 0;        ///< Turns below this may be taken, and their reads started.
  std::vector<bool> wanted;  ///< Which blocks this pass needs; empty for all.
};

/// The blocks [first_block, end_block) of a segment, in memory.
struct LoadedBlocks {
  const std::byte* memory = nullptr;
  uint64_t first_block = 0;
  uint64_t end_block = 0;
};

/// One worker's stream of tasks and their segments. It takes turns ahead of the worker, into the
/// next pass too, and keeps their reads under way.
class Prefetcher {
 public:
  Prefetcher(Workspace& workspace, ScanPlan& plan, TaskCounter& counter, bool allow_uring);

  [[nodiscard]] std::string backend() const { return queue_.backend(); }

  /// The worker's next task in this pass, or null. Its segments must all be acquired, in order.
  const ScanTask* next_task();

  /// Waits for the next segment and returns at least its wanted blocks, valid until `release`.
  LoadedBlocks acquire();
  void release();

 private:
  struct Pending {
    LoadedBlocks blocks;
    std::byte* slot;  // Null if it took none.
    size_t reads_left;
  };

  void top_up();
  bool take_turn();
  void start(const Segment& segment, bool in_this_pass);

  Workspace& workspace_;
  ScanPlan& plan_;
  TaskCounter& counter_;
  std::deque<uint64_t> held_;  // Turns that the worker has not begun.
  uint64_t newest_turn_ = 0;
  size_t next_segment_ = 0;  // The segments of the newest turn that are not started.
  size_t end_segment_ = 0;
  std::deque<Pending> pending_;
  uint64_t released_ = 0;
  Buffer<std::byte> slots_;
  std::vector<std::byte*> free_slots_;
  ReadQueue queue_;  // After the buffers, so that its reads end before they go.
};

}  // namespace windrow
