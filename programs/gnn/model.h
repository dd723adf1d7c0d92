#pragma once

#include <optional>
#include <string>
#include <vector>

#include "windrow/programs/gnn/aggregator.h"
#include "windrow/programs/gnn/dense.h"

namespace windrow {

/// x ↦ W x + b.
struct Linear {
  size_t inputs = 0;
  size_t outputs = 0;
  DenseWeights weight;
  std::vector<float> bias;  ///< Or none.
};

/// A step of a model; docs/gnn.md defines each.
struct Layer {
  enum class Kind {
    kGcn,
    kSage,
    kGin,
    kGat,
    // From here on, a vertex's result depends on its own row alone.
    kLinear,
    kScale,
    kLayerNorm,
    kNormalize,
    kRelu,
    kLeakyRelu,
    kElu,
    kGelu,
    kTanh,
    kSigmoid,
    kSoftmax,
    kLogSoftmax,
  };

  Kind kind = Kind::kLinear;
  size_t inputs = 0;
  size_t outputs = 0;
  /// Of `kScale` and `kLayerNorm`, a weight and a bias for each column. That of `kGcn`, `kSage` and
  /// `kGat` has its bias in `bias`, which is added after aggregating.
  Linear linear;
  std::vector<float> bias;
  /// A slope, an epsilon, or ELU's alpha.
  float parameter = 0;
  std::vector<float> factors;  ///< For each column, in a layer that scales or normalises.

  // GraphSAGE.
  Aggregation aggregation = Aggregation::kSum;
  std::optional<Linear> root;
  std::optional<Linear> projection;

  // GAT. Its heads are averaged if `outputs` is the width of one.
  size_t heads = 1;
  bool self_loops = false;
  std::vector<float> source_attention;
  std::vector<float> target_attention;

  [[nodiscard]] bool uses_edges() const { return kind < Kind::kLinear; }
};

struct Model {
  std::string name;
  size_t inputs = 0;
  std::vector<Layer> layers;
  /// A GCN layer was given no weights when the model was saved.
  bool was_unweighted = false;

  [[nodiscard]] size_t outputs() const { return layers.empty() ? inputs : layers.back().outputs; }
};

/// Throws `InputError` unless the model takes features of so many columns.
void require_columns(const Model& model, size_t columns);

/// Warns if the model would use weights that it did not have in PyTorch.
void check_weights(const Model& model, bool weighted, Progress& progress);

/// Reads a safetensors file that `windrow.torch.save_model` wrote. Throws `InputError` for any
/// other, and `BudgetError` if it does not fit. The weights stay charged to the budget for as long
/// as the result lives.
std::shared_ptr<const Model> load_model(Workspace& workspace, const std::string& path);

}  // namespace windrow
