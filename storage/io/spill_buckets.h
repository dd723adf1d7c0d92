#pragma once

#include <algorithm>
#include <mutex>
#include <span>
#include <vector>

#include "windrow/base/parallel.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// Records that wait in numbered buckets, in no order. Full chunks of them go to a scratch file.
template <class T>
class SpillBuckets {
 public:
  /// Takes about `memory` bytes.
  SpillBuckets(Workspace& workspace, size_t buckets, uint64_t memory)
      : workers_(workspace.threads),
        chunk_(std::clamp<uint64_t>(memory / sizeof(T) / workers_ / (buckets + 1), 4, 1 << 13)),
        stride_(round_up(buckets, 64 / sizeof(uint32_t))),
        file_(workspace, Writers::kMany),
        held_(workspace.memory, workers_ * (buckets + 1) * chunk_),
        counts_(workspace.memory, workers_ * stride_),
        spilled_(buckets) {}

  /// Thread-safe for different workers.
  void push(size_t worker, size_t bucket, const T& record) {
    uint32_t& count = counts_[worker * stride_ + bucket];
    chunk_of(worker, bucket)[count] = record;
    if (++count == chunk_) spill(worker, bucket);
  }

  [[nodiscard]] uint64_t size(size_t bucket) const {
    uint64_t size = spilled_[bucket].size() * chunk_;
    for (size_t worker = 0; worker < workers_; ++worker) size += counts_[worker * stride_ + bucket];
    return size;
  }

  /// Calls `visit(worker, records)` in parallel, and empties the bucket. `visit` may push to other
  /// buckets.
  template <class Visit>
  void drain(size_t bucket, const Visit& visit) {
    const size_t workers = size(bucket) > kFewRecords ? workers_ : 1;
    const std::vector<uint64_t> positions = std::exchange(spilled_[bucket], {});
    parallel_for(workers, positions.size() + workers_, [&](size_t worker, uint64_t item) {
      if (item < workers_) {
        const size_t count = std::exchange(counts_[item * stride_ + bucket], 0);
        return visit(worker, std::span<const T>(chunk_of(item, bucket).first(count)));
      }
      const std::span<T> records = chunk_of(worker, spilled_.size());
      file_.read(positions[item - workers_], records);
      visit(worker, std::span<const T>(records));
    });
    free_.insert(free_.end(), positions.begin(), positions.end());
  }

 private:
  static constexpr uint64_t kFewRecords = 1 << 12;

  /// After a worker's buckets comes the chunk that it reads into.
  [[nodiscard]] std::span<T> chunk_of(size_t worker, size_t bucket) const {
    return {held_.data() + (worker * (spilled_.size() + 1) + bucket) * chunk_, chunk_};
  }

  [[gnu::noinline]] void spill(size_t worker, size_t bucket) {
    std::unique_lock lock(mutex_);
    if (free_.empty()) free_.push_back(file_.reserve(chunk_));
    const uint64_t position = spilled_[bucket].emplace_back(free_.back());
    free_.pop_back();
    lock.unlock();
    file_.write(position, chunk_of(worker, bucket));
    counts_[worker * stride_ + bucket] = 0;
  }

  size_t workers_;
  size_t chunk_;
  size_t stride_;  // Keeps the workers' counts in different cache lines.
  Spill<T> file_;
  Buffer<T> held_;
  Buffer<uint32_t> counts_;
  std::mutex mutex_;
  std::vector<std::vector<uint64_t>> spilled_;  // The positions of each bucket's chunks.
  std::vector<uint64_t> free_;
};

}  // namespace windrow
