#pragma once

#include <functional>

#include "support/graphs.h"
#include "support/programs.h"

namespace windrow::test {

/// One program on one random graph, in one of the engine's modes.
struct Trial {
  RandomCase& sample;
  const PlainGraph& graph;
  /// Runs the program in that mode.
  std::function<CollectedResult(const Settings&)> run;
  /// Runs any program on the same store with one thread and ample memory.
  std::function<CollectedResult(const std::string& name, const Settings&)> run_plainly;
  bool on_ranks = false;

  [[nodiscard]] size_t any_vertex() const { return sample.random.below(graph.ids.size()); }
  [[nodiscard]] std::string id_of(size_t vertex) const { return std::to_string(graph.ids[vertex]); }
};

using RowCells = std::vector<uint64_t>;

inline std::vector<RowCells> rows_in(const CollectedResult& result) {
  std::vector<RowCells> rows(result.cells.at(0).size());
  for (const auto& column : result.cells) {
    for (size_t row = 0; row < rows.size(); ++row) rows[row].push_back(column.at(row));
  }
  return rows;
}

template <class T>
std::vector<double> vectors_in(const CollectedResult& result) {
  std::vector<double> values;
  for (size_t at = 0; at < result.vectors.size(); at += sizeof(T))
    values.push_back(load<T>(&result.vectors[at]));
  return values;
}

/// Some different vertices, and a file that lists them.
struct SomeSources {
  explicit SomeSources(const Trial& trial) {
    std::string text;
    for (int i = 0; i < 4; ++i) {
      const size_t vertex = trial.any_vertex();
      if (std::ranges::count(vertices, vertex) > 0) continue;
      vertices.push_back(vertex);
      text += trial.id_of(vertex) + "\n";
    }
    path = trial.sample.scratch.file("sources", text);
  }

  std::vector<size_t> vertices;
  std::string path;
};

template <bool kWeighted>
void check_search(const Trial& trial);

void check_betweenness(const Trial& trial);
void check_closeness(const Trial& trial);
void check_harmonic(const Trial& trial);
void check_eigenvector(const Trial& trial);
void check_hits(const Trial& trial);
void check_katz(const Trial& trial);
void check_degree(const Trial& trial);

void check_msf(const Trial& trial);
void check_toposort(const Trial& trial);
void check_similar(const Trial& trial);
void check_fastrp(const Trial& trial);

/// For each program, a function that runs the trial and checks the result against a reference.
const std::map<std::string, void (*)(const Trial&)>& conformance_checks();

}  // namespace windrow::test
