#include "windrow/programs/gnn/layers.h"

#include <cmath>
#include <numbers>
#include <numeric>

#include "windrow/programs/gnn/dense.h"

namespace windrow {
namespace {

void add_bias(const std::vector<float>& bias, Batch& batch) {
  for (size_t i = 0; i < batch.rows && !bias.empty(); ++i)
    std::ranges::transform(batch.row(i), bias, batch.row(i).begin(), std::plus());
}

Batch times(const Linear& linear, const Batch& batch) {
  Batch out(batch.rows, linear.outputs);
  linear.weight.multiply(batch.values.data(), batch.rows, out.values.data());
  add_bias(linear.bias, out);
  return out;
}

template <class Function>
void each_value(Batch& batch, const Function& function) {
  for (float& value : batch.values) value = function(value);
}

float rectified(float x) { return x < 0 ? 0 : x; }

void normalize_row(const Layer& layer, std::span<float> row) {
  using Kind = Layer::Kind;
  const auto sum_of = [&](const auto& term) {
    return std::transform_reduce(row.begin(), row.end(), 0.0, std::plus(), term);
  };
  const auto set = [&](const auto& function) {
    for (float& value : row) value = static_cast<float>(function(value));
  };
  if (layer.kind == Kind::kNormalize) {
    const double norm =
        std::max<double>(std::sqrt(sum_of([](double x) { return x * x; })), layer.parameter);
    return set([&](double x) { return x / norm; });
  }
  if (layer.kind == Kind::kSoftmax || layer.kind == Kind::kLogSoftmax) {
    const double top = *std::ranges::max_element(row);
    const double shift = top + std::log(sum_of([&](double x) { return std::exp(x - top); }));
    return set(
        [&](double x) { return layer.kind == Kind::kSoftmax ? std::exp(x - shift) : x - shift; });
  }
  if (layer.kind == Kind::kLayerNorm) {
    const auto size = static_cast<double>(row.size());
    const double mean = sum_of([](double x) { return x; }) / size;
    const double variance = sum_of([&](double x) { return (x - mean) * (x - mean); }) / size;
    set([&, spread = std::sqrt(variance + layer.parameter)](double x) {
      return (x - mean) / spread;
    });
  }
  for (size_t i = 0; i < row.size(); ++i) row[i] = row[i] * layer.factors[i] + layer.linear.bias[i];
}

/// A sum commutes with the layer's matrix, so the narrower of its two sides travels.
bool multiplies_first(const Layer& layer) {
  return layer.aggregation != Aggregation::kMax && layer.aggregation != Aggregation::kMin &&
         layer.outputs <= layer.inputs;
}

Prepared prepare_attention(const Layer& layer, const Batch& input) {
  const Batch values = times(layer.linear, input);
  const size_t width = values.columns / layer.heads;
  Prepared prepared{{input.rows, values.columns + layer.heads}, {input.rows, layer.heads}};
  for (size_t i = 0; i < input.rows; ++i) {
    std::ranges::copy(values.row(i), prepared.message.row(i).begin());
    for (size_t head = 0; head < layer.heads; ++head) {
      const float* first = &values.row(i)[head * width];
      prepared.message.row(i)[values.columns + head] =
          std::inner_product(first, first + width, &layer.source_attention[head * width], 0.0F);
      prepared.kept.row(i)[head] =
          std::inner_product(first, first + width, &layer.target_attention[head * width], 0.0F);
    }
  }
  return prepared;
}

Batch finish_attention(const Layer& layer, const Batch& gathered) {
  const size_t values = layer.linear.outputs;
  const size_t width = values / layer.heads;
  const auto share = static_cast<float>(layer.outputs) / static_cast<float>(values);
  Batch out(gathered.rows, layer.outputs);
  for (size_t i = 0; i < out.rows; ++i) {
    for (size_t head = 0; head < layer.heads; ++head) {
      const float total = gathered.row(i)[values + head];
      float* to = &out.row(i)[head * width % layer.outputs];
      for (size_t k = 0; k < width && total != 0; ++k)
        to[k] += gathered.row(i)[head * width + k] * (share / total);
    }
  }
  return out;
}

}  // namespace

void apply_layer(const Layer& layer, Batch& batch) {
  using Kind = Layer::Kind;
  const float k = layer.parameter;
  switch (layer.kind) {
    case Kind::kLinear:
      batch = times(layer.linear, batch);
      return;
    case Kind::kRelu:
      return each_value(batch, [](float x) { return rectified(x); });
    case Kind::kLeakyRelu:
      return each_value(batch, [k](float x) { return x > 0 ? x : k * x; });
    case Kind::kElu:
      return each_value(batch, [k](float x) { return x > 0 ? x : k * std::expm1(x); });
    case Kind::kGelu:
      return each_value(
          batch, [](float x) { return x * std::erfc(-x / std::numbers::sqrt2_v<float>) / 2; });
    case Kind::kTanh:
      return each_value(batch, [](float x) { return std::tanh(x); });
    case Kind::kSigmoid:
      return each_value(batch, [](float x) { return 1 / (1 + std::exp(-x)); });
    default:
      for (size_t i = 0; i < batch.rows; ++i) normalize_row(layer, batch.row(i));
  }
}

Prepared prepare_layer(const Layer& layer, const Batch& input) {
  if (layer.kind == Layer::Kind::kGat) return prepare_attention(layer, input);
  if (layer.kind == Layer::Kind::kGin) {
    Prepared prepared{input, input};
    each_value(prepared.kept, [scale = 1 + layer.parameter](float x) { return scale * x; });
    return prepared;
  }
  Batch kept = layer.root ? times(*layer.root, input) : Batch(input.rows, 0);
  std::optional<Batch> projected;
  if (layer.projection) each_value(projected.emplace(times(*layer.projection, input)), rectified);
  const Batch& sent = projected ? *projected : input;
  return {multiplies_first(layer) ? times(layer.linear, sent) : sent, std::move(kept)};
}

Batch finish_layer(const Layer& layer, Batch gathered, const Batch& kept) {
  if (layer.kind == Layer::Kind::kGat) {
    gathered = finish_attention(layer, gathered);
  } else {
    if (layer.kind != Layer::Kind::kGin && !multiplies_first(layer))
      gathered = times(layer.linear, gathered);
    std::ranges::transform(kept.values, gathered.values, gathered.values.begin(), std::plus());
  }
  add_bias(layer.bias, gathered);
  return gathered;
}

Prepared DenseStage::apply(Batch batch, const Batch& kept) const {
  if (finishes != nullptr) batch = finish_layer(*finishes, std::move(batch), kept);
  for (const Layer& layer : applies) apply_layer(layer, batch);
  return prepares != nullptr ? prepare_layer(*prepares, batch) : Prepared{std::move(batch), {0, 0}};
}

std::vector<DenseStage> stages_of(const Model& model) {
  std::vector<DenseStage> stages;
  for (auto first = model.layers.begin();;) {
    const auto next = std::find_if(first, model.layers.end(), std::mem_fn(&Layer::uses_edges));
    stages.push_back({stages.empty() ? nullptr : stages.back().prepares,
                      {first, next},
                      next == model.layers.end() ? nullptr : &*next});
    if (next == model.layers.end()) return stages;
    first = next + 1;
  }
}

}  // namespace windrow
