#pragma once

#include <vector>

#include "windrow/engine/archive.h"
#include "windrow/engine/engine.h"
#include "windrow/storage/interval_finder.h"

namespace windrow::psw {

/// An edge as a vertex of the loaded window sees it.
struct Link {
  Vertex neighbor;
  uint32_t slot;  ///< Of its value, among the window's.
};

/// This many links can be read past any vertex's last, to prefetch their values.
inline constexpr size_t kLinksAhead = 32;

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

  [[nodiscard]] size_t size() const { return windows_.size(); }
  [[nodiscard]] Vertex widest() const { return widest_; }

  /// Loads a window and returns its vertices. Windows are taken in order, from 0 again after the
  /// last.
  Interval load(size_t number);
  /// Writes the loaded window's values back; its in-edges' only if they may have changed.
  void save(bool in_edges);

  [[nodiscard]] std::byte* values() const { return values_; }
  [[nodiscard]] std::span<const Link> in_links(Vertex offset) const {
    return links(in_ends_, in_links_, offset);
  }
  [[nodiscard]] std::span<const Link> out_links(Vertex offset) const {
    return links(out_ends_, out_links_, offset);
  }

  /// Whether the vertex shares an edge with another of the window.
  [[nodiscard]] bool entangled(Vertex offset) const { return entangled_[offset] != 0; }

  friend void persist(Archive& archive, EdgeWindows& windows) { windows.transfer(archive); }

 private:
  struct Strip {
    Interval targets;
    uint64_t begin;  // In the file, in values.
    uint64_t size;
    uint64_t passed = 0;   // Values whose sources are before the loaded window.
    uint32_t stretch = 0;  // Values whose sources are in it.
    uint32_t slot = 0;     // Where those are in memory.
  };
  struct Window {
    Interval vertices;
    size_t first_strip;
    size_t end_strip;
    uint64_t in_edges;
    uint64_t out_edges;
  };

  static std::span<const Link> links(const Buffer<uint32_t>& ends, const Link* all, Vertex offset) {
    return {all + (offset == 0 ? 0 : ends[offset - 1]), all + ends[offset]};
  }

  void count_in_edges();
  void cut(uint64_t memory, size_t vertex_size, const VertexState<uint64_t>& out_degrees);
  void lay_out(const Window& window);
  void transfer(Archive& archive);
  template <class Visit>
  void scan_in_edges(const Window& window, bool weights, const Visit& visit);
  void load_in_edges(const Window& window);
  void load_out_edges(const Window& window);
  /// Calls `move(position in the file, values in memory)` for each range of the loaded window.
  template <class Move>
  void for_each_range(bool whole_strips, const Move& move);

  Engine& engine_;
  size_t value_size_;
  VertexState<uint64_t> in_degrees_;
  std::vector<Strip> strips_;
  std::vector<Window> windows_;
  std::optional<IntervalFinder> strip_finder_;
  Vertex widest_ = 0;
  Spill<std::byte> file_;

  const Window* loaded_ = nullptr;
  Buffer<std::byte> arena_;
  std::byte* values_ = nullptr;
  Link* in_links_ = nullptr;
  Link* out_links_ = nullptr;
  Buffer<uint32_t> in_ends_;
  Buffer<uint32_t> out_ends_;
  Buffer<uint32_t> strips_of_;  // Each vertex's strip, from the window's first.
  Buffer<uint8_t> entangled_;
};

}  // namespace windrow::psw
