#pragma once

#include <algorithm>
#include <memory>
#include <string>

#include "windrow/engine/scan.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// A value for each vertex, in the store's numbering.
template <class T>
using VertexArray = Buffer<T>;

struct EngineOptions {
  IoOptions io;
  /// False makes a weighted graph look unweighted.
  bool use_weights = true;
};

class Scanner;

/// What a program sees of a graph and of the machine. One program at a time.
class Engine {
 public:
  Engine(Workspace& workspace, const Store& store, EngineOptions options = {});
  ~Engine();

  [[nodiscard]] Workspace& workspace() const { return workspace_; }
  [[nodiscard]] const Store& store() const { return store_; }
  [[nodiscard]] const Manifest& graph() const { return store_.manifest(); }
  [[nodiscard]] Vertex vertex_count() const { return static_cast<Vertex>(graph().vertices); }
  [[nodiscard]] bool weighted() const { return graph().weighted && options_.use_weights; }

  /// Throws `InputError` if `program` would meet a negative, infinite or NaN weight.
  void require_nonnegative_weights(const std::string& program) const;

  /// Throws `BudgetError`, naming a budget that would do, unless `program` can have `bytes` for
  /// each vertex and still scan. Programs call this first.
  void require_vertex_memory(const std::string& program, size_t bytes);

  /// Memory from the budget, which the block cache makes way for. All bytes are zero.
  template <class T>
  Buffer<T> allocate(size_t size) {
    make_room(Buffer<T>::cost(size));
    return {workspace_.memory, size};
  }

  template <class T>
  VertexArray<T> vertex_array() {
    return allocate<T>(vertex_count());
  }

  /// Each vertex's number of out-edges or, if the graph is `weighted`, the sum of their weights.
  template <class T>
  VertexArray<T> out_weights();

  /// Calls `body(shard, interval)` for the interval of each shard, in parallel.
  void for_each_interval(const std::function<void(size_t, Interval)>& body) const;

  /// How many workers a scan may have.
  [[nodiscard]] size_t scan_workers() const { return workspace_.threads; }

  /// Names the next scans in the progress display.
  void begin_step(const std::string& name, uint64_t scans = 1) const;

  void scan(const Scan& scan);

  /// Gives the memory of the block cache and of the read buffers back to the budget.
  void release_memory();

  /// Of the latest scan.
  [[nodiscard]] const IoReport& io_report() const { return io_report_; }

 private:
  void make_room(uint64_t bytes);

  Workspace& workspace_;
  const Store& store_;
  EngineOptions options_;
  std::unique_ptr<Scanner> scanner_;
  IoReport io_report_;
};

}  // namespace windrow
