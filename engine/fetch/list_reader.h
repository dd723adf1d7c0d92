#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "windrow/engine/fetch/decoded_lists.h"
#include "windrow/engine/fetch/list_cache.h"
#include "windrow/engine/fetch/other_parts.h"
#include "windrow/engine/fetch/reread_watch.h"
#include "windrow/storage/format/edge_blocks.h"
#include "windrow/storage/format/indexed_file.h"
#include "windrow/storage/store/changes.h"

namespace windrow {

class ListReader;
class ChangedLists;

/// A piece of an adjacency list that is decoded only as far as it is asked. Valid during the call.
struct ListPiece {
  Vertex source;
  size_t size;
  bool last;

  [[nodiscard]] AdjacencyList decode() const;
  /// Writes the targets at the ascending `positions`, which are below `size`.
  void pick(std::span<const uint32_t> positions, Vertex* targets) const;

  /// Writes it to `buffer` as a block of its own, without weights.
  [[nodiscard]] Bytes copy(MutableBytes buffer) const;

  ListReader& reader;
  uint64_t block;
  ListBlock content;
  const AdjacencyList* merged =
      nullptr;  ///< In place of those, if the adjacency list has pending changes.
};

/// Where to start the search for a vertex's blocks.
class BlockDirectory {
 public:
  BlockDirectory(MemoryBudget& memory, std::span<const BlockLocation> index, uint64_t vertices);

  static uint64_t cost(uint64_t vertices) {
    return Buffer<uint32_t>::cost(vertices / kStretch + 1);
  }

  /// No earlier block holds an edge of `vertex`.
  [[nodiscard]] uint64_t block_near(Vertex vertex) const { return blocks_[vertex / kStretch]; }

 private:
  static constexpr size_t kStretch = 64;
  Buffer<uint32_t> blocks_;
};

/// One thread's way to fetch adjacency lists. At a block that is not cached it looks ahead through
/// the batch, and keeps reads under way for the blocks that will miss too, neighbouring ones in one
/// request.
class ListReader {
 public:
  /// `ring_size` is the memory for reads under way: at least `kSmallestRing`.
  ListReader(Workspace& workspace, std::span<const IndexedFile> files, ListCache& cache,
             const BlockDirectory& directory, Vertex vertices, size_t ring_size, bool allow_uring);

  ~ListReader();

  static constexpr size_t kSmallestRing = 64 * 1024;

  bool fills_cache = true;
  RereadWatch* watch = nullptr;  ///< If set, it hears of each block that is read.
  /// If set, `read` and `read_lazily` take the adjacency lists from here.
  const DecodedLists* decoded = nullptr;

  /// `vertices` must ascend. `visit` must not use this reader.
  void read(std::span<const Vertex> vertices, const ListVisitor& visit);
  void read(Vertex vertex, const ListVisitor& visit) { read({&vertex, 1}, visit); }

  void read_lazily(std::span<const Vertex> vertices,
                   const std::function<void(const ListPiece&)>& visit);

  /// Offers the blocks of these vertices to the cache.
  void load(std::span<const Vertex> vertices);

  /// Decodes the stored edges out of `vertices` a whole block at a time, and caches nothing.
  void fill(Interval vertices, DecodedLists::Filler& filler);

  /// From now on, adjacency lists include these changes, whose blocks the cache holds after the
  /// adjacency lists' own.
  void merge(const ChangeList& changes);

  /// With `others`, the adjacency lists of other parts are fetched from their owners.
  void set_reach(const OtherParts* others);
  [[nodiscard]] bool reaches_others() const { return remote_ != nullptr; }
  /// Says that exactly these will be read soon, so that requests to other parts can leave now.
  void expect(std::span<const Vertex> vertices);

  [[nodiscard]] bool reads_weights() const { return files_.size() > 1; }
  [[nodiscard]] std::string backend() const { return queue_ ? queue_->backend() : "pread"; }

 private:
  friend struct ListPiece;

  /// In place of the number of a block that came from another part, and holds one adjacency list.
  static constexpr uint64_t kRemoteBlock = UINT64_MAX;

  struct Request {
    uint64_t first_block;
    uint64_t end_block;
    MutableBytes memory;
    size_t reads_left;
  };

  /// Calls `visit(vertex, block, content, last)`; with empty content for a vertex that is in no
  /// block.
  template <class Visit>
  void for_each_piece(std::span<const Vertex> vertices, const Visit& visit);
  template <class Visit>
  void for_each_stored_piece(std::span<const Vertex> vertices, const Visit& visit);
  /// Passes the pieces of unchanged adjacency lists to `stored`, and the others, merged, to
  /// `merged`.
  template <class Visit>
  void for_each_current_piece(std::span<const Vertex> vertices, const Visit& stored,
                              const ListVisitor& merged);
  /// The first and last source of a block that has `source`.
  [[nodiscard]] std::pair<Vertex, Vertex> sources_of(uint64_t block, Vertex source) const {
    return block == kRemoteBlock ? std::pair(source, source)
                                 : std::pair(index_[block].entry.first, index_[block].entry.last);
  }
  [[noreturn]] void throw_malformed(size_t which, uint64_t block) const;
  void prefetch_lists(Vertex soon, Vertex later) const;
  ListBlock content_of(uint64_t block, std::span<const Vertex> rest);
  AdjacencyList decode(Vertex source, uint64_t block, const ListBlock& content, bool last,
                       Vertex bound);
  /// `vertices` are those still to be read, from one in this block on.
  [[nodiscard]] bool wants_most_of(uint64_t block, std::span<const Vertex> vertices) const;
  /// Into `edges_` and `weights_`.
  void decode_block(uint64_t block, const ListBlock& content);
  /// Visits the first of `vertices`, and those after it whose lists end in this block.
  void visit_whole(uint64_t block, const ListBlock& content, std::span<const Vertex> vertices,
                   const ListVisitor& visit);
  void load_block(uint64_t block, std::span<const Vertex> rest);
  std::optional<uint64_t> next_miss();
  void request_ahead();
  [[nodiscard]] MutableBytes ring_room() const;
  const Request& oldest_request();
  void retire_oldest();
  void open_queue();

  Workspace& workspace_;
  std::span<const IndexedFile> files_;
  std::span<const BlockLocation> index_;
  ListCache& cache_;
  const BlockDirectory& directory_;
  Vertex vertices_;
  bool allow_uring_;
  std::unique_ptr<ForeignLists> remote_;
  std::unique_ptr<ChangedLists> changed_;

  std::array<Vertex, kBlockSize> targets_;
  std::array<double, kBlockSize> weights_;
  EdgeArrays edges_;
  size_t visited_ahead_ = 0;  // Vertices after the current one that `visit_whole` has dealt with.
  BlockExpander expander_;
  std::array<std::vector<std::byte>, 2> held_;  // The last block that was read from disk.
  uint64_t held_block_ = UINT64_MAX;
  uint64_t used_edges_ = 0;  // Since then.

  std::span<const Vertex> ahead_;  // The vertices whose blocks are not all requested.
  uint64_t ahead_block_ = 0;       // No block before this needs a request.
  std::deque<Request> requests_;
  uint64_t retired_ = 0;
  Buffer<std::byte> ring_;
  std::optional<ReadQueue> queue_;  // After the ring, so that its reads end before that goes.
};

}  // namespace windrow
