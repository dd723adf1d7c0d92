// Streams of bytes that wait on their writer's disk until other processes read them. Unlike
// messages, they let every rank merge what all the others wrote, at its own pace.
#pragma once

#include <algorithm>
#include <deque>

#include "windrow/network/cluster.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// Reads one stream of another process's `Postings`, a little ahead.
class PostingReader {
 public:
  /// `label` is that of the postings. The reader holds three pieces of `piece_size` bytes.
  PostingReader(Caller& caller, size_t peer, size_t stream, uint64_t label, size_t piece_size)
      : caller_(caller), peer_(peer), stream_(stream), label_(label), piece_size_(piece_size) {}

  bool at_end() { return position_ == piece_.size() && !next_piece(); }
  /// Throws `NetworkError` at the end.
  void read(MutableBytes into);
  template <class T>
  T get() {
    if (piece_.size() - position_ >= sizeof(T))
      return load<T>(piece_.data() + std::exchange(position_, position_ + sizeof(T)));
    std::array<std::byte, sizeof(T)> bytes;
    read(bytes);
    return load<T>(bytes.data());
  }
  std::string get_text();
  /// Goes on at this byte of the stream.
  void seek(uint64_t offset);

 private:
  bool next_piece();

  Caller& caller_;
  size_t peer_;
  size_t stream_;
  uint64_t label_;
  size_t piece_size_;
  std::vector<PendingReply> coming_;
  uint64_t asked_ = 0;   // Bytes.
  uint64_t passed_ = 0;  // Before `piece_`.
  bool ended_ = false;
  Blob piece_;
  size_t position_ = 0;
};

/// A reader for each peer, with their memory.
struct PostingReaders {
  /// Peer p's postings have the label `first_label` + p.
  PostingReaders(MemoryBudget& memory, Caller& caller, size_t peers, size_t stream,
                 uint64_t first_label);

  std::deque<PostingReader> from;
  Pages reserved;  ///< Untouched: it stands in the budget for the pieces.

  /// Each stream has records in ascending order of their keys. This calls `visit(peer, key)` for
  /// all in that order, and for equal keys in the order of the peers. `visit` reads what follows
  /// the key.
  template <class Key, class Visit>
  void merge(const Visit& visit);

 private:
  template <class Key>
  static Key key_from(PostingReader& reader) {
    if constexpr (std::is_same_v<Key, std::string>) {
      return reader.get_text();
    } else {
      return reader.get<Key>();
    }
  }
};

class Postings {
 public:
  Postings(Workspace& workspace, size_t streams, uint64_t label);
  /// With a stream for each rank, or with `streams`.
  Postings(Workspace& workspace, const Cluster& cluster, std::optional<size_t> streams = {})
      : Postings(workspace, streams.value_or(cluster.size()), cluster.rank()) {}

  // Thread-safe for different streams.
  void write(size_t stream, Bytes bytes);
  template <class T>
  void put(size_t stream, const T& value) {
    Stream& own = streams_[stream];
    if (chunk_size_ - own.held <= sizeof(T)) return write(stream, bytes_of(value));
    store(&held_[stream * chunk_size_ + std::exchange(own.held, own.held + sizeof(T))], value);
  }
  /// Of less than 64 KiB.
  void put_text(size_t stream, std::string_view text);

  /// Ends the writing.
  void finish();
  /// The handler of `Service::kPostings`. Thread-safe, and safe on any `request`.
  [[nodiscard]] Blob answer(Bytes request) const;

  /// Collective: ends the writing, and lets `read` take this rank's stream from each rank. If
  /// there is only one stream, all ranks may take that.
  void deliver(Cluster& cluster, const std::function<void(PostingReaders&)>& read);

 private:
  struct Stream {
    size_t held = 0;
    uint64_t length = 0;           // In the file.
    std::vector<uint64_t> chunks;  // Their positions. All but the last are full.
  };

  void flush(size_t stream);

  Workspace& workspace_;
  uint64_t label_;
  size_t chunk_size_;
  Buffer<std::byte> held_;
  std::vector<Stream> streams_;
  Spill<std::byte> file_;
};

template <class Key, class Visit>
void PostingReaders::merge(const Visit& visit) {
  using Head = std::pair<Key, size_t>;
  std::vector<Head> heap;
  for (size_t peer = 0; peer < from.size(); ++peer) {
    if (!from[peer].at_end()) heap.emplace_back(key_from<Key>(from[peer]), peer);
  }
  for (std::ranges::make_heap(heap, std::greater()); !heap.empty();) {
    std::ranges::pop_heap(heap, std::greater());
    Head& head = heap.back();
    PostingReader& reader = from[head.second];
    bool goes_on = true;
    do {
      visit(head.second, std::as_const(head.first));
      goes_on = !reader.at_end();
      if (goes_on) head.first = key_from<Key>(reader);
    } while (goes_on && (heap.size() == 1 || head < heap.front()));
    goes_on ? void(std::ranges::push_heap(heap, std::greater())) : heap.pop_back();
  }
}

}  // namespace windrow
