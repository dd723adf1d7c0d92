#pragma once

#include <list>

#include "windrow/engine/fetch/list_reader.h"
#include "windrow/engine/state/ownership.h"
#include "windrow/network/calls.h"

namespace windrow {

/// One reader's requests for the adjacency lists of other parts. A batch of vertices takes one
/// request to each owner, which answers with the adjacency lists packed as they are stored; more
/// follow only if they do not fit a frame. Spare memory keeps the adjacency lists that came.
class RemoteLists final : public ForeignLists {
 public:
  class Batch final : public ForeignLists::Batch {
   public:
    Batch(const RemoteLists& lists, std::span<const Vertex> vertices);

    [[nodiscard]] bool is_for(std::span<const Vertex> vertices) const {
      return generation_ == lists_.generation() && std::ranges::equal(vertices, all_);
    }

    void visit_below(Vertex end, const Visit& visit) override {
      while (next_ < remote_.size() && remote_[next_] < end) visit_next(visit);
    }

   private:
    struct Owner {
      std::vector<Vertex> vertices;
      size_t answered = 0;          // Vertices whose adjacency lists have come whole...
      uint32_t pieces_of_next = 0;  // ...and pieces of the one after.
      PendingReply pending;
      Blob reply;
      Bytes unread;
    };

    /// In place of a part.
    static constexpr uint16_t kCached = UINT16_MAX;

    void ask(size_t part);
    void await_reply(size_t part);
    void visit_next(const Visit& visit);

    const RemoteLists& lists_;
    uint64_t generation_;
    std::vector<Vertex> all_;
    std::vector<Vertex> remote_;
    std::vector<uint16_t> remote_parts_;
    size_t next_ = 0;
    std::vector<Owner> owners_;
    Packer list_;  // The pieces so far, for the cache.
  };

  /// From `first_place` on, `cache` has a power of two of places, or none.
  RemoteLists(Workspace& workspace, const Ownership& ownership, Caller& caller, bool weights,
              ListCache& cache, uint64_t first_place);

  void expect(std::span<const Vertex> vertices) override;
  std::unique_ptr<ForeignLists::Batch> open(std::span<const Vertex> vertices) override;

 private:
  [[nodiscard]] uint64_t generation() const { return cache_ != nullptr ? cache_->generation() : 0; }
  /// Vertices share places, so a cached list has its vertex beside it.
  [[nodiscard]] uint64_t place_of(Vertex vertex) const {
    return first_place_ + (vertex & (cache_->places() - first_place_ - 1));
  }
  [[nodiscard]] bool has_cached(Vertex vertex) const {
    const uint64_t place = place_of(vertex);
    return cache_->holds(place) && load<Vertex>(cache_->get(place)[0].data()) == vertex;
  }

  const Ownership& ownership_;
  Caller& caller_;
  bool weights_;
  ListCache* cache_;
  uint64_t first_place_;
  uint32_t reply_size_;
  Pages reserved_;  // Untouched: it stands in the budget for the replies.
  std::list<std::unique_ptr<Batch>> expected_;  // The newest first.
};

/// The owner's side. Safe on any `bytes`.
Blob answer_list_request(Bytes bytes, ListReader& reader, const Ownership& ownership,
                         Vertex vertex_count);

}  // namespace windrow
