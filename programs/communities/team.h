#pragma once

#include "windrow/base/random.h"
#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/engine.h"
#include "windrow/network/streams.h"

namespace windrow {

/// The ranks that look for communities together; on one machine, this process alone.
///
/// They take the very steps that one machine would, so they find the same communities. Every rank
/// knows each vertex's community. The adjacency lists are dealt out in *stretches* of consecutive
/// vertices, and a rank chooses the moves of its own stretches.
class Team {
 public:
  explicit Team(const Engine& engine)
      : workers_(engine.workers()),
        cluster_(engine.placement().cluster()),
        size_(static_cast<Vertex>(engine.placement().ranks())),
        rank_(cluster_ != nullptr ? cluster_->rank() : 0),
        stretch_(static_cast<Vertex>(engine.graph().block_size)) {}

  /// Null on one machine.
  [[nodiscard]] Cluster* cluster() const { return cluster_; }
  [[nodiscard]] bool is_first() const { return rank_ == 0; }
  [[nodiscard]] Vertex stretch() const { return stretch_; }

  /// Of so many consecutive stretches as there are ranks, each rank has one.
  [[nodiscard]] size_t rank_of(Vertex vertex) const {
    const Vertex stretch = vertex / stretch_;
    return (stretch + mix(stretch / size_ + uint64_t{1}) % size_) % size_;
  }
  [[nodiscard]] bool has(Vertex vertex) const { return size_ == 1 || rank_of(vertex) == rank_; }

  /// A rank's own vertices have places in arrays that are shorter than the graph.
  [[nodiscard]] Vertex place_of(Vertex vertex) const {
    return size_ == 1 ? vertex : vertex / (stretch_ * size_) * stretch_ + vertex % stretch_;
  }
  [[nodiscard]] size_t places_for(Vertex vertices) const {
    return size_ == 1 ? vertices : divide_up(vertices, stretch_ * size_) * stretch_;
  }

  /// Calls `body` in parallel for this rank's stretches of a graph.
  void for_each_stretch(Vertex vertices,
                        const std::function<void(size_t worker, Interval)>& body) const;

  // Collectives.

  [[nodiscard]] bool any(bool condition) const;
  /// Gives all ranks what rank 0 would save.
  void copy_from_first(const std::function<void(Archive&)>& persist) const;

  /// Takes records to all other ranks, as an `Exchange` does to one.
  class Broadcast {
   public:
    /// `take` reads one record.
    Broadcast(const Team& team, const std::function<void(Unpacker&)>& take);

    /// The record is these bytes, one after another.
    void send(size_t worker, std::initializer_list<Bytes> pieces);
    void finish();

   private:
    const Team& team_;
    std::optional<Exchange> exchange_;
  };

  /// Every rank has values of its own. Calls `take(position, value)` for those of the others.
  template <class T, class Take>
  void trade(std::span<const T> values, const Take& take) const;

 private:
  size_t workers_;
  Cluster* cluster_;
  Vertex size_;
  size_t rank_;
  Vertex stretch_;
};

template <class T, class Take>
void Team::trade(std::span<const T> values, const Take& take) const {
  if (cluster_ == nullptr) return;
  const auto piece_at = [&](uint64_t first) {
    return values.subspan(first, std::min<uint64_t>(kBlockSize, values.size() - first));
  };
  Broadcast broadcast(*this, [&](Unpacker& record) {
    const auto first = record.get<uint64_t>();
    expect_well_formed(first < values.size());
    for (size_t i = 0, count = piece_at(first).size(); i < count; ++i)
      take(first + i, record.get<T>());
  });
  std::array<T, kBlockSize> copy;  // `take` may change the values while they are being sent.
  for (uint64_t first = 0; first < values.size(); first += kBlockSize) {
    const std::span piece(copy.data(), std::ranges::copy(piece_at(first), copy.data()).out);
    broadcast.send(0, {bytes_of(first), std::as_bytes(piece)});
  }
  broadcast.finish();
}

}  // namespace windrow
