#pragma once

#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/engine.h"
#include "windrow/network/streams.h"
#include "windrow/programs/communities/deal.h"

namespace windrow {

/// The ranks that look for communities together; on one machine, this process alone.
///
/// They take the very steps that one machine would, so they find the same communities. The
/// adjacency lists are dealt out in *stretches* of consecutive vertices, and a rank chooses the
/// moves of its own stretches. It *knows* those vertices and their neighbours: it keeps their
/// communities up to date, as it hears of the others' moves.
class Team {
 public:
  explicit Team(const Engine& engine)
      : workers_(engine.workers()),
        cluster_(engine.placement().cluster()),
        size_(static_cast<Vertex>(engine.placement().ranks())),
        rank_(cluster_ != nullptr ? cluster_->rank() : 0),
        stretch_(static_cast<Vertex>(engine.graph().block_size)),
        has_locality_(engine.graph().order != "degree") {}

  /// Null on one machine.
  [[nodiscard]] Cluster* cluster() const { return cluster_; }
  [[nodiscard]] bool is_first() const { return rank_ == 0; }
  [[nodiscard]] Vertex stretch() const { return stretch_; }

  /// For a graph of so many vertices. Its runs are made of whole stretches.
  [[nodiscard]] Deal deal(Vertex vertices) const;

  /// Calls `body` in parallel for this rank's stretches of a graph.
  void for_each_stretch(Vertex vertices,
                        const std::function<void(size_t worker, Interval)>& body) const;

  // Collectives.

  [[nodiscard]] bool any(bool condition) const;
  /// Sets the bits that any rank has set in its copy of a bitmap.
  void unite(std::span<uint64_t> bits) const;
  /// Gives all ranks what rank 0 would save. On one machine, it is saved to nowhere.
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

 private:
  size_t workers_;
  Cluster* cluster_;
  Vertex size_;
  size_t rank_;
  Vertex stretch_;
  bool has_locality_;  // Neighbours often have nearby numbers.
};

}  // namespace windrow
