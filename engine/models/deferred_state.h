#pragma once

#include <bit>
#include <mutex>
#include <optional>

#include "windrow/engine/engine.h"
#include "windrow/storage/io/spill_buckets.h"

namespace windrow {

/// A value for each vertex, which a program changes all the time and seldom reads. If the values
/// are paged, changes wait in a bucket for each range of vertices, and one pass applies many of
/// them.
///
/// `Rule` has the types `Value` and `Change`, and `apply(Value&, const Change&)`. The outcome must
/// not depend on the order of the changes.
template <class Rule>
class DeferredState {
  using Value = typename Rule::Value;
  using Change = typename Rule::Change;

 public:
  /// All bytes of the values are zero.
  DeferredState(Engine& engine, bool in_memory, const Rule& rule = {})
      : rule_(rule),
        values_(in_memory ? VertexState<Value>(engine.vertex_array<Value>())
                          : engine.paged_state<Value>(engine.vertex_count())),
        bits_(std::bit_width(engine.vertex_count() / kBuckets)) {
    if (in_memory) return;
    window_ = engine.memory().allocate<Value>(size_t{1} << bits_);
    buckets_.emplace(engine.workspace(), kBuckets,
                     engine.memory().grant({Priority::kMinor, 4 * kMiB}));
  }

  [[nodiscard]] bool in_memory() const { return !buckets_; }

  /// Thread-safe for different workers, if they change different vertices or `apply` is atomic.
  void change(size_t worker, Vertex vertex, const Change& change) {
    buckets_ ? buckets_->push(worker, vertex >> bits_, {change, vertex})
             : rule_.apply(values_.data()[vertex], change);
  }

  /// Keeps the scratch file small. Call it now and then, while nothing changes.
  void apply_if_many() {
    constexpr uint64_t kChangesForVertex = 4;
    uint64_t waiting = 0;
    for (size_t bucket = 0; buckets_ && bucket < kBuckets; ++bucket)
      waiting += buckets_->size(bucket);
    if (waiting > kChangesForVertex * values_.size()) values();
  }

  /// With all changes so far.
  VertexState<Value>& values() {
    for (size_t bucket = 0; buckets_ && bucket < kBuckets; ++bucket) {
      if (buckets_->size(bucket) > 0) apply_bucket(bucket);
    }
    return values_;
  }

 private:
  static constexpr size_t kBuckets = 64;

  struct [[gnu::packed]] Record {
    Change change;
    Vertex vertex;
  };

  void apply_bucket(size_t bucket) {
    const auto first = static_cast<Vertex>(bucket << bits_);
    const auto window = window_.first(std::min<size_t>(window_.size(), values_.size() - first));
    values_.read(first, window);
    std::mutex applying;
    buckets_->drain(bucket, [&](size_t, std::span<const Record> records) {
      const std::lock_guard lock(applying);
      for (const Record& record : records)
        rule_.apply(window[record.vertex - first], Change{record.change});
    });
    values_.write(first, window);
  }

  Rule rule_;
  VertexState<Value> values_;
  int bits_;  // Of a vertex's place in its bucket.
  Buffer<Value> window_;
  std::optional<SpillBuckets<Record>> buckets_;
};

}  // namespace windrow
