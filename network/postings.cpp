#include "windrow/network/postings.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"

namespace windrow {

namespace {

/// The reply has the bytes. It is shorter only at the stream's end.
struct PostingRequest {
  uint64_t label;
  uint64_t stream;
  uint64_t offset;
  uint64_t size;
};

constexpr size_t kPiecesAhead = 2;

size_t piece_size_for(const MemoryBudget& memory, size_t pieces) {
  return std::clamp<uint64_t>(memory.grant({Priority::kMinor}) / pieces, 1 * kKiB, 128 * kKiB);
}

}  // namespace

bool PostingReader::next_piece() {
  if (ended_) return false;
  check_interrupt();
  const auto ask = [&] {
    const PostingRequest request{label_, stream_, std::exchange(asked_, asked_ + piece_size_),
                                 piece_size_};
    coming_.push_back(caller_.call(peer_, Service::kPostings, Packer().put(request).take()));
  };
  if (coming_.empty()) ask();
  passed_ += piece_.size();
  piece_ = coming_.front().get();
  coming_.erase(coming_.begin());
  position_ = 0;
  ended_ = piece_.size() < piece_size_;
  while (!ended_ && coming_.size() < kPiecesAhead) ask();
  return !piece_.empty();
}

void PostingReader::read(MutableBytes into) {
  while (!into.empty()) {
    expect_well_formed(!at_end());
    const size_t size = std::min(into.size(), piece_.size() - position_);
    std::copy_n(piece_.data() + std::exchange(position_, position_ + size), size, into.data());
    into = into.subspan(size);
  }
}

std::string PostingReader::get_text() {
  std::string text(get<uint16_t>(), '\0');
  read(std::as_writable_bytes(std::span(text)));
  return text;
}

void PostingReader::seek(uint64_t offset) {
  if (offset >= passed_ && offset - passed_ <= piece_.size()) {
    position_ = offset - passed_;
    return;
  }
  coming_.clear();
  piece_.clear();
  asked_ = passed_ = offset;
  position_ = 0;
  ended_ = false;
}

PostingReaders::PostingReaders(MemoryBudget& memory, Caller& caller, size_t peers, size_t stream,
                               uint64_t first_label) {
  const size_t pieces = (kPiecesAhead + 1) * peers;
  const size_t piece_size = piece_size_for(memory, pieces);
  reserved = {memory, pieces * piece_size};
  for (size_t peer = 0; peer < peers; ++peer)
    from.emplace_back(caller, peer, stream, first_label + peer, piece_size);
}

Postings::Postings(Workspace& workspace, size_t streams, uint64_t label)
    : workspace_(workspace),
      label_(label),
      chunk_size_(piece_size_for(workspace.memory, streams)),
      held_(workspace.memory, streams * chunk_size_),
      streams_(streams),
      file_(workspace) {}

void Postings::write(size_t stream, Bytes bytes) {
  Stream& own = streams_[stream];
  while (!bytes.empty()) {
    const size_t size = std::min(bytes.size(), chunk_size_ - own.held);
    std::copy_n(bytes.data(), size,
                &held_[stream * chunk_size_ + std::exchange(own.held, own.held + size)]);
    bytes = bytes.subspan(size);
    if (own.held == chunk_size_) flush(stream);
  }
}

void Postings::put_text(size_t stream, std::string_view text) {
  put(stream, static_cast<uint16_t>(text.size()));
  write(stream, std::as_bytes(std::span(text)));
}

void Postings::flush(size_t stream) {
  check_interrupt();
  Stream& own = streams_[stream];
  own.chunks.push_back(file_.append(held_.span().subspan(stream * chunk_size_, own.held)));
  own.length += std::exchange(own.held, 0);
}

void Postings::finish() {
  for (size_t stream = 0; stream < streams_.size(); ++stream) {
    if (streams_[stream].held > 0) flush(stream);
  }
  held_ = {};
}

Blob Postings::answer(Bytes request) const {
  const auto [label, number, offset, size] = Unpacker(request).get<PostingRequest>();
  if (label != label_)
    throw NetworkError("it has another part or partition than was expected; list " +
                       option("peers") + " in the order of their parts");
  expect_well_formed(number < streams_.size() && size <= kLargestFrame);
  const Stream& stream = streams_[number];
  Blob reply(std::min(size, stream.length - std::min(offset, stream.length)));
  for (size_t done = 0; done < reply.size();) {
    const uint64_t inside = (offset + done) % chunk_size_;
    const auto piece =
        std::span(reply).subspan(done, std::min(reply.size() - done, chunk_size_ - inside));
    file_.read(stream.chunks[(offset + done) / chunk_size_] + inside, piece);
    done += piece.size();
  }
  return reply;
}

void Postings::deliver(Cluster& cluster, const std::function<void(PostingReaders&)>& read) {
  finish();
  const Cluster::Serving serving(cluster, Service::kPostings,
                                 std::bind_front(&Postings::answer, this));
  cluster.barrier();
  PostingReaders readers(workspace_.memory, cluster, cluster.size(),
                         streams_.size() == 1 ? 0 : cluster.rank(), 0);
  read(readers);
  cluster.barrier();
}

}  // namespace windrow
