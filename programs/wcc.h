#pragma once

#include "windrow/engine/earlier_result.h"
#include "windrow/programs/labels.h"

namespace windrow {

/// Weakly connected components, each labelled by its smallest id.
Labels wcc(Engine& engine);

/// The same from the labels of an earlier graph, by the added edges alone. Only where the graph
/// `has_only_grown` since.
Labels wcc_from(Engine& engine, const EarlierResult& earlier);

}  // namespace windrow
