// What queries look up about vertices. The tables are arrays, except on a part that has a
// `VertexDirectory`. There a single lookup may take a round trip, so queries ask in batches.
#pragma once

#include <unordered_map>

#include "windrow/engine/distributed/vertex_directory.h"
#include "windrow/engine/engine.h"

namespace windrow {

/// For each vertex its id index, and for each id index its vertex.
VertexArray<Vertex> load_id_indexes(Engine& engine);
VertexArray<Vertex> load_vertices(Engine& engine);
/// Numbers of out-edges.
VertexArray<uint32_t> load_degrees(Engine& engine);

/// One of those three. Thread-safe.
class VertexTable {
 public:
  static VertexTable id_indexes(Engine& engine);
  static VertexTable vertices(Engine& engine);
  static VertexTable degrees(Engine& engine);

  /// Replaces each key by its value. `kNoVertex` stays.
  void translate(std::span<Vertex> keys) const;
  Vertex operator[](Vertex key) const {
    if (directory_ == nullptr) return values_[key];
    translate({&key, 1});
    return key;
  }

  /// Empty if there is a directory.
  [[nodiscard]] const VertexArray<Vertex>& array() const { return values_; }

 private:
  VertexTable(Engine& engine, VertexDirectory::Fact fact, VertexArray<Vertex> (*load)(Engine&));

  const VertexDirectory* directory_;
  VertexDirectory::Fact fact_;
  VertexArray<Vertex> values_;
};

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
  /// Whether it asks a directory.
  [[nodiscard]] bool is_remote() const { return directory_ != nullptr; }
  /// For such a table: all its values as an array.
  [[nodiscard]] OutWeights fetch_all(Engine& engine) const;

  [[nodiscard]] bool weighted() const { return fact_ == VertexDirectory::Fact::kOutWeight; }
  double operator[](Vertex vertex) const {
    if (sums_.size() > 0) return sums_[vertex];
    if (is_remote()) return ask_for(vertex);
    return degrees_[vertex] < UINT16_MAX ? degrees_[vertex]
                                         : static_cast<double>(hub_degrees_.at(vertex));
  }
  void prefetch(Vertex vertex) const {
    if (is_remote()) return;
    sums_.size() > 0 ? windrow::prefetch(sums_.data(), vertex)
                     : windrow::prefetch(degrees_.data(), vertex);
  }
  void gather(std::span<const Vertex> vertices, std::span<double> values) const;

  /// For a loop that looks up `vertices` in their order, each any number of times.
  class Cursor {
   public:
    Cursor(const OutWeights& table, std::span<const Vertex> vertices)
        : table_(table), vertices_(vertices) {}

    double operator[](Vertex vertex) {
      return table_.is_remote() ? move_to(vertex) : table_[vertex];
    }

   private:
    double move_to(Vertex vertex);

    const OutWeights& table_;
    std::span<const Vertex> vertices_;  // From that of the first value on.
    std::vector<double> values_;
    size_t next_ = 0;
  };

 private:
  OutWeights(const OutWeights& model, VertexDirectory::Fact fact, const VertexDirectory* directory)
      : program_(model.program_), fact_(fact), directory_(directory) {}

  [[nodiscard]] double ask_for(Vertex vertex) const;
  void count_edges(Engine& engine, std::span<const double> sums);
  void check_sums(std::span<const double> sums) const;

  std::string program_;
  VertexDirectory::Fact fact_;
  const VertexDirectory* directory_;
  VertexArray<uint16_t> degrees_;
  std::unordered_map<Vertex, uint64_t> hub_degrees_;  // Those that 16 bits cannot hold.
  VertexArray<double> sums_;
};

/// Throws `BudgetError` unless tables of `need` fit. With a directory they take no memory.
void require_tables(Engine& engine, const std::string& program, const VertexMemory& need);

}  // namespace windrow
