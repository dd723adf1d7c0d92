#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// What is known of a vertex while strong components are sought. The pivot is a vertex whose
/// component is likely to be the largest.
enum SearchMark : uint8_t {
  kUnseen = 0,
  kFromPivot = 1,  ///< The pivot reaches it.
  kToPivot = 2,    ///< It reaches the pivot.
  kWithPivot = kFromPivot | kToPivot,
  kPlaced,    ///< Its component is known, and is not the pivot's.
  kPutOff,    ///< Its search met another thread's, and will be repeated.
  kFirstOpen  ///< This plus a worker's number: that worker's search is at the vertex.
};

/// Sets the bit `mark` for the vertices that `add_starts` adds, and for all that they reach.
void mark_all_reached(Engine& graph, uint8_t mark, VertexState<uint8_t>& marks,
                      const std::function<void(Frontier&)>& add_starts);

/// Finds the components of the vertices whose mark is `fresh`, by depth-first searches on all
/// threads. Each of them ends as `kWithPivot`, or as `kPlaced` with a vertex of its component in
/// `roots`. Their edges must lead only to each other, and to vertices that have one of those two
/// marks.
void search_components(Engine& graph, SearchMark fresh, uint8_t* marks, Vertex* roots);

}  // namespace windrow
