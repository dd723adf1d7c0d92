// Starting from what a program found before the graph changed. On one machine only.
#pragma once

#include "windrow/engine/engine.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// Values of some of today's vertices, in a scratch file: the bits of a double, or a vertex.
class EarlierResult {
 public:
  explicit EarlierResult(Engine& engine);

  /// Keys are id indexes, and with `labels` the values too. Needs 4 bytes for each vertex until
  /// `finish`.
  void add(std::span<KeyValue> entries, bool labels);
  void finish() { vertices_ = {}; }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (SpillReader<KeyValue> next(entries_); next.peek() != nullptr; next.pop())
      visit(static_cast<Vertex>(next.peek()->key), next.peek()->value);
  }

 private:
  VertexArray<Vertex> vertices_;
  Spill<KeyValue> entries_;
};

// These read the table that `run` wrote, with its `column`, and need 12 bytes for each vertex.

/// Leaves out the vertices that are gone.
std::unique_ptr<EarlierResult> read_earlier_numbers(Engine& engine, const std::string& path,
                                                    const std::string& column);
/// Null if it names a vertex that the graph does not have.
std::unique_ptr<EarlierResult> read_earlier_labels(Engine& engine, const std::string& path,
                                                   const std::string& column);

/// From arrays: `cells` has the bits of a double, or with `labels` an id index, for each id index.
std::unique_ptr<EarlierResult> earlier_from_arrays(Engine& engine,
                                                   std::span<const int64_t> id_indexes,
                                                   std::span<const uint64_t> cells, bool labels);

/// The `fingerprint` of the graph that a result is of, if the file has kept its note; else empty.
std::string origin_of_result(Engine& engine, const std::string& path);

/// Whether the graph is that of `origin` with more vertices and edges, all of which are pending.
bool has_only_grown(const Engine& engine, const std::string& origin);
/// Those that changes have added or touched since the store was last compacted.
void for_each_pending_edge(Engine& engine, const std::function<void(Vertex, Vertex)>& visit);

}  // namespace windrow
