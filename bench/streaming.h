#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// Seconds for one pass over all edges of a store.
struct PassTimes {
  uint64_t bytes = 0;  ///< That a pass reads.
  double decode = 0;   ///< Decoding alone, from memory.
  double pagerank_cached = 0;
  double pagerank_streamed = 0;
  /// The share of the bytes that the budget let "from memory" and "cached" keep in memory.
  double cached_share = 0;
  IoReport streamed_io;
};

/// Times each kind of pass repeatedly for about `seconds`, and keeps the median.
PassTimes measure_passes(Workspace& workspace, const Store& store, IoMode mode, double seconds);

}  // namespace windrow
