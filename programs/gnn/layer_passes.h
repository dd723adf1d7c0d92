// The passes over the edges of the layers that are more than an `Aggregator`.
#pragma once

#include <memory>

#include "windrow/programs/gnn/layers.h"

namespace windrow {

// Each returns the rows that `finish_layer` takes. `messages` and `kept` are one panel each.

/// A softmax over in-edges, for GAT and GATv2.
std::unique_ptr<VertexMatrix> attend(Engine& engine, const Layer& layer,
                                     const VertexMatrix& messages, const VertexMatrix& kept);

std::unique_ptr<VertexMatrix> add_gated(Engine& engine, const Layer& layer,
                                        const VertexMatrix& messages, const VertexMatrix& kept);

/// `typed` is from `typed_in_edges`, without weights. The result has doubles.
std::unique_ptr<VertexMatrix> add_by_type(Engine& typed, const Layer& layer,
                                          const VertexMatrix& messages);

}  // namespace windrow
