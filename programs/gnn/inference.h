#pragma once

#include "windrow/programs/gnn/model.h"

namespace windrow {

/// Runs `model` on the float `features` of all vertices, a layer at a time, within the budget. Only
/// GCN layers use the edges' weights, as in PyG. Throws `InputError` if the features are not as
/// wide as the model's input.
void infer(Engine& engine, const Model& model, const RowInput& features, RowOutput& result);

}  // namespace windrow
