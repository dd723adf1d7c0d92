#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace windrow {

/// A vertex in the store's own numbering, which users never see.
using Vertex = uint32_t;

/// A vertex as the user names it: the bits of a 64-bit integer, or the id index of a text (see
/// `TextIds`), as `IdType` says.
using Id = uint64_t;

enum class IdType { kSigned, kUnsigned, kText };

/// In bytes of UTF-8.
inline constexpr size_t kLongestTextId = 16384;

/// The position of an edge's type among the graph's.
using EdgeType = uint16_t;
inline constexpr size_t kMostEdgeTypes = 16384;

inline constexpr uint64_t kMostVertices = UINT32_MAX - 1;
/// Stands for no vertex, and for no id index.
inline constexpr Vertex kNoVertex = UINT32_MAX;

/// The most edges, or values of a column, that a block of a store holds.
inline constexpr size_t kBlockSize = 2048;

/// The vertices [begin, end).
struct Interval {
  Vertex begin = 0;
  Vertex end = 0;

  [[nodiscard]] Vertex size() const { return end - begin; }
  [[nodiscard]] bool contains(Vertex vertex) const { return vertex - begin < size(); }
  [[nodiscard]] bool overlaps(Interval other) const {
    return begin < other.end && other.begin < end;
  }
};

/// The most characters that `write_id` writes.
inline constexpr size_t kLongestId = 20;

/// Writes `id` in decimal and returns the end.
char* write_id(char* out, Id id, IdType type);
std::string id_text(Id id, IdType type);

}  // namespace windrow
