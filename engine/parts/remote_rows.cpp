#include "windrow/engine/parts/remote_rows.h"

#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/compression/numbers.h"
#include "windrow/storage/store/edge_blocks.h"

namespace windrow {

namespace {

/// The vertices follow, ascending.
struct RowRequest {
  uint64_t partition;
  uint32_t reply_size;
  uint32_t skipped_pieces;  ///< Of the first row.
  uint64_t weights;
};

/// The pieces follow.
struct RowReply {
  uint32_t whole_rows;
  uint32_t pieces_of_next;  ///< With those that were skipped.
};

/// The row's block follows, and then that of its weights.
struct PieceHeader {
  uint16_t row_bytes;
  uint16_t weight_bytes : 15;
  uint16_t last : 1;
};

constexpr size_t kLargestPiece = sizeof(PieceHeader) + 2 * kLargestBlock;
constexpr size_t kExpectedBatches = 2;

}  // namespace

RemoteRows::RemoteRows(Workspace& workspace, const OtherParts& others, bool weights)
    : others_(others), weights_(weights) {
  // For each batch and owner, one reply is being read while the next comes.
  const uint64_t replies = 2 * kExpectedBatches * others.ownership.membership.parts;
  reply_size_ = static_cast<uint32_t>(
      std::clamp<uint64_t>(workspace.memory.limit() / 32 / workspace.threads / replies, 16 * kKiB,
                           kLargestFrame - kLargestPiece - sizeof(RowReply)));
  reserved_ = {workspace.memory, replies * reply_size_};
}

void RemoteRows::expect(std::span<const Vertex> vertices) {
  if (expected_.size() == kExpectedBatches) expected_.pop_front();
  expected_.push_back(std::make_unique<Batch>(*this, vertices));
}

std::unique_ptr<RemoteRows::Batch> RemoteRows::open(std::span<const Vertex> vertices) {
  const auto found =
      std::ranges::find_if(expected_, [&](const auto& batch) { return batch->is_for(vertices); });
  if (found == expected_.end()) return std::make_unique<Batch>(*this, vertices);
  auto batch = std::move(*found);
  expected_.erase(found);
  return batch;
}

RemoteRows::Batch::Batch(const RemoteRows& rows, std::span<const Vertex> vertices)
    : rows_(rows),
      all_(vertices.begin(), vertices.end()),
      owners_(rows.others_.ownership.membership.parts) {
  const Ownership& ownership = rows.others_.ownership;
  for (const Vertex vertex : vertices) {
    if (ownership.owns(vertex)) {
      local.push_back(vertex);
    } else {
      remote_.push_back(vertex);
      owners_[ownership.owner(vertex)].vertices.push_back(vertex);
    }
  }
  for (size_t part = 0; part < owners_.size(); ++part) ask(part);
}

void RemoteRows::Batch::ask(size_t part) {
  Owner& owner = owners_[part];
  if (owner.answered == owner.vertices.size()) return;
  // More would seldom be answered at once.
  const auto rest = std::span(owner.vertices).subspan(owner.answered);
  const auto asked = rest.first(std::min<size_t>(rest.size(), rows_.reply_size_ / 16));
  const RowRequest request{rows_.others_.ownership.membership.partition, rows_.reply_size_,
                           owner.pieces_of_next, rows_.weights_};
  owner.pending =
      rows_.others_.caller.call(part, Service::kRows, Packer().put(request).put_list(asked).take());
}

void RemoteRows::Batch::visit_row(Vertex vertex, const Visit& visit) {
  const size_t part = rows_.others_.ownership.owner(vertex);
  Owner& owner = owners_[part];
  for (bool last = false; !last;) {
    if (owner.unread.empty()) {
      Unpacker::expect(owner.pending.valid());
      owner.reply = owner.pending.get();
      Unpacker reply(owner.reply);
      const auto head = reply.get<RowReply>();
      Unpacker::expect(head.whole_rows <= owner.vertices.size() - owner.answered);
      owner.answered += head.whole_rows;
      owner.pieces_of_next = head.pieces_of_next;
      owner.unread = reply.rest();
      ask(part);
    }
    Unpacker piece(owner.unread);
    const auto header = piece.get<PieceHeader>();
    // With what follows it, which lets the decoder read ahead.
    const Bytes row = header.row_bytes == 0 ? Bytes() : piece.rest();
    piece.get_bytes(header.row_bytes);
    const Bytes weights = piece.get_bytes(header.weight_bytes);
    owner.unread = piece.rest();
    last = header.last != 0;
    visit(vertex, {row, weights}, last);
  }
}

Blob answer_row_request(Bytes bytes, RowReader& reader, const Ownership& ownership,
                        Vertex vertex_count) {
  Unpacker unpacker(bytes);
  const auto request = unpacker.get<RowRequest>();
  const auto vertices = unpacker.get_list<Vertex>();
  Unpacker::expect(request.reply_size <= kLargestFrame - kLargestPiece - sizeof(RowReply) &&
                   std::ranges::is_sorted(vertices) &&
                   (request.weights == 0 || reader.reads_weights()));
  if (request.partition != ownership.membership.partition ||
      !std::ranges::all_of(vertices, [&](Vertex vertex) {
        return vertex < vertex_count && ownership.owns(vertex);
      })) {
    throw NetworkError(
        fmt::format("it has part {}, and was asked for the vertices of another part or partition; "
                    "list --peers in the order of their parts",
                    ownership.membership.part));
  }

  Packer out;
  out.blob.reserve(std::min<size_t>(request.reply_size, 256 * vertices.size()) + kLargestPiece);
  RowReply head{};
  out.put(head);
  std::array<std::byte, kLargestBlock> row_buffer;
  std::array<std::byte, kLargestBlock> weight_buffer;
  bool full = false;
  const auto add = [&](const RowPiece& piece) {
    if (full) return;
    const bool skipped =
        head.whole_rows == 0 && head.pieces_of_next < request.skipped_pieces && !piece.last;
    head.pieces_of_next = piece.last ? 0 : head.pieces_of_next + 1;
    head.whole_rows += piece.last ? 1 : 0;
    if (skipped) return;
    const Bytes row = piece.size == 0 ? Bytes() : piece.copy(row_buffer);
    const Bytes weights(weight_buffer.data(),
                        request.weights == 0 || piece.size == 0
                            ? 0
                            : numbers::encode(piece.decode().weights, weight_buffer));
    out.put(PieceHeader{static_cast<uint16_t>(row.size()), static_cast<uint16_t>(weights.size()),
                        piece.last});
    full = out.put_bytes(row).put_bytes(weights).blob.size() >= request.reply_size;
  };
  constexpr size_t kAtOnce = 256;
  for (size_t first = 0; first < vertices.size() && !full; first += kAtOnce)
    reader.read_lazily(
        std::span(vertices).subspan(first, std::min(kAtOnce, vertices.size() - first)), add);
  store(out.blob.data(), head);
  return out.take();
}

}  // namespace windrow
