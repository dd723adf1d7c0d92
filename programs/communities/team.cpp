#include "windrow/programs/communities/team.h"

#include "windrow/base/parallel.h"

namespace windrow {

namespace {

/// Rank 0 saves into it, and the others restore from it.
class SharedArchive final : public Archive {
 public:
  explicit SharedArchive(Cluster* cluster) {
    if (cluster == nullptr) return;
    if (cluster->rank() == 0) {
      copies_ = streams_of<OutStream>(*cluster);
    } else {
      from_first_.emplace(*cluster, 0);
    }
  }

  [[nodiscard]] bool restoring() const override { return from_first_.has_value(); }
  void transfer(MutableBytes bytes) override {
    if (from_first_) return from_first_->read(bytes);
    for (size_t rank = 1; rank < copies_.size(); ++rank) copies_[rank].write(bytes);
  }
  void flush() {
    for (OutStream& copy : copies_) copy.flush();
  }

 private:
  std::vector<OutStream> copies_;
  std::optional<InStream> from_first_;
};

}  // namespace

// Long runs have few neighbours at other ranks. Short ones share out the hubs, which come first in
// a graph that is ordered by degree.
Deal Team::deal(Vertex vertices) const {
  constexpr uint64_t kRounds = 4;
  const uint64_t stretches = has_locality_ ? divide_up(vertices, kRounds * size_ * stretch_) : 1;
  return {vertices, static_cast<Vertex>(std::max<uint64_t>(stretches, 1) * stretch_), size_, rank_};
}

void Team::for_each_stretch(Vertex vertices,
                            const std::function<void(size_t, Interval)>& body) const {
  const Deal lists = deal(vertices);
  parallel_ranges(workers_, vertices, stretch_, [&](size_t worker, Vertex begin, Vertex end) {
    if (lists.has(begin)) body(worker, {begin, end});
  });
}

bool Team::any(bool condition) const {
  if (cluster_ == nullptr) return condition;
  return std::ranges::max(cluster_->gather(uint8_t{condition})) != 0;
}

void Team::unite(std::span<uint64_t> bits) const {
  if (cluster_ == nullptr) return;
  const auto piece_at = [&](uint64_t first) {
    return bits.subspan(first, std::min<uint64_t>(kBlockSize, bits.size() - first));
  };
  Broadcast broadcast(*this, [&](Unpacker& record) {
    const auto first = record.get<uint64_t>();
    expect_well_formed(first < bits.size());
    for (uint64_t& word : piece_at(first)) word |= record.get<uint64_t>();
  });
  std::vector<uint64_t> copy;  // The others' bits may come in while these are being sent.
  for (uint64_t first = 0; first < bits.size(); first += kBlockSize) {
    copy.assign(piece_at(first).begin(), piece_at(first).end());
    broadcast.send(0, {bytes_of(first), std::as_bytes(std::span(copy))});
  }
  broadcast.finish();
}

void Team::copy_from_first(const std::function<void(Archive&)>& persist) const {
  SharedArchive archive(cluster_);
  persist(archive);
  archive.flush();
}

Team::Broadcast::Broadcast(const Team& team, const std::function<void(Unpacker&)>& take)
    : team_(team) {
  if (team.cluster_ == nullptr) return;
  exchange_.emplace(*team.cluster_, team.workers_, [take](size_t, Bytes records) {
    for (Unpacker rest(records); !rest.rest().empty();) take(rest);
  });
}

void Team::Broadcast::send(size_t worker, std::initializer_list<Bytes> pieces) {
  size_t size = 0;
  for (const Bytes piece : pieces) size += piece.size();
  for (size_t rank = 0; rank < team_.size_; ++rank) {
    if (rank == team_.rank_) continue;
    std::byte* out = exchange_->append(worker, rank, size);
    for (const Bytes piece : pieces) out = std::ranges::copy(piece, out).out;
  }
}

void Team::Broadcast::finish() {
  if (exchange_) exchange_->finish();
}

}  // namespace windrow
