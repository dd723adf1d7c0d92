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

/// A step of a model; docs/format.md defines each.
struct Layer {
  enum class Kind {
    kGcn,
    kSage,
    kGin,
    kGat,
    kGatv2,
    kGated,
    kPropagate,
    kByType,
    kPool,
    // From here on, a vertex's result depends on its own rows alone.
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
    kPrelu,
    kSilu,
    kPower,
    kSlice,
    kConstant,
    // These take several values.
    kAdd,
    kMultiply,
    kDivide,
    kMaximum,
    kConcat,
  };

  Kind kind = Kind::kLinear;
  /// The values that it takes. Value 0 is the features, and value n + 1 the result of layer n.
  std::vector<size_t> from;
  size_t inputs = 0;  ///< The columns of the first of those.
  size_t outputs = 0;
  /// Of `kScale` and `kLayerNorm`, a weight and a bias for each column. That of `kGcn`, `kSage` and
  /// `kGat` has its bias in `bias`, which is added after aggregating.
  Linear linear;
  std::vector<float> bias;
  /// A slope, an epsilon, an exponent, or ELU's alpha.
  float parameter = 0;
  std::vector<float> factors;  ///< For each column: a scale, a slope, or a constant.
  size_t first_column = 0;     ///< Of a slice.

  Aggregation aggregation = Aggregation::kSum;
  bool weighted = false;  ///< Whether it uses the edges' weights.

  // GraphSAGE.
  std::optional<Linear> root;
  std::optional<Linear> projection;

  // GAT. Its heads are averaged if `outputs` is the width of one. `kByType` has a head for each
  // type of edge.
  size_t heads = 1;
  bool self_loops = false;
  std::vector<float> source_attention;
  std::vector<float> target_attention;

  /// Whether a vertex's result depends on other vertices.
  [[nodiscard]] bool gathers() const { return kind < Kind::kLinear; }
  [[nodiscard]] bool attends() const { return kind == Kind::kGat || kind == Kind::kGatv2; }
};

struct Model {
  std::string name;
  size_t inputs = 0;
  std::vector<Layer> layers;
  /// A GCN layer was given no weights when the model was saved.
  bool was_unweighted = false;

  [[nodiscard]] size_t columns_of(size_t value) const {
    return value == 0 ? inputs : layers[value - 1].outputs;
  }
  [[nodiscard]] size_t outputs() const { return columns_of(layers.size()); }
};

/// Throws `InputError` unless the model takes features of so many columns.
void require_columns(const Model& model, size_t columns);

/// Throws `InputError` if the graph has more edge types than the model.
void require_edge_types(const Model& model, const Manifest& graph);

/// Warns if the model would use weights that it did not have in PyTorch.
void check_weights(const Model& model, bool weighted, Progress& progress);

/// Reads a safetensors file that `windrow.torch.save_model` wrote. Throws `InputError` for any
/// other, and `BudgetError` if it does not fit. The weights stay charged to the budget for as long
/// as the result lives.
std::shared_ptr<const Model> load_model(Workspace& workspace, const std::string& path);

}  // namespace windrow
