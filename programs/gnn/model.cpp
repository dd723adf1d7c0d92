// docs/format.md describes the file.
#include "windrow/programs/gnn/model.h"

#include <fmt/core.h>

#include <charconv>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/arrays/safetensors.h"

namespace windrow {
namespace {

constexpr uint64_t kModelVersion = 2;
constexpr const char* kLayerNames =
    "gcn|sage|gin|gat|gatv2|gated|propagate|by_type|pool|linear|scale|layer_norm|normalize|relu|"
    "leaky_relu|elu|gelu|tanh|sigmoid|softmax|log_softmax|prelu|silu|power|slice|constant|add|"
    "multiply|divide|maximum|concat";

/// The settings and tensors whose names have one prefix.
class ModelSection {
 public:
  ModelSection(const Safetensors& file, const std::string& path, const std::string& name)
      : file_(file), path_(path), prefix_(name + ".") {}

  [[nodiscard]] bool has(const std::string& name) const {
    return file_.metadata(prefix_ + name) || file_.shape(prefix_ + name);
  }

  [[nodiscard]] size_t choice(const std::string& name, const char* choices) const {
    try {
      return parse_choice(file_.metadata(prefix_ + name).value_or(""), choices);
    } catch (const UsageError&) {
      refuse(name, fmt::format("one of {}", choices));
    }
  }

  template <class T>
  [[nodiscard]] T number(const std::string& name) const {
    const std::string text = file_.metadata(prefix_ + name).value_or("");
    T value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) refuse(name, "a number");
    return value;
  }

  [[nodiscard]] size_t width(const std::string& name) const {
    const auto value = number<size_t>(name);
    if (value == 0 || value > NpyMatrix::kMostColumns)
      refuse(name, "from 1 to " + with_commas(NpyMatrix::kMostColumns));
    return value;
  }

  [[nodiscard]] bool is_on(const std::string& name) const {
    return choice(name, "false|true") == 1;
  }

  /// Numbers between commas, of which none is above `last`.
  [[nodiscard]] std::vector<size_t> values(const std::string& name, size_t last) const {
    const std::string text = file_.metadata(prefix_ + name).value_or("");
    std::vector<size_t> found;
    const char* const end = text.data() + text.size();
    for (const char* next = text.data();; ++next) {
      const auto [stop, error] = std::from_chars(next, end, found.emplace_back());
      if (error != std::errc() || found.back() > last || (stop != end && *stop != ','))
        refuse(name, fmt::format("a list of values from 0 to {}", last));
      if (stop == end) return found;
      next = stop;
    }
  }

  [[nodiscard]] std::vector<float> vector(const std::string& name, size_t size) const {
    if (file_.shape(prefix_ + name) != std::vector<uint64_t>{size})
      refuse(name, fmt::format("a vector of {}", size));
    return file_.read(prefix_ + name);
  }

  [[nodiscard]] std::vector<float> optional_vector(const std::string& name, size_t size) const {
    return has(name) ? vector(name, size) : std::vector<float>();
  }

  [[nodiscard]] Linear linear(const std::string& name, size_t inputs,
                              const char* bias = nullptr) const {
    const auto shape = file_.shape(prefix_ + name).value_or(std::vector<uint64_t>());
    if (shape.size() != 2 || shape[1] != inputs || shape[0] == 0 ||
        shape[0] > NpyMatrix::kMostColumns)
      refuse(name, fmt::format("a matrix of {}", counted(inputs, "column", "columns")));
    return {inputs,
            shape[0],
            {file_.read(prefix_ + name), inputs},
            bias != nullptr ? optional_vector(bias, shape[0]) : std::vector<float>()};
  }

  [[noreturn]] void refuse(const std::string& name, const std::string& expected) const {
    throw InputError(
        fmt::format("{}: {}{} should be {}; write the model again with windrow.torch.save_model",
                    path_, prefix_, name, expected));
  }

 private:
  const Safetensors& file_;
  const std::string& path_;
  std::string prefix_;
};

void read_weighted(const ModelSection& section, Layer& layer) {
  layer.weighted = section.has("weighted") && section.is_on("weighted");
  if (layer.weighted && layer.aggregation != Aggregation::kSum)
    section.refuse("weighted", "false, except in a sum");
  layer.weighted = layer.weighted || layer.aggregation == Aggregation::kGcn;
}

void read_attention(const ModelSection& section, Layer& layer) {
  layer.heads = section.width("heads");
  if (layer.outputs % layer.heads != 0) section.refuse("heads", "a divisor of the layer's width");
  layer.parameter = section.number<float>("slope");
  layer.self_loops = section.is_on("self_loops");
  layer.source_attention = section.vector(
      layer.kind == Layer::Kind::kGat ? "source_attention" : "attention", layer.outputs);
}

/// For a layer with a matrix of its own.
void read_graph_layer(const ModelSection& section, Layer& layer) {
  layer.linear = section.linear("weight", layer.inputs);
  layer.outputs = layer.linear.outputs;
  if (layer.kind == Layer::Kind::kSage) {
    layer.aggregation = static_cast<Aggregation>(section.choice("aggregation", "sum|mean|max|min"));
    read_weighted(section, layer);
    if (section.has("root_weight")) layer.root = section.linear("root_weight", layer.inputs);
    if (layer.root && layer.root->outputs != layer.outputs)
      section.refuse("root_weight", "the shape of weight");
    if (section.has("project_weight"))
      layer.projection = section.linear("project_weight", layer.inputs, "project_bias");
    if (layer.projection && layer.projection->outputs != layer.inputs)
      section.refuse("project_weight", "square");
  } else if (layer.kind == Layer::Kind::kGat) {
    read_attention(section, layer);
    layer.target_attention = section.vector("target_attention", layer.outputs);
    if (!section.is_on("concat")) layer.outputs /= layer.heads;
  } else {
    layer.aggregation = Aggregation::kGcn;
    layer.weighted = true;
  }
  layer.bias = section.optional_vector("bias", layer.outputs);
}

/// Sets the values that the layer takes, and the width that follows from them.
void connect_layer(const ModelSection& section, const Model& earlier, Layer& layer) {
  using Kind = Layer::Kind;
  const size_t last = earlier.layers.size();
  layer.from = section.has("from") ? section.values("from", last) : std::vector{last};
  const size_t wanted = layer.kind == Kind::kConcat                              ? layer.from.size()
                        : layer.kind == Kind::kGated                             ? 3
                        : layer.kind == Kind::kGatv2 || layer.kind >= Kind::kAdd ? 2
                                                                                 : 1;
  if (layer.from.size() != wanted) section.refuse("from", counted(wanted, "value", "values"));
  layer.inputs = earlier.columns_of(layer.from[0]);
  for (const size_t value : layer.from) {
    const size_t columns = earlier.columns_of(value);
    layer.outputs =
        layer.kind == Kind::kConcat ? layer.outputs + columns : std::max(layer.outputs, columns);
  }
  for (const size_t value : layer.from) {
    const size_t columns = earlier.columns_of(value);
    if (layer.kind != Kind::kConcat && columns != layer.outputs && (columns > 1 || layer.gathers()))
      section.refuse("from", "values of one width");
  }
}

Layer read_layer(const ModelSection& section, const Model& earlier) {
  using Kind = Layer::Kind;
  Layer layer;
  layer.kind = static_cast<Kind>(section.choice("kind", kLayerNames));
  connect_layer(section, earlier, layer);
  const size_t inputs = layer.inputs;
  const auto is = [&](auto... kinds) { return ((layer.kind == kinds) || ...); };
  if (is(Kind::kGcn, Kind::kSage, Kind::kGat)) read_graph_layer(section, layer);
  if (is(Kind::kGatv2)) read_attention(section, layer);
  if (is(Kind::kPropagate, Kind::kByType, Kind::kPool)) {
    layer.aggregation = static_cast<Aggregation>(
        section.choice("aggregation", is(Kind::kPropagate) ? kAggregationNames : "sum|mean"));
  }
  if (is(Kind::kPropagate)) read_weighted(section, layer);
  if (is(Kind::kByType)) {
    layer.heads = section.width("types");
    layer.outputs *= layer.heads;
  }
  if (is(Kind::kSlice, Kind::kConstant)) layer.outputs = section.width("columns");
  if (is(Kind::kSlice)) {
    layer.first_column = section.number<size_t>("first");
    if (layer.outputs > inputs || layer.first_column > inputs - layer.outputs)
      section.refuse("first", "such that the slice lies within its input");
  }
  if (is(Kind::kPrelu, Kind::kConstant)) layer.factors = section.vector("weight", layer.outputs);
  if (is(Kind::kPower)) layer.parameter = section.number<float>("exponent");
  if (is(Kind::kLinear)) {
    layer.linear = section.linear("weight", inputs, "bias");
    layer.outputs = layer.linear.outputs;
  }
  if (is(Kind::kScale, Kind::kLayerNorm)) {
    layer.factors = section.vector("weight", inputs);
    layer.linear.bias = section.vector("bias", inputs);
  }
  if (is(Kind::kGin, Kind::kLayerNorm, Kind::kNormalize))
    layer.parameter = section.number<float>("eps");
  if (is(Kind::kLeakyRelu)) layer.parameter = section.number<float>("slope");
  if (is(Kind::kElu)) layer.parameter = section.number<float>("alpha");
  if (layer.outputs > NpyMatrix::kMostColumns)
    section.refuse("kind",
                   "a step of at most " + with_commas(NpyMatrix::kMostColumns) + " columns");
  return layer;
}

}  // namespace

void require_columns(const Model& model, size_t columns) {
  if (columns != model.inputs) {
    throw InputError(fmt::format(
        "{}: the model takes {} and the features have {}; pass those that it was trained on",
        model.name, counted(model.inputs, "column", "columns"), with_commas(columns)));
  }
}

void require_edge_types(const Model& model, const Manifest& graph) {
  for (const Layer& layer : model.layers) {
    if (layer.kind != Layer::Kind::kByType || graph.edge_types.size() <= layer.heads) continue;
    throw InputError(fmt::format(
        "{}: the model knows {} and the graph has {}; pass a graph with the types that it was "
        "trained on",
        model.name, counted(layer.heads, "edge type", "edge types"), graph.edge_types.size()));
  }
}

void check_weights(const Model& model, bool weighted, Progress& progress) {
  if (!model.was_unweighted || !weighted) return;
  progress.warn(model.name +
                ": its GCN layers got no weights in PyTorch, and here they use the graph's; pass " +
                switch_on("unweighted") + " for the same results");
}

std::shared_ptr<const Model> load_model(Workspace& workspace, const std::string& path) {
  const Safetensors file(workspace, path);
  const ModelSection head(file, path, "windrow");
  if (!head.has("version")) {
    throw InputError(path +
                     ": it has weights but not the order of their layers; write it with "
                     "windrow.torch.save_model");
  }
  if (const auto version = head.number<uint64_t>("version");
      version == 0 || version > kModelVersion) {
    throw InputError(fmt::format(
        "{}: the model has format version {}, and this Windrow reads 1 to {}; upgrade Windrow",
        path, version, kModelVersion));
  }
  // Twice, because each matrix is copied into panels, which are padded.
  const uint64_t bytes = 2 * file.values() * sizeof(float);
  workspace.memory.require(bytes, "the model " + path);
  workspace.memory.charge(bytes);
  const std::shared_ptr<Model> model(new Model{path, 0, {}}, [&workspace, bytes](Model* held) {
    delete held;
    workspace.memory.refund(bytes);
  });
  model->inputs = head.width("inputs");
  model->was_unweighted = head.has("weights") && !head.is_on("weights");
  for (size_t i = 0, layers = head.width("layers"); i < layers; ++i)
    model->layers.push_back(read_layer({file, path, std::to_string(i)}, *model));
  return model;
}

}  // namespace windrow
