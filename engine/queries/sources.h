#pragma once

#include <functional>

#include "windrow/engine/queries/vertex_tables.h"
#include "windrow/storage/input/side_file.h"

namespace windrow {

/// A list of vertices to start queries from, which may be longer than memory holds.
struct Sources {
  uint64_t size = 0;
  /// Thread-safe.
  std::function<void(uint64_t first, std::span<Vertex>)> read;
  /// What seeds a query: its position, unless these are a share of a longer list. Past `size`, the
  /// sources come round again.
  std::function<uint64_t(uint64_t query)> number = std::identity();

  static Sources of(std::vector<Vertex> vertices);
  /// In ascending order of id.
  static Sources all(Engine& engine);
  /// Needs 4 bytes for each vertex while it looks them up.
  static Sources at(Engine& engine, std::span<const int64_t> id_indexes);

  // For these, `ids` is from `ProgramRun::all_ids`.

  static Sources named(Engine& engine, const Store& ids, std::span<const std::string> names);
  /// In the order of the file. Needs 12 bytes for each vertex while it reads.
  static Sources listed(Engine& engine, const Store& ids, const SideFile& file);

  [[nodiscard]] std::vector<Vertex> slice(uint64_t first, uint64_t most) const;
};

/// Passes on all vertices in ascending order of id, a block at a time.
void read_vertices_by_id(Engine& engine, const std::function<void(std::span<const Vertex>)>& visit);

/// Passes on a file's vertices in its order, with their weights if its options ask for them.
void read_listed_vertices(
    Engine& engine, const Store& ids, const SideFile& file,
    const std::function<void(std::span<const Vertex>, std::span<const double> weights)>& visit);

/// Throws `InputError` unless the graph has this id index.
Vertex checked_id_index(const Engine& engine, int64_t id_index);
/// The vertex at one id index. It reads a single block.
Vertex vertex_at(Engine& engine, int64_t id_index);

}  // namespace windrow
