#pragma once

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/programs/communities/hierarchy.h"

namespace windrow {

/// Counts the levels, and checkpoints between them. Rank 0 saves the state of all ranks, in the
/// form that one machine does. All functions are collectives.
class SavedLevels {
 public:
  /// Reads the checkpoint, if the run resumes. Only Leiden has `communities` to save.
  SavedLevels(Engine& engine, const Team& team, const std::string& identity, bool communities,
              const Hierarchy& hierarchy);

  /// Levels that have ended, before a resumption too.
  [[nodiscard]] uint64_t count() const { return levels_; }
  void next();

  // These give the state of a checkpoint that was read.

  /// The vertices of the current graph.
  [[nodiscard]] Vertex vertices() const { return vertices_; }
  VertexArray<Vertex> members() { return scatter(members_, hierarchy_.finest); }
  VertexArray<Vertex> communities() { return scatter(communities_, hierarchy_.known()); }

  friend void persist(Archive& archive, SavedLevels& levels) {
    archive.restoring() ? levels.restore(archive) : levels.save(archive);
  }

 private:
  void restore(Archive& archive);
  void save(Archive& archive);
  /// Rank 0 tells the others whether it `saves` now. Returns what it said.
  bool announce(bool saves);
  /// `archive` is null on the other ranks.
  void gather(Archive* archive);
  void gather_values(Archive* archive, const Places& places,
                     const std::function<void(Vertex first, std::span<Vertex>)>& read);
  VertexArray<Vertex> scatter(std::optional<Spill<Vertex>>& values, const Places& places);

  Engine& engine_;
  const Team& team_;
  bool has_communities_;
  const Hierarchy& hierarchy_;
  uint64_t levels_ = 0;
  Vertex vertices_ = 0;
  // On rank 0.
  std::optional<Spill<Vertex>> members_;
  std::optional<Spill<Vertex>> communities_;
  std::optional<Iterations> iterations_;
};

}  // namespace windrow
