#pragma once

#include "windrow/network/cluster.h"

namespace windrow {

/// Bytes to one rank, which reads them all with an `InStream`.
class OutStream {
 public:
  OutStream(Cluster& cluster, size_t peer, size_t message_size = Cluster::kMessageSize)
      : cluster_(cluster), peer_(peer), message_size_(message_size) {}

  void write(Bytes bytes);
  template <class T>
  void put(const T& value) {
    if (held_.size() - used_ <= sizeof(T)) return write(bytes_of(value));
    store(held_.data() + std::exchange(used_, used_ + sizeof(T)), value);
  }
  /// Sends what is held. Call it at the end.
  void flush();

 private:
  Cluster& cluster_;
  size_t peer_;
  size_t message_size_;
  Blob held_;
  size_t used_ = 0;
};

class InStream {
 public:
  InStream(Cluster& cluster, size_t peer) : cluster_(cluster), peer_(peer) {}

  void read(MutableBytes into);
  template <class T>
  T get() {
    if (message_.size() - position_ >= sizeof(T))
      return load<T>(message_.data() + std::exchange(position_, position_ + sizeof(T)));
    std::array<std::byte, sizeof(T)> bytes;
    read(bytes);
    return load<T>(bytes.data());
  }

 private:
  Cluster& cluster_;
  size_t peer_;
  Blob message_;
  size_t position_ = 0;
};

/// A stream to or from each rank. That of this rank stays unused.
template <class Stream>
std::vector<Stream> streams_of(Cluster& cluster) {
  std::vector<Stream> streams;
  while (streams.size() < cluster.size()) streams.emplace_back(cluster, streams.size());
  return streams;
}

/// A collective in which any rank may send to any other, as much as it likes. What arrives is taken
/// by the threads that send, so no rank waits for another that is waiting itself.
class Exchange {
 public:
  /// Called by one thread at a time, which is `worker`, with whole records.
  using Take = std::function<void(size_t worker, Bytes records)>;

  Exchange(Cluster& cluster, size_t workers, Take take);

  /// Room for a record to `peer`, to fill before the worker's next call. Thread-safe for different
  /// workers.
  std::byte* append(size_t worker, size_t peer, size_t size) {
    Outbox& box = outboxes_[worker * ended_.size() + peer];
    if (box.used + size > box.bytes.size()) make_room(worker, peer, size);
    return box.bytes.data() + std::exchange(box.used, box.used + size);
  }
  template <class Record>
  void send(size_t worker, size_t peer, const Record& record) {
    store(append(worker, peer, sizeof(Record)), record);
  }

  /// Sends what is held, and takes what has come so far. Not beside other calls.
  void keep_up();
  /// Sends what is held, and returns once all that the others sent is taken.
  void finish();

  /// During a call of `take`: the rank that sent the records.
  [[nodiscard]] size_t sender() const { return sender_; }

  /// A `Take` that calls `take(worker, record)` for each.
  template <class Record, class TakeOne>
  static Take each(TakeOne take) {
    return [take](size_t worker, Bytes records) {
      expect_well_formed(records.size() % sizeof(Record) == 0);
      for (size_t at = 0; at < records.size(); at += sizeof(Record))
        take(worker, load<Record>(&records[at]));
    };
  }

 private:
  struct alignas(64) Outbox {
    Blob bytes;
    size_t used = 0;
  };

  void make_room(size_t worker, size_t peer, size_t size);
  void flush(size_t worker, size_t peer, Outbox& box);
  /// Returns whether all ranks have ended.
  bool drain(size_t worker);

  Cluster& cluster_;
  Take take_;
  size_t message_size_;
  std::vector<Outbox> outboxes_;
  std::mutex mutex_;
  std::vector<bool> ended_;
  size_t sender_ = 0;
};

}  // namespace windrow
