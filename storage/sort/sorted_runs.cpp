// A merge here is not a tournament. It cuts the same key range out of every run and sorts the
// pieces again: a vectorised sort of a batch that fits the cache is faster, and batches are
// independent, so they sort in parallel.
#include "windrow/storage/sort/sorted_runs.h"

#include <vector>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

constexpr size_t kLargestBatch = size_t{1} << 17;
constexpr uint64_t kLargestWindow = 1 * kMiB;
/// Rather than read runs in smaller pieces than this, merge in several passes.
constexpr uint64_t kSmallestGoodWindow = 16 * kKiB;

}  // namespace

/// A window into each run.
template <class Record>
class SortedRuns<Record>::Cursors {
 public:
  Cursors(Workspace& workspace, const Spill<Record>& file, std::span<const Run> runs,
          uint64_t memory, bool repeats)
      : file_(file), repeats_(repeats) {
    const size_t window = std::max<size_t>(
        std::min(memory / std::max<size_t>(runs.size(), 1), kLargestWindow) / sizeof(Record), 1);
    windows_ = Buffer<Record>(workspace.memory, window * runs.size());
    for (const Run& run : runs) {
      cursors_.push_back({run, windows_.span().subspan(cursors_.size() * window, window), {}});
    }
  }

  /// Moves the smallest keys of all runs to `out`, and returns how many: 0 only at the end.
  size_t take(std::span<Record> out) {
    size_t count = 0;
    while (count <= out.size() / 2) {
      const size_t before = count;
      count += take_range(out.subspan(count));
      if (count == before) break;
    }
    return count;
  }

 private:
  struct Cursor {
    Run unread;
    std::span<Record> window;
    std::span<Record> ready;
  };

  /// Takes all keys up to the largest bound that leaves no run with more than its share of `out`.
  size_t take_range(std::span<Record> out) {
    for (Cursor& cursor : cursors_) refill(cursor);
    std::erase_if(cursors_, [](const Cursor& cursor) { return cursor.ready.empty(); });
    if (cursors_.empty()) return 0;
    const size_t share = out.size() / cursors_.size();
    const auto front = [&](const Cursor& cursor) {
      return cursor.ready.first(std::min(share, cursor.ready.size()));
    };
    uint64_t bound = UINT64_MAX;
    for (const Cursor& cursor : cursors_) bound = std::min(bound, key_of(front(cursor).back()));
    size_t count = 0;
    bool inclusive = true;
    for (Cursor& cursor : cursors_) {
      const auto candidates = front(cursor);
      const auto end = std::partition_point(
          candidates.begin(), candidates.end(),
          [&](const Record& r) { return key_of(r) < bound || (inclusive && key_of(r) == bound); });
      // This run may have more of that key, and those of later runs must not overtake them.
      if (repeats_ && key_of(candidates.back()) == bound) inclusive = false;
      const auto taken = static_cast<size_t>(end - candidates.begin());
      std::copy_n(candidates.data(), taken, out.data() + count);
      cursor.ready = cursor.ready.subspan(taken);
      count += taken;
    }
    return count;
  }

  void refill(Cursor& cursor) {
    Run& unread = cursor.unread;
    const size_t kept = cursor.ready.size();
    if (unread.begin == unread.end || kept > cursor.window.size() / 8) return;
    if (kept > 0) std::memmove(cursor.window.data(), cursor.ready.data(), kept * sizeof(Record));
    const size_t count = std::min<uint64_t>(cursor.window.size() - kept, unread.end - unread.begin);
    file_.read(unread.begin, cursor.window.subspan(kept, count));
    unread.begin += count;
    file_.advise(unread.begin, std::min<uint64_t>(count, unread.end - unread.begin),
                 File::Advice::kPrefetch);
    cursor.ready = cursor.window.first(kept + count);
  }

  const Spill<Record>& file_;
  bool repeats_;  // A run may have a key more than once.
  Buffer<Record> windows_;
  std::vector<Cursor> cursors_;
};

template <class Record>
SortedRuns<Record>::SortedRuns(Workspace& workspace, Combine combine)
    : workspace_(workspace),
      combine_(std::move(combine)),
      file_(std::make_unique<Spill<Record>>(workspace, Writers::kMany)) {}

template <class Record>
std::span<Record> SortedRuns<Record>::sort(const SortBuffer<Record>& buffer, size_t count) const {
  const std::span<Record> records = buffer.records.first(count);
  sort_records(records, buffer.scratch.span());
  return combine_ ? records.first(combine_(records)) : records;
}

template <class Record>
void SortedRuns<Record>::add(uint64_t ordinal, const SortBuffer<Record>& buffer, size_t count) {
  if (count == 0) return;
  const std::span<Record> records = sort(buffer, count);
  const uint64_t begin = file_->append(records);
  const std::lock_guard lock(mutex_);
  runs_[ordinal] = {begin, begin + records.size()};
}

template <class Record>
size_t SortedRuns<Record>::batch_size_for(uint64_t memory, size_t workers) {
  return std::min(SortBuffer<Record>::capacity_for(memory / workers), kLargestBatch);
}

template <class Record>
void SortedRuns<Record>::merge_runs(std::span<const Run> runs,
                                    std::span<SortBuffer<Record>> batches, uint64_t memory,
                                    const Sink& sink) const {
  Cursors cursors(workspace_, *file_, runs, memory, !combine_);
  std::vector<size_t> counts(batches.size());
  const auto batch = [&](size_t worker) { return batches[worker].records.first(counts[worker]); };
  const Pipeline pipeline{[&](size_t worker) {
                            counts[worker] = cursors.take(batches[worker].records.span());
                            return counts[worker] > 0;
                          },
                          [&](size_t worker) {
                            counts[worker] = sort(batches[worker], counts[worker]).size();
                            if (sink.work) sink.work(worker, batch(worker));
                          },
                          [&](size_t worker) { sink.commit(worker, batch(worker)); }};
  pipeline.run(batches.size());
}

template <class Record>
void SortedRuns<Record>::merge(const Sink& sink) {
  std::vector<SortBuffer<Record>> batches;
  for (size_t i = 0; i < sink.workers; ++i)
    batches.emplace_back(workspace_.memory, sink.batch_size);
  const uint64_t memory = workspace_.memory.grant({Priority::kMain});
  const size_t fan_in =
      std::max<uint64_t>(std::min<uint64_t>(memory / kSmallestGoodWindow, sink.batch_size / 32), 2);

  std::vector<Run> runs;
  for (const auto& [ordinal, run] : runs_) runs.push_back(run);
  runs_.clear();
  while (runs.size() > fan_in) {
    auto merged_file = std::make_unique<Spill<Record>>(workspace_);
    const Sink append{
        .commit = [&](size_t, std::span<const Record> batch) { merged_file->append(batch); }};
    std::vector<Run> merged;
    for (size_t first = 0; first < runs.size(); first += fan_in) {
      const uint64_t begin = merged_file->size();
      const auto group = std::span(runs).subspan(first, std::min(fan_in, runs.size() - first));
      merge_runs(group, batches, memory, append);
      merged.push_back({begin, merged_file->size()});
    }
    runs = std::move(merged);
    file_ = std::move(merged_file);
  }
  merge_runs(runs, batches, memory, sink);
}

template <class Record>
void SortedRuns<Record>::drain(const std::function<void(std::span<const Record>)>& visit) {
  const uint64_t memory =
      workspace_.memory.grant({Priority::kMajor, 4 * size() * kSortBytes<Record>});
  const size_t workers = workspace_.workers_for(memory, 64 * kPageSize);
  merge({.workers = workers,
         .batch_size = batch_size_for(memory, workers),
         .commit = [&](size_t, std::span<const Record> batch) { visit(batch); }});
}

template class SortedRuns<uint64_t>;
template class SortedRuns<KeyValue>;

}  // namespace windrow
