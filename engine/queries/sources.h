#pragma once

#include <functional>
#include <unordered_map>

#include "windrow/engine/engine.h"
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
  /// In the order of the file. Needs 12 bytes for each vertex while it reads.
  static Sources listed(Engine& engine, const SideFile& file);

  [[nodiscard]] std::vector<Vertex> slice(uint64_t first, uint64_t most) const;
};

/// Throws `InputError` unless the graph has this id index.
Vertex checked_id_index(const Engine& engine, int64_t id_index);
/// The vertex at one id index. It reads a single block.
Vertex vertex_at(Engine& engine, int64_t id_index);

/// For each vertex its id index, and for each id index its vertex.
VertexArray<Vertex> load_id_indexes(Engine& engine);
VertexArray<Vertex> load_vertices(Engine& engine);
/// Numbers of out-edges.
VertexArray<uint32_t> load_degrees(Engine& engine);

/// For each vertex, its out-degree or, if the engine is `weighted`, the sum of its edges' weights.
class OutWeights {
 public:
  /// Throws `InputError` if `program` cannot use the weights.
  OutWeights(Engine& engine, const std::string& program);

  /// The memory of the table, beside `more` bytes for each vertex.
  static constexpr VertexMemory memory(size_t more) {
    return {.bytes = more + sizeof(uint16_t), .with_weights = sizeof(double) - sizeof(uint16_t)};
  }

  /// With each edge counted as 1. A vertex whose weights are all 0 stays at 0.
  [[nodiscard]] OutWeights as_degrees(Engine& engine) const;

  [[nodiscard]] bool weighted() const { return sums_.size() > 0; }
  double operator[](Vertex vertex) const {
    if (weighted()) return sums_[vertex];
    return degrees_[vertex] < UINT16_MAX ? degrees_[vertex]
                                         : static_cast<double>(hub_degrees_.at(vertex));
  }
  void prefetch(Vertex vertex) const {
    weighted() ? windrow::prefetch(sums_.data(), vertex)
               : windrow::prefetch(degrees_.data(), vertex);
  }

 private:
  OutWeights() = default;
  void count_edges(Engine& engine, std::span<const double> sums);

  VertexArray<uint16_t> degrees_;
  std::unordered_map<Vertex, uint64_t> hub_degrees_;  // Those that 16 bits cannot hold.
  VertexArray<double> sums_;
};

}  // namespace windrow
