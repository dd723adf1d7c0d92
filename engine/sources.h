#pragma once

#include <functional>
#include <unordered_map>

#include "windrow/engine/engine.h"
#include "windrow/storage/input/side_file.h"

namespace windrow {

/// Stands for no vertex, and for no rank.
inline constexpr Vertex kNoVertex = UINT32_MAX;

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
  /// In the order of the file. Needs 12 bytes for each vertex while it reads.
  static Sources listed(Engine& engine, const SideFile& file);

  [[nodiscard]] std::vector<Vertex> slice(uint64_t first, uint64_t most) const;
};

/// For each vertex its rank, and for each rank its vertex.
VertexArray<Vertex> load_ranks(Engine& engine);
VertexArray<Vertex> load_vertices(Engine& engine);
/// Numbers of out-edges.
VertexArray<uint32_t> load_degrees(Engine& engine);

/// For each vertex, its out-degree or, if the engine is `weighted`, the sum of its edges' weights.
class OutWeights {
 public:
  /// Throws `InputError` if `program` cannot use the weights.
  OutWeights(Engine& engine, const std::string& program);

  static size_t bytes_per_vertex(const Engine& engine) {
    return engine.weighted() ? sizeof(double) : sizeof(uint16_t);
  }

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
  VertexArray<uint16_t> degrees_;
  std::unordered_map<Vertex, uint64_t> hub_degrees_;  // Those that 16 bits cannot hold.
  VertexArray<double> sums_;
};

}  // namespace windrow
