#pragma once

#include "windrow/programs/analytics/pagerank.h"

namespace windrow {

/// Where power iteration has got to. A vertex's share is its score over its out-weight, and a
/// sink's share is its score.
template <class Share>
struct PowerIterate {
  VertexState<Share> shares;
  VertexState<Share> out_weights;
  uint64_t iterations = 0;
  bool resumes = false;  ///< A checkpoint gives the rest, and the shares mean nothing.
};

/// The identity of its checkpoints.
std::string extrapolation_identity(const PageRankOptions& options);

/// Goes on to the tolerance in fewer passes than power iteration would need. With
/// `options.iterations` or no damping, its passes are those of power iteration.
template <class Share>
PageRankResult extrapolate_pagerank(Engine& engine, const PageRankOptions& options,
                                    PowerIterate<Share> start);

}  // namespace windrow
