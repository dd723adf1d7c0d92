#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/column_writer.h"

namespace windrow {

/// Sees the edges in order, and writes what follows from them: degrees, counts, the weights' range.
template <class Record>
class DegreeWriter {
 public:
  DegreeWriter(StoreBuilder& builder, size_t workers)
      : manifest_(builder.manifest),
        whole_{EdgeKeys::of(manifest_), {builder, StoreFile::kDegrees}} {
    if (kHasWeight<Record>) whole_.weighted_degrees.emplace(builder, StoreFile::kWeightedDegrees);
    while (ahead_.size() < workers) {
      ahead_.push_back({{whole_.keys, ColumnPiece<uint64_t>(manifest_)}});
      if (kHasWeight<Record>) ahead_.back().counter.weighted_degrees.emplace(manifest_);
    }
  }

  /// Counts the adjacency lists that lie wholly inside `batch`. Thread-safe for different workers.
  void prepare(size_t worker, std::span<const Record> batch) {
    auto& [counter, inner] = ahead_[worker];
    inner = {};
    if (batch.empty()) return;
    const auto source = [keys = counter.keys](const Record& edge) { return keys.source(edge); };
    const Vertex first = source(batch.front());
    const Vertex last = source(batch.back());
    // A piece takes memory for each vertex, also for those without edges.
    if (first == last || last - first > batch.size()) return;
    inner = {std::ranges::upper_bound(batch, first, {}, source),
             std::ranges::lower_bound(batch, last, {}, source)};
    counter.degrees.start(first + 1);
    if (kHasWeight<Record>) counter.weighted_degrees->start(first + 1);
    counter.add(inner);
    counter.advance_to(last);
  }

  /// Takes the batch that this worker has prepared.
  void add(size_t worker, std::span<const Record> batch) {
    arcs_ += batch.size();
    const auto& [counter, inner] = ahead_[worker];
    if (inner.data() == nullptr) return whole_.add(batch);
    whole_.add({batch.data(), inner.data()});
    whole_.advance_to(whole_.keys.source(batch.front()) + 1);
    whole_.degrees.append(counter.degrees);
    if (kHasWeight<Record>) whole_.weighted_degrees->append(*counter.weighted_degrees);
    whole_.add({inner.data() + inner.size(), batch.data() + batch.size()});
  }

  void finish() {
    whole_.advance_to(manifest_.vertices);
    whole_.degrees.finish();
    if (kHasWeight<Record>) whole_.weighted_degrees->finish();
    for (const Ahead& ahead : ahead_) {
      whole_.loops += ahead.counter.loops;
      whole_.weights.add(ahead.counter.weights);
    }
    manifest_.self_loops += whole_.loops;
    manifest_.edges = manifest_.directed ? arcs_ : (arcs_ + manifest_.self_loops) / 2;
    manifest_.weights = whole_.weights.range();
  }

 private:
  /// How many `edges` come before the first that is not `wanted`, after which none is. It takes
  /// long steps through a long adjacency list.
  template <class Wanted>
  static size_t leading(std::span<const Record> edges, const Wanted& wanted) {
    constexpr size_t kStep = 16;
    size_t count = 0;
    while (count + kStep <= edges.size() && wanted(edges[count + kStep - 1])) count += kStep;
    while (count < edges.size() && wanted(edges[count])) ++count;
    return count;
  }

  template <template <class> class Column>
  struct Counter {
    void add(std::span<const Record> edges) {
      const EdgeKeys local = keys;
      while (!edges.empty()) {
        const Vertex source = local.source(edges[0]);
        advance_to(source);
        const auto list = edges.first(
            leading(edges, [&](const Record& edge) { return local.source(edge) == source; }));
        const auto rest = list.subspan(
            leading(list, [&](const Record& edge) { return local.target(edge) < source; }));
        loops += leading(rest, [&](const Record& edge) { return local.target(edge) == source; });
        degree += list.size();
        if constexpr (kHasWeight<Record>) {
          for (const Record& edge : list) {
            weighted_degree += weight_of(edge);
            weights.add(weight_of(edge));
          }
        }
        edges = edges.subspan(list.size());
      }
    }

    void advance_to(uint64_t vertex) {
      while (degrees.size() < vertex) {
        degrees.push(std::exchange(degree, 0));
        if (kHasWeight<Record>) weighted_degrees->push(std::exchange(weighted_degree, 0));
      }
    }

    EdgeKeys keys;
    Column<uint64_t> degrees;
    std::optional<Column<double>> weighted_degrees = {};
    uint64_t degree = 0;
    double weighted_degree = 0;
    uint64_t loops = 0;
    WeightGauge weights = {};
  };

  struct Ahead {
    Counter<ColumnPiece> counter;
    std::span<const Record> inner = {};  // The edges that it has counted.
  };

  Manifest& manifest_;
  Counter<ColumnWriter> whole_;
  std::vector<Ahead> ahead_;
  uint64_t arcs_ = 0;
};

}  // namespace windrow
