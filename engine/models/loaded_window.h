#pragma once

#include <span>
#include <vector>

#include "windrow/base/memory.h"
#include "windrow/storage/graph.h"

namespace windrow::psw {

/// An edge as a vertex of a loaded window sees it.
struct Link {
  Vertex neighbor;
  uint32_t slot;  ///< Of its value, among the window's.
};

/// This many links can be read past any vertex's last, to prefetch their values.
inline constexpr size_t kLinksAhead = 32;

/// All edges of some vertices, in memory. A vertex is given as its offset from the first.
class LoadedWindow {
 public:
  [[nodiscard]] Interval vertices() const { return plan_.vertices; }
  [[nodiscard]] std::byte* values() const { return arena_.data(); }
  [[nodiscard]] std::span<const Link> in_links(Vertex offset) const {
    return links(in_ends_, in_links_, offset);
  }
  [[nodiscard]] std::span<const Link> out_links(Vertex offset) const {
    return links(out_ends_, out_links_, offset);
  }

  /// Whether the vertex shares an edge with another of the window.
  [[nodiscard]] bool entangled(Vertex offset) const { return entangled_[offset] != 0; }

 private:
  friend class EdgeWindows;

  struct Plan {
    Interval vertices;
    size_t first_strip;
    size_t end_strip;
    uint64_t in_edges;
    uint64_t out_edges;
  };
  /// The values of a strip whose sources are in the window.
  struct Stretch {
    uint64_t begin = 0;  // In the strip.
    uint32_t size = 0;
    uint32_t slot = 0;
  };

  static std::span<const Link> links(const Buffer<uint32_t>& ends, const Link* all, Vertex offset) {
    return {all + (offset == 0 ? 0 : ends[offset - 1]), all + ends[offset]};
  }

  Plan plan_{};
  std::vector<Stretch> stretches_;
  Buffer<std::byte> arena_;  // The values, and then the links.
  Link* in_links_ = nullptr;
  Link* out_links_ = nullptr;
  Buffer<uint32_t> in_ends_;
  Buffer<uint32_t> out_ends_;
  Buffer<uint8_t> entangled_;
};

}  // namespace windrow::psw
