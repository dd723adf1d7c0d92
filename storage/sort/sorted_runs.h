#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "windrow/base/parallel.h"
#include "windrow/storage/io/spill.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// Sorting a longer run would delay an interrupt, and gains nothing.
inline constexpr size_t kLongestRun = size_t{1} << 23;

/// Records in memory, with the scratch space to sort them.
template <class Record>
struct SortBuffer {
  SortBuffer() = default;
  SortBuffer(MemoryBudget& memory, size_t capacity)
      : records(memory, capacity), scratch(memory, capacity * kSortScratch<Record>) {}

  /// The most records whose buffer takes no more than `bytes`; at least a page of them.
  static size_t capacity_for(uint64_t bytes) {
    constexpr size_t kUnit = kPageSize / sizeof(uint64_t);
    return std::clamp<uint64_t>(round_down(bytes / kSortBytes<Record>, kUnit), kUnit, kLongestRun);
  }

  Buffer<Record> records;
  Buffer<uint64_t> scratch;
};

/// An external merge sort: sorted runs in a scratch file, and their parallel merge.
template <class Record>
class SortedRuns {
 public:
  /// Collapses each group of equal keys in a sorted span to one record, in place, and returns how
  /// many remain. A group is in the order of its runs and, within a run, in its order there. It may
  /// be applied again to its own results, and from several threads.
  using Combine = std::function<size_t(std::span<Record>)>;

  /// Receives the merged records in batches, each from the worker whose buffer holds it.
  struct Sink {
    size_t workers = 1;
    size_t batch_size = 0;  ///< The most records in a batch.
    /// Optional; runs in parallel.
    std::function<void(size_t worker, std::span<const Record>)> work = {};
    /// One batch at a time, in key order.
    std::function<void(size_t worker, std::span<const Record>)> commit = {};
  };

  /// With `combine`, the merge yields each key once. Without, equal keys keep the order of their
  /// runs.
  explicit SortedRuns(Workspace& workspace, Combine combine = {});

  /// Sorts the first `count` records of `buffer` into the run numbered `ordinal`. Thread-safe.
  void add(uint64_t ordinal, const SortBuffer<Record>& buffer, size_t count);

  /// Records in all runs.
  [[nodiscard]] uint64_t size() const { return file_->size(); }

  /// A good batch size when all the workers' batches may take `memory` bytes together.
  static size_t batch_size_for(uint64_t memory, size_t workers);

  /// Merges all runs into `sink`, in several passes if need be. Takes a batch for each worker, and
  /// at most half of the memory that is then left.
  void merge(const Sink& sink);

  /// The same, for a visitor that has nothing to do in parallel.
  void drain(const std::function<void(std::span<const Record>)>& visit);

 private:
  struct Run {
    uint64_t begin;
    uint64_t end;
  };
  class Cursors;

  std::span<Record> sort(const SortBuffer<Record>& buffer, size_t count) const;
  void merge_runs(std::span<const Run> runs, std::span<SortBuffer<Record>> batches, uint64_t memory,
                  const Sink& sink) const;

  Workspace& workspace_;
  Combine combine_;
  std::unique_ptr<Spill<Record>> file_;
  std::mutex mutex_;
  std::map<uint64_t, Run> runs_;
};

extern template class SortedRuns<uint64_t>;
extern template class SortedRuns<KeyValue>;

/// A buffer for each of a workspace's threads, through which they feed `SortedRuns`.
template <class Record>
class RunLanes {
 public:
  /// Takes at most about `memory` bytes in all.
  RunLanes(Workspace& workspace, uint64_t memory) : lanes_(workspace.threads) {
    // Longer runs would cost more in first touches of memory than they save in the merge.
    constexpr uint64_t kLongestLane = kLongestRun / 4;
    const uint64_t each = std::min(memory / lanes_.size(), kLongestLane * kSortBytes<Record>);
    for (Lane& lane : lanes_)
      lane.buffer = {workspace.memory, SortBuffer<Record>::capacity_for(each)};
  }

  /// Thread-safe for different workers.
  void push(SortedRuns<Record>& runs, size_t worker, const Record& record) {
    Lane& lane = lanes_[worker];
    if (lane.count == lane.buffer.records.size()) flush(runs, lane);
    lane.buffer.records[lane.count++] = record;
  }

  void flush(SortedRuns<Record>& runs) {
    run_workers(lanes_.size(), [&](size_t worker) { flush(runs, lanes_[worker]); });
  }

 private:
  struct alignas(64) Lane {
    SortBuffer<Record> buffer;
    size_t count = 0;
  };

  void flush(SortedRuns<Record>& runs, Lane& lane) {
    runs.add(next_run_++, lane.buffer, std::exchange(lane.count, 0));
  }

  std::vector<Lane> lanes_;
  std::atomic<uint64_t> next_run_ = 0;
};

/// Feeds `SortedRuns` from one thread. Records with equal keys keep their order.
template <class Record>
class RunFeeder {
 public:
  /// Holds about `memory` bytes until `flush`. Its runs are numbered from `first_run`.
  RunFeeder(Workspace& workspace, SortedRuns<Record>& runs, uint64_t memory, uint64_t first_run = 0)
      : runs_(runs),
        buffer_(workspace.memory, SortBuffer<Record>::capacity_for(memory)),
        ordinal_(first_run) {}

  void push(const Record& record) {
    if (count_ == buffer_.records.size()) runs_.add(ordinal_++, buffer_, std::exchange(count_, 0));
    buffer_.records[count_++] = record;
  }

  /// Ends the pushing.
  void flush() {
    runs_.add(ordinal_, buffer_, count_);
    buffer_ = {};
  }

 private:
  SortedRuns<Record>& runs_;
  SortBuffer<Record> buffer_;
  size_t count_ = 0;
  uint64_t ordinal_;
};

/// `SortedRuns` with their feeder.
template <class Record>
class Sorter {
 public:
  /// Holds about `memory` bytes until `drain`.
  Sorter(Workspace& workspace, uint64_t memory, typename SortedRuns<Record>::Combine combine = {})
      : runs_(workspace, std::move(combine)), feeder_(workspace, runs_, memory) {}

  void push(const Record& record) { feeder_.push(record); }

  /// Ends the pushing and passes everything to `visit` in batches, in key order.
  void drain(const std::function<void(std::span<const Record>)>& visit) {
    feeder_.flush();
    runs_.drain(visit);
  }

 private:
  SortedRuns<Record> runs_;
  RunFeeder<Record> feeder_;
};

}  // namespace windrow
