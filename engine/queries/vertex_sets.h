// Sets of vertices that a user lists or that chance picks. They take a few bits for each vertex.
#pragma once

#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/engine/engine.h"
#include "windrow/storage/input/side_file.h"

namespace windrow {

/// Throws `InputError` for an id index that the graph does not have.
void add_vertices_at(Engine& engine, std::span<const int64_t> id_indexes, Frontier& vertices);
void add_listed_vertices(Engine& engine, const SideFile& file, Frontier& vertices);

/// Replaces each vertex by its id index. It reads only the blocks that have them.
void to_id_indexes(Engine& engine, std::span<Vertex> vertices);
/// For a message: the vertex's id, in quotes if it is a text.
std::string shown_id(Engine& engine, Vertex vertex);

/// Draws vertices at random, none twice. The same ids come up in any store of the graph.
class VertexLottery {
 public:
  VertexLottery(Engine& engine, uint64_t seed)
      : engine_(engine), random_(seed), drawn_(engine.frontier()) {}

  [[nodiscard]] uint64_t drawn() const { return drawn_.size(); }

  /// Adds the next `count` to `vertices`, or all that are left.
  void draw(uint64_t count, Frontier& vertices);

 private:
  Engine& engine_;
  Random random_;
  Frontier drawn_;  // Id indexes.
};

}  // namespace windrow
