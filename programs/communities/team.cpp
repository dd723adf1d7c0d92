#include "windrow/programs/communities/team.h"

#include "windrow/base/parallel.h"

namespace windrow {

namespace {

/// Rank 0 saves into it, and the others restore from it.
class SharedArchive final : public Archive {
 public:
  explicit SharedArchive(Cluster& cluster)
      : rank_(cluster.rank()), copies_(streams_of<OutStream>(cluster)), from_first_(cluster, 0) {}

  [[nodiscard]] bool restoring() const override { return rank_ != 0; }
  void transfer(MutableBytes bytes) override {
    if (restoring()) return from_first_.read(bytes);
    for (size_t rank = 1; rank < copies_.size(); ++rank) copies_[rank].write(bytes);
  }
  void flush() {
    for (OutStream& copy : copies_) copy.flush();
  }

 private:
  size_t rank_;
  std::vector<OutStream> copies_;
  InStream from_first_;
};

}  // namespace

void Team::for_each_stretch(Vertex vertices,
                            const std::function<void(size_t, Interval)>& body) const {
  parallel_ranges(workers_, vertices, stretch_, [&](size_t worker, Vertex begin, Vertex end) {
    if (has(begin)) body(worker, {begin, end});
  });
}

bool Team::any(bool condition) const {
  if (cluster_ == nullptr) return condition;
  return std::ranges::max(cluster_->gather(uint8_t{condition})) != 0;
}

void Team::copy_from_first(const std::function<void(Archive&)>& persist) const {
  if (cluster_ == nullptr) return;
  SharedArchive archive(*cluster_);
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
