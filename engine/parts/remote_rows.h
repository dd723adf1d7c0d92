#pragma once

#include <list>

#include "windrow/engine/parts/ownership.h"
#include "windrow/engine/row_reader.h"
#include "windrow/network/calls.h"

namespace windrow {

/// How a part reaches the rows of the others.
struct OtherParts {
  const Ownership& ownership;
  Caller& caller;
  uint64_t longest_row = 0;  ///< Of any part, if known.
};

/// One reader's requests for the rows of other parts. A batch of vertices takes one request to each
/// owner, which answers with the rows packed as they are stored; more follow only if they do not
/// fit a frame. Spare memory keeps the rows that came.
class RemoteRows {
 public:
  /// The most vertices in a batch.
  static constexpr size_t kBatchSize = 1 << 15;

  /// A piece of a row, as a block with that row alone.
  using Visit = std::function<void(Vertex source, const RowBlock& content, bool last)>;

  class Batch {
   public:
    Batch(const RemoteRows& rows, std::span<const Vertex> vertices);

    /// The vertices that this part owns.
    std::vector<Vertex> local;

    [[nodiscard]] bool is_for(std::span<const Vertex> vertices) const {
      return generation_ == rows_.generation() && std::ranges::equal(vertices, all_);
    }

    /// Visits the others' rows in ascending order, up to `end`.
    void visit_below(Vertex end, const Visit& visit) {
      while (next_ < remote_.size() && remote_[next_] < end) visit_next(visit);
    }

   private:
    struct Owner {
      std::vector<Vertex> vertices;
      size_t answered = 0;          // Vertices whose rows have come whole...
      uint32_t pieces_of_next = 0;  // ...and pieces of the one after.
      PendingReply pending;
      Blob reply;
      Bytes unread;
    };

    /// In place of a part.
    static constexpr uint8_t kCached = UINT8_MAX;

    void ask(size_t part);
    void await_reply(size_t part);
    void visit_next(const Visit& visit);

    const RemoteRows& rows_;
    uint64_t generation_;
    std::vector<Vertex> all_;
    std::vector<Vertex> remote_;
    std::vector<uint8_t> remote_parts_;
    size_t next_ = 0;
    std::vector<Owner> owners_;
    Packer row_;  // The pieces so far, for the cache.
  };

  /// From `first_place` on, `cache` has a place for each vertex, or none.
  RemoteRows(Workspace& workspace, const OtherParts& others, bool weights, RowCache& cache,
             uint64_t first_place);

  /// Sends the requests for a batch that will be opened soon.
  void expect(std::span<const Vertex> vertices);
  std::unique_ptr<Batch> open(std::span<const Vertex> vertices);

 private:
  [[nodiscard]] uint64_t generation() const { return cache_ != nullptr ? cache_->generation() : 0; }

  OtherParts others_;
  bool weights_;
  RowCache* cache_;
  uint64_t first_place_;
  uint32_t reply_size_;
  Pages reserved_;  // Untouched: it stands in the budget for the replies.
  std::list<std::unique_ptr<Batch>> expected_;  // The newest first.
};

/// The owner's side. Safe on any `bytes`.
Blob answer_row_request(Bytes bytes, RowReader& reader, const Ownership& ownership,
                        Vertex vertex_count);

}  // namespace windrow
