#include "windrow/engine/distributed/remote_lists.h"

#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/compression/numbers.h"
#include "windrow/storage/format/edge_blocks.h"

namespace windrow {

namespace {

/// The vertices follow, ascending.
struct ListRequest {
  uint64_t partition;
  uint32_t reply_size;
  uint32_t skipped_pieces;  ///< Of the first adjacency list.
  uint64_t weights;
};

/// The pieces follow.
struct ListReply {
  uint32_t whole_lists;
  uint32_t pieces_of_next;  ///< With those that were skipped.
};

/// The adjacency list's block follows, and then that of its weights.
struct PieceHeader {
  uint16_t list_bytes;
  uint16_t weight_bytes : 15;
  uint16_t last : 1;
};

constexpr size_t kLargestPiece = sizeof(PieceHeader) + 2 * kLargestBlock;
constexpr size_t kExpectedBatches = 2;

/// Takes a piece off the front of `pieces`, and returns whether it ends its adjacency list.
bool visit_piece(Vertex source, Bytes& pieces, const RemoteLists::Visit& visit) {
  Unpacker piece(pieces);
  const auto header = piece.get<PieceHeader>();
  // With what follows it, which lets the decoder read ahead.
  const Bytes list = header.list_bytes == 0 ? Bytes() : piece.rest();
  piece.get_bytes(header.list_bytes);
  const Bytes weights = piece.get_bytes(header.weight_bytes);
  pieces = piece.rest();
  visit(source, {list, weights}, header.last != 0);
  return header.last != 0;
}

}  // namespace

RemoteLists::RemoteLists(Workspace& workspace, const Ownership& ownership, Caller& caller,
                         bool weights, ListCache& cache, uint64_t first_place)
    : ownership_(ownership),
      caller_(caller),
      weights_(weights),
      cache_(cache.places() > first_place ? &cache : nullptr),
      first_place_(first_place) {
  // For each batch and owner, one reply is being read while the next comes.
  const uint64_t replies = 2 * kExpectedBatches * ownership.membership.parts;
  reply_size_ = static_cast<uint32_t>(std::clamp<uint64_t>(
      workspace.memory.standing_share({Priority::kMinor}) / workspace.threads / replies, 16 * kKiB,
      kLargestFrame - kLargestPiece - sizeof(ListReply)));
  reserved_ = {workspace.memory, replies * reply_size_};
}

void RemoteLists::expect(std::span<const Vertex> vertices) {
  if (expected_.size() == kExpectedBatches) expected_.pop_back();
  expected_.push_front(std::make_unique<Batch>(*this, vertices));
}

std::unique_ptr<ForeignLists::Batch> RemoteLists::open(std::span<const Vertex> vertices) {
  const auto found =
      std::ranges::find_if(expected_, [&](const auto& batch) { return batch->is_for(vertices); });
  if (found == expected_.end()) return std::make_unique<Batch>(*this, vertices);
  auto batch = std::move(*found);
  expected_.erase(found);
  return batch;
}

RemoteLists::Batch::Batch(const RemoteLists& lists, std::span<const Vertex> vertices)
    : lists_(lists),
      generation_(lists.generation()),
      all_(vertices.begin(), vertices.end()),
      owners_(lists.ownership_.membership.parts) {
  const Ownership& ownership = lists.ownership_;
  // A loop of its own, so that its cache misses overlap.
  remote_parts_.resize(vertices.size());
  std::ranges::transform(vertices, remote_parts_.begin(), [&](Vertex vertex) {
    return static_cast<uint16_t>(ownership.owner(vertex));
  });
  local.resize(vertices.size());
  remote_.resize(vertices.size());
  size_t own = 0;
  for (size_t i = 0; i < vertices.size(); ++i) {
    const uint16_t part = remote_parts_[i - own] = remote_parts_[i];
    local[own] = remote_[i - own] = vertices[i];
    own += static_cast<size_t>(part == ownership.membership.part);
  }
  local.resize(own);
  remote_.resize(vertices.size() - own);
  for (size_t i = 0; lists.cache_ != nullptr && i < remote_.size(); ++i)
    remote_parts_[i] |= lists.has_cached(remote_[i]) ? kCached : 0;
  for (size_t i = 0; i < remote_.size(); ++i) {
    if (remote_parts_[i] != kCached) owners_[remote_parts_[i]].vertices.push_back(remote_[i]);
  }
  for (size_t part = 0; part < owners_.size(); ++part) ask(part);
}

void RemoteLists::Batch::ask(size_t part) {
  Owner& owner = owners_[part];
  if (owner.answered == owner.vertices.size()) return;
  // More would seldom be answered at once.
  const auto rest = std::span(owner.vertices).subspan(owner.answered);
  const auto asked = rest.first(std::min<size_t>(rest.size(), lists_.reply_size_ / 16));
  const ListRequest request{lists_.ownership_.membership.partition, lists_.reply_size_,
                            owner.pieces_of_next, lists_.weights_};
  owner.pending =
      lists_.caller_.call(part, Service::kLists, Packer().put(request).put_list(asked).take());
}

void RemoteLists::Batch::await_reply(size_t part) {
  Owner& owner = owners_[part];
  expect_well_formed(owner.pending.valid());
  owner.reply = owner.pending.get();
  Unpacker reply(owner.reply);
  const auto head = reply.get<ListReply>();
  expect_well_formed(head.whole_lists <= owner.vertices.size() - owner.answered);
  owner.answered += head.whole_lists;
  owner.pieces_of_next = head.pieces_of_next;
  owner.unread = reply.rest();
  ask(part);
}

void RemoteLists::Batch::visit_next(const Visit& visit) {
  constexpr size_t kAhead = 4;
  constexpr size_t kLongestCachedList = 512 * kKiB;
  ListCache* const cache = lists_.cache_;
  if (next_ + kAhead < remote_.size() && remote_parts_[next_ + kAhead] == kCached)
    cache->prefetch(lists_.place_of(remote_[next_ + kAhead]), 64);
  const size_t part = remote_parts_[next_];
  const Vertex vertex = remote_[next_++];
  if (part == kCached) {
    for (Bytes pieces = cache->get(lists_.place_of(vertex))[1]; !pieces.empty();)
      visit_piece(vertex, pieces, visit);
    return;
  }
  Bytes& unread = owners_[part].unread;
  bool keeps = cache != nullptr && !cache->holds(lists_.place_of(vertex));
  list_.blob.clear();
  for (bool last = false; !last;) {
    if (unread.empty()) await_reply(part);
    const Bytes before = unread;
    last = visit_piece(vertex, unread, visit);
    keeps = keeps && list_.put_bytes(before.first(before.size() - unread.size())).blob.size() <=
                         kLongestCachedList;
  }
  if (keeps) cache->offer(lists_.place_of(vertex), {bytes_of(vertex), list_.blob});
}

Blob answer_list_request(Bytes bytes, ListReader& reader, const Ownership& ownership,
                         Vertex vertex_count) {
  Unpacker unpacker(bytes);
  const auto request = unpacker.get<ListRequest>();
  const auto vertices = unpacker.get_list<Vertex>();
  expect_well_formed(request.reply_size <= kLargestFrame - kLargestPiece - sizeof(ListReply) &&
                     std::ranges::is_sorted(vertices) &&
                     (request.weights == 0 || reader.reads_weights()));
  if (request.partition != ownership.membership.partition ||
      !std::ranges::all_of(vertices, [&](Vertex vertex) {
        return vertex < vertex_count && ownership.owns(vertex);
      })) {
    throw NetworkError(
        fmt::format("it has part {}, and was asked for the vertices of another part or partition; "
                    "list {} in the order of their parts",
                    ownership.membership.part, option("peers")));
  }

  thread_local Blob room(kLargestFrame);
  size_t used = sizeof(ListReply);
  ListReply head{};
  bool full = false;
  const auto add = [&](const ListPiece& piece) {
    if (full) return;
    const bool skipped =
        head.whole_lists == 0 && head.pieces_of_next < request.skipped_pieces && !piece.last;
    head.pieces_of_next = piece.last ? 0 : head.pieces_of_next + 1;
    head.whole_lists += piece.last ? 1 : 0;
    if (skipped) return;
    const size_t start = std::exchange(used, used + sizeof(PieceHeader));
    const auto next_block = [&] { return std::span(room).subspan(used, kLargestBlock); };
    const size_t list = piece.size == 0 ? 0 : piece.copy(next_block()).size();
    used += list;
    const size_t weights = request.weights == 0 || piece.size == 0
                               ? 0
                               : numbers::encode(piece.decode().weights, next_block());
    used += weights;
    store(&room[start],
          PieceHeader{static_cast<uint16_t>(list), static_cast<uint16_t>(weights), piece.last});
    full = used >= request.reply_size;
  };
  constexpr size_t kAtOnce = 256;
  for (size_t first = 0; first < vertices.size() && !full; first += kAtOnce)
    reader.read_lazily(
        std::span(vertices).subspan(first, std::min(kAtOnce, vertices.size() - first)), add);
  store(room.data(), head);
  return {room.data(), room.data() + used};
}

}  // namespace windrow
