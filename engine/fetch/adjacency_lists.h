#pragma once

#include <memory>
#include <vector>

#include "windrow/engine/fetch/list_reader.h"
#include "windrow/engine/state/frontier.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Fetch: the out-edges of any vertices, from a shared cache or by batched asynchronous reads.
class AdjacencyLists {
 public:
  using Visitor = std::function<void(size_t worker, const AdjacencyList&)>;

  AdjacencyLists(Workspace& workspace, const Store& store, const IoOptions& options, bool weights);

  /// The least memory in which adjacency lists can be fetched.
  static uint64_t least_memory(const Workspace& workspace, const Store& store, bool weights);

  [[nodiscard]] bool reads_weights() const { return files_.size() > 1; }

  /// Each of the workspace's threads has its own.
  [[nodiscard]] ListReader& reader(size_t worker = 0) const { return *readers_[worker]; }

  /// Visits the adjacency lists of `vertices` in ascending order, on the calling thread as
  /// `worker`.
  void fetch(Frontier& vertices, const ListVisitor& visit);
  void fetch(Interval vertices, const ListVisitor& visit, size_t worker = 0,
             const Frontier* only = nullptr);

  /// Visits all adjacency lists, or `only` some, in parallel. One worker gets all pieces of an
  /// adjacency list.
  void sweep(const Visitor& visit, const Frontier* only = nullptr);

  /// As `reader(worker).read`, but much faster for short lists once they are `decoded`. Those come
  /// whole, however long they are, and `vertices` need not ascend then.
  template <class Visit>
  void visit(size_t worker, std::span<const Vertex> vertices, const Visit& visit) const {
    decoded_ ? decoded_->for_each(vertices, visit)
             : reader(worker).read(vertices, std::cref(visit));
  }
  /// The same for all vertices of an interval.
  template <class Visit>
  void visit(size_t worker, Interval vertices, const Visit& visit) {
    if (!decoded_) return fetch(vertices, std::cref(visit), worker);
    for (Vertex vertex = vertices.begin; vertex < vertices.end; ++vertex)
      visit((*decoded_)[vertex]);
  }

  /// The same for the members of a set that lie in an interval.
  template <class Visit>
  void visit(size_t worker, Interval vertices, const Frontier& only, const Visit& visit) {
    if (!decoded_) return fetch(vertices, std::cref(visit), worker, &only);
    for (size_t word = vertices.begin / 64; word * 64 < vertices.end; ++word) {
      for (uint64_t bits = only.words()[word] & word_mask(word, vertices); bits != 0;
           bits &= bits - 1)
        visit((*decoded_)[static_cast<Vertex>(64 * word + std::countr_zero(bits))]);
    }
  }

  /// Calls `body` in parallel for stretches of vertices that have about equally many edges.
  void for_each_stretch(Interval vertices,
                        const std::function<void(size_t worker, Interval)>& body) const;

  /// Replaces the cache by plain arrays of all lists, if those fit, and returns whether they do.
  /// For programs that will fetch most lists. The arrays make way for other needs, as a cache does.
  bool decode();
  /// Fills `lists`, which have been laid out for these vertices.
  void decode_into(DecodedLists& lists, Interval vertices);

  /// Null unless the lists are decoded.
  [[nodiscard]] const DecodedLists* decoded() const { return decoded_.get(); }

  /// No adjacency list has more edges.
  [[nodiscard]] uint64_t longest_list() const;

  /// Roughly what fetching the ascending `vertices` takes.
  struct Work {
    uint64_t edges = 0;
    uint64_t reads = 0;
  };
  [[nodiscard]] Work estimate(std::span<const Vertex> vertices) const;

  /// Whether the cache could hold all adjacency lists.
  [[nodiscard]] bool fits_cache() const;
  /// If so, loads them in large reads: for programs that go on to fetch one adjacency list at a
  /// time.
  void preload();
  /// Fills all memory but `left_free` with the blocks that hold the most adjacency lists. Where
  /// adjacency lists are wanted here and there, those save the most reads.
  void preload_short_lists(uint64_t left_free);
  /// Until it is cleared, the cache may take all memory but `bytes`.
  void leave_free(uint64_t bytes) { cache_.leave_free(bytes); }
  void clear_cache();
  [[nodiscard]] bool cache_is_outdated() const { return cache_.is_outdated(); }
  /// For a scan from disk in place of a fetch.
  void count_scan() { watch_.count_pass(); }

  [[nodiscard]] IoReport report() const;

  /// For a part of a graph. With `others`, any vertex can be fetched. Without, only those of
  /// `core`, and intervals and sweeps leave out the rest.
  void set_reach(const Frontier& core, const OtherParts* others);
  /// Takes the memory of the reader that answers other parts. That reader uses the cache but never
  /// fills it, so it takes no more memory later.
  void prepare_to_serve();
  /// Runs `answer` with that reader, on any thread.
  void serve(const std::function<void(ListReader&)>& answer);

 private:
  /// What all lists would take in the cache.
  [[nodiscard]] uint64_t cached_size() const;
  void load_blocks(const std::function<bool(const BlockEntry&)>& wanted);
  [[nodiscard]] std::span<const BlockLocation> index() const { return files_[0].index.span(); }

  Workspace& workspace_;
  const Store& store_;
  const Manifest& manifest_;
  std::vector<IndexedFile> files_;
  std::unique_ptr<ChangeList> changes_;
  BlockDirectory directory_;
  ListCache cache_;
  RereadWatch watch_;
  bool preloaded_ = false;
  std::unique_ptr<DecodedLists> decoded_;
  Buffer<Vertex> batches_;
  std::vector<std::unique_ptr<ListReader>> readers_;
  bool allow_uring_;
  const Frontier* core_ = nullptr;
  uint64_t longest_elsewhere_ = 0;
  std::mutex serving_;
  std::unique_ptr<ListReader> server_reader_;
};

/// Joins the pieces of an adjacency list, for a program that needs it whole. For one thread.
class ListJoiner {
 public:
  ListJoiner(MemoryBudget& memory, uint64_t longest_list, bool weights)
      : targets_(memory, longest_list), weights_(memory, weights ? longest_list : 0) {}

  static uint64_t cost(uint64_t longest_list, bool weights) {
    return Buffer<Vertex>::cost(longest_list) + (weights ? Buffer<double>::cost(longest_list) : 0);
  }

  /// The whole adjacency list once `piece` is its last, valid until the next call; else nothing.
  std::optional<AdjacencyList> join(const AdjacencyList& piece) {
    if (size_ == 0 && piece.last) return piece;
    return keep(piece);
  }

  /// The same, but the result outlives `piece`.
  std::optional<AdjacencyList> keep(const AdjacencyList& piece);

 private:
  Buffer<Vertex> targets_;
  Buffer<double> weights_;
  size_t size_ = 0;
};

}  // namespace windrow
