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
  const size_t values = gathered.columns - layer.heads;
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

void change_in_place(const Layer& layer, Batch& batch) {
  using Kind = Layer::Kind;
  const float k = layer.parameter;
  switch (layer.kind) {
    case Kind::kSilu:
      return each_value(batch, [](float x) { return x / (1 + std::exp(-x)); });
    case Kind::kPower:
      return each_value(batch, [k](float x) { return k == 2 ? x * x : std::pow(x, k); });
    case Kind::kPrelu:
      for (size_t i = 0; i < batch.rows; ++i) {
        std::ranges::transform(batch.row(i), layer.factors, batch.row(i).begin(),
                               [](float x, float slope) { return x > 0 ? x : slope * x; });
      }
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

/// An operand of one column counts for each column of the other.
template <class Function>
Batch combined(const Layer& layer, std::span<const Batch> operands, const Function& function) {
  const Batch& a = operands[0];
  const Batch& b = operands[1];
  Batch out(a.rows, layer.outputs);
  if (a.columns == b.columns) {
    std::ranges::transform(a.values, b.values, out.values.begin(), function);
    return out;
  }
  for (size_t i = 0; i < out.rows; ++i) {
    for (size_t k = 0; k < out.columns; ++k)
      out.row(i)[k] = function(a.row(i)[a.columns > 1 ? k : 0], b.row(i)[b.columns > 1 ? k : 0]);
  }
  return out;
}

bool has_matrix(const Layer& layer) {
  return layer.kind == Layer::Kind::kGcn || layer.kind == Layer::Kind::kSage;
}

}  // namespace

Batch Batch::slice(size_t first, size_t count) const {
  Batch part(rows, count);
  for (size_t i = 0; i < rows; ++i)
    std::ranges::copy(row(i).subspan(first, count), part.row(i).begin());
  return part;
}

Batch Batch::side_by_side(std::span<const Batch> parts) {
  size_t columns = 0;
  for (const Batch& part : parts) columns += part.columns;
  Batch all(parts[0].rows, columns);
  auto next = all.values.begin();
  for (size_t i = 0; i < all.rows; ++i) {
    for (const Batch& part : parts) next = std::ranges::copy(part.row(i), next).out;
  }
  return all;
}

Batch apply_layer(const Layer& layer, std::span<Batch> inputs) {
  using Kind = Layer::Kind;
  switch (layer.kind) {
    case Kind::kLinear:
      return times(layer.linear, inputs[0]);
    case Kind::kSlice:
      return inputs[0].slice(layer.first_column, layer.outputs);
    case Kind::kConcat:
      return Batch::side_by_side(inputs);
    case Kind::kAdd:
      return combined(layer, inputs, std::plus());
    case Kind::kMultiply:
      return combined(layer, inputs, std::multiplies());
    case Kind::kDivide:
      return combined(layer, inputs, std::divides());
    case Kind::kMaximum:
      return combined(layer, inputs,
                      [](float a, float b) { return a > b || std::isnan(a) ? a : b; });
    case Kind::kConstant: {
      Batch out(inputs[0].rows, layer.outputs);
      add_bias(layer.factors, out);
      return out;
    }
    default:
      change_in_place(layer, inputs[0]);
      return std::move(inputs[0]);
  }
}

Prepared prepare_layer(const Layer& layer, std::span<Batch> inputs) {
  using Kind = Layer::Kind;
  Batch& input = inputs[0];
  if (layer.kind == Kind::kGat) return prepare_attention(layer, input);
  if (layer.kind == Kind::kGatv2) return {std::move(input), std::move(inputs[1])};
  if (layer.kind == Kind::kGated)
    return {Batch::side_by_side(inputs.first(2)), std::move(inputs[2])};
  Batch kept = layer.root ? times(*layer.root, input) : Batch(input.rows, 0);
  if (layer.kind == Kind::kGin)
    each_value(kept = input, [scale = 1 + layer.parameter](float x) { return scale * x; });
  if (layer.projection) each_value(input = times(*layer.projection, input), rectified);
  if (has_matrix(layer) && multiplies_first(layer)) input = times(layer.linear, input);
  return {std::move(input), std::move(kept)};
}

GatherShape::GatherShape(const Layer& layer) {
  using Kind = Layer::Kind;
  std::vector inputs(layer.from.size(), Batch(0, layer.inputs));
  const Prepared prepared = prepare_layer(layer, inputs);
  message = prepared.message.columns;
  kept = prepared.kept.columns;
  own = layer.attends() || layer.kind == Kind::kGated ? kept : 0;
  values = layer.kind == Kind::kGat ? layer.linear.outputs
           : has_matrix(layer)      ? message
                                    : layer.outputs;
  gathered = values + (layer.attends() ? layer.heads : 0);
}

Batch finish_layer(const Layer& layer, Batch gathered, const Batch& kept) {
  if (layer.attends()) gathered = finish_attention(layer, gathered);
  if (has_matrix(layer) && !multiplies_first(layer)) gathered = times(layer.linear, gathered);
  for (size_t i = 0; i < gathered.rows && (layer.root || layer.kind == Layer::Kind::kGin); ++i)
    std::ranges::transform(gathered.row(i), kept.row(i), gathered.row(i).begin(), std::plus());
  add_bias(layer.bias, gathered);
  return gathered;
}

}  // namespace windrow
