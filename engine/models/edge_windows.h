#pragma once

#include <vector>

#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/engine.h"
#include "windrow/engine/models/loaded_window.h"
#include "windrow/storage/interval_finder.h"

namespace windrow::psw {

/// Edge values on disk, and the loading of all edges of one window of vertices after another.
///
/// The vertices are cut into strips, each within one window and one shard. The file holds, strip
/// after strip, the values of the edges into each, by source and then target. A window's in-edges
/// are thus its own strips, whole, and its out-edges are one stretch of every strip, which slides
/// on with the window.
class EdgeWindows {
 public:
  /// Plans windows for values of `value_size` bytes, and `vertex_size` more for each vertex.
  /// Throws `BudgetError` if one vertex's edges do not fit.
  EdgeWindows(Engine& engine, size_t value_size, size_t vertex_size, const std::string& program);

  /// Gives each edge its first value: calls `init(source, target, weight, value)` in parallel.
  void initialize(const std::function<void(Vertex, Vertex, double, std::byte*)>& init);

  [[nodiscard]] Vertex widest() const { return widest_; }

  struct Sweep {
    /// Returns the window's number of tasks, at least 1. The first should be the longest.
    std::function<size_t(const LoadedWindow&)> begin;
    /// Runs in parallel.
    std::function<void(const LoadedWindow&, size_t task)> update;
    std::function<void(const LoadedWindow&)> end;
    bool writes_in_edges;
  };
  /// Loads each window in turn, and writes its values back.
  void sweep(const Sweep& sweep);

  friend void persist(Archive& archive, EdgeWindows& windows) { windows.transfer(archive); }

 private:
  struct Strip {
    Interval targets;
    uint64_t begin;  // In the file, in values.
    uint64_t size;
  };
  using Window = LoadedWindow::Plan;

  void count_in_edges();
  void cut(uint64_t memory, size_t vertex_size, const VertexState<uint64_t>& out_degrees);
  LoadedWindow& lay_out(size_t number);
  void transfer(Archive& archive);
  template <class Visit>
  void scan_in_edges(const Window& window, bool weights, const Visit& visit);
  void link_in_edges(LoadedWindow& loaded);
  void link_out_edges(LoadedWindow& loaded);
  /// Updates and saves `ready`, and meanwhile links the edges of `next`. Either may be null.
  void work(const Sweep& sweep, const LoadedWindow* ready, LoadedWindow* next);
  /// Calls `move(position in the file, values in memory)` for each range of the window.
  template <class Move>
  void for_each_range(const LoadedWindow& loaded, bool whole_strips, const Move& move);

  Engine& engine_;
  size_t value_size_;
  VertexState<uint64_t> in_degrees_;
  std::vector<Strip> strips_;
  std::vector<Window> windows_;
  std::optional<IntervalFinder> strip_finder_;
  Vertex widest_ = 0;
  Spill<std::byte> file_;

  std::vector<LoadedWindow> frames_;  // One, or two that take turns.
  std::vector<uint64_t> passed_;      // Of each strip, the values whose sources have been linked.
  Buffer<uint32_t> strips_of_;        // Each vertex's strip, from the window's first.
};

}  // namespace windrow::psw
