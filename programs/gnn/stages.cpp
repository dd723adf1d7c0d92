#include "windrow/programs/gnn/stages.h"

#include <algorithm>

namespace windrow {

std::vector<DenseStage> DenseStage::all_of(const Model& model) {
  const size_t count = model.layers.size();
  const auto last_uses = std::make_shared<std::vector<size_t>>(count + 1);
  for (size_t layer = 0; layer < count; ++layer) {
    for (const size_t value : model.layers[layer].from) (*last_uses)[value] = layer;
  }
  std::vector<DenseStage> stages;
  for (size_t first = 0; first <= count; first = stages.back().end_ + 1) {
    DenseStage stage;
    stage.model_ = &model;
    stage.last_uses_ = last_uses;
    stage.first_ = stage.end_ = first;
    while (stage.end_ < count && !model.layers[stage.end_].gathers()) ++stage.end_;
    stage.message_columns = model.outputs();
    if (first > 0) {
      stage.carried_in_ = stages.back().carried_out_;
      stage.widest = GatherShape(model.layers[first - 1]).gathered + stages.back().kept_columns;
    }
    if (stage.end_ < count) {
      stage.prepares = &model.layers[stage.end_];
      const GatherShape shape(*stage.prepares);
      stage.message_columns = shape.message;
      stage.kept_columns = shape.kept;
    }
    std::vector<size_t> values = stage.carried_in_;
    for (size_t value = first; value <= stage.end_; ++value) values.push_back(value);
    for (const size_t value : values) {
      stage.widest = std::max(stage.widest, model.columns_of(value));
      if ((*last_uses)[value] <= stage.end_) continue;
      stage.carried_out_.push_back(value);
      stage.kept_columns += model.columns_of(value);
    }
    stage.widest = std::max(stage.widest, stage.message_columns + stage.kept_columns);
    stages.push_back(std::move(stage));
  }
  return stages;
}

Prepared DenseStage::apply(Batch batch, const Batch& kept) const {
  // Those that were carried in, and then those from `first_` on.
  std::vector<Batch> values(carried_in_.size() + end_ - first_ + 1);
  const auto value_at = [&](size_t value) -> Batch& {
    return values[value >= first_ ? carried_in_.size() + value - first_
                                  : static_cast<size_t>(std::ranges::find(carried_in_, value) -
                                                        carried_in_.begin())];
  };
  for (size_t i = carried_in_.size(), column = kept.columns; i-- > 0;) {
    const size_t columns = model_->columns_of(carried_in_[i]);
    values[i] = kept.slice(column -= columns, columns);
  }
  value_at(first_) = first_ == 0 ? std::move(batch)
                                 : finish_layer(model_->layers[first_ - 1], std::move(batch), kept);

  std::vector<Batch> inputs;
  const auto inputs_of = [&](size_t layer) {
    inputs.clear();
    const std::vector<size_t>& from = model_->layers[layer].from;
    for (auto value = from.begin(); value != from.end(); ++value) {
      const bool is_last =
          (*last_uses_)[*value] == layer && std::find(value + 1, from.end(), *value) == from.end();
      is_last ? inputs.push_back(std::move(value_at(*value))) : inputs.push_back(value_at(*value));
    }
    return std::span(inputs);
  };
  for (size_t layer = first_; layer < end_; ++layer)
    value_at(layer + 1) = apply_layer(model_->layers[layer], inputs_of(layer));
  if (prepares == nullptr) return {std::move(value_at(end_)), {}};

  Prepared prepared = prepare_layer(*prepares, inputs_of(end_));
  if (carried_out_.empty()) return prepared;
  inputs.clear();
  inputs.push_back(std::move(prepared.kept));
  for (const size_t value : carried_out_) inputs.push_back(std::move(value_at(value)));
  return {std::move(prepared.message), Batch::side_by_side(inputs)};
}

}  // namespace windrow
