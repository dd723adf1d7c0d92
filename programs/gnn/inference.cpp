// Between two passes over the edges is one over the rows. It finishes a graph layer, applies the
// dense layers that follow, and prepares the next graph layer.
#include "windrow/programs/gnn/inference.h"

#include "windrow/base/sizes.h"
#include "windrow/engine/derived/typed_edges.h"
#include "windrow/programs/gnn/layer_passes.h"
#include "windrow/programs/gnn/stages.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// Adds up the rows that it is given, and then has that sum or mean as the row of each vertex.
class PooledRow final : public RowInput, public RowOutput {
 public:
  explicit PooledRow(size_t columns) : sums_(columns) {}

  [[nodiscard]] RowShape shape() const override { return {sums_.size()}; }

  void end_write(Bytes rows) override {
    for (const std::byte* next = rows.data(); next < rows.data() + rows.size();) {
      for (double& sum : sums_) sum += load<float>(std::exchange(next, next + sizeof(float)));
    }
  }

  /// Collective.
  void finish(const Engine& engine, bool averages) {
    for (const double own : sums_) {
      const double sum = engine.placement().combine(own, std::plus());
      row_.push_back(static_cast<float>(averages ? sum / engine.whole_vertex_count() : sum));
    }
  }

  const std::byte* read(const IdWindow& window, std::byte* /*staging*/,
                        std::byte* spare) const override {
    for (size_t i = 0; i < window.id_indexes.size(); ++i)
      std::ranges::copy(row_, reinterpret_cast<float*>(spare) + i * row_.size());
    return spare;
  }

 private:
  std::vector<double> sums_;
  std::vector<float> row_;
};

Batch batch_of(const std::byte* rows, RowShape shape, size_t first, size_t count) {
  Batch batch(count, shape.columns);
  with_value_type(shape.value_size, [&]<class T>(T) {
    std::copy_n(reinterpret_cast<const T*>(rows) + first * shape.columns, batch.values.size(),
                batch.values.begin());
  });
  return batch;
}

void pass_over_rows(Engine& engine, const DenseStage& stage,
                    const std::vector<const RowInput*>& inputs,
                    const std::vector<RowOutput*>& outputs) {
  const size_t most = std::max<size_t>(96 * kKiB / sizeof(float) / stage.widest, 1);
  engine.workspace().progress->begin("dense layers", engine.placement().owned_count(),
                                     Progress::Unit::kVertices);
  map_rows(engine, inputs, outputs, [&](size_t count, auto from, auto to) {
    for (size_t first = 0; first < count; first += most) {
      const size_t rows = std::min(most, count - first);
      const auto take = [&](size_t i) {
        return i < inputs.size() ? batch_of(from[i], inputs[i]->shape(), first, rows)
                                 : Batch(rows, 0);
      };
      const Prepared made = stage.apply(take(0), take(1));
      for (size_t i = 0; i < outputs.size(); ++i) {
        const Batch& batch = i == 0 ? made.message : made.kept;
        std::ranges::copy(batch.values, reinterpret_cast<float*>(to[i]) + first * batch.columns);
      }
    }
  });
}

/// The rows between two stages.
class Inference {
 public:
  Inference(Engine& engine, const RowInput& features) : engine_(engine), inputs_{&features} {}

  /// Runs a stage that is not the last, and then the layer that it prepares.
  void advance(const DenseStage& stage) {
    gathered_ = stage.prepares->kind == Layer::Kind::kPool ? pool(stage) : follow_edges(stage);
    inputs_ = {gathered_.get()};
    if (kept_) inputs_.push_back(kept_.get());
  }

  void finish(const DenseStage& stage, RowOutput& result) {
    pass_over_rows(engine_, stage, inputs_, {&result});
  }

 private:
  void prepare(const DenseStage& stage, RowOutput& messages) {
    std::unique_ptr<VertexMatrix> kept;
    std::vector<RowOutput*> outputs{&messages};
    if (stage.kept_columns > 0) {
      kept = std::make_unique<VertexMatrix>(engine_, RowShape{stage.kept_columns});
      outputs.push_back(kept.get());
    }
    pass_over_rows(engine_, stage, inputs_, outputs);
    gathered_.reset();
    kept_ = std::move(kept);
  }

  std::unique_ptr<RowInput> pool(const DenseStage& stage) {
    auto row = std::make_unique<PooledRow>(stage.message_columns);
    prepare(stage, *row);
    row->finish(engine_, stage.prepares->aggregation == Aggregation::kMean);
    return row;
  }

  std::unique_ptr<RowInput> follow_edges(const DenseStage& stage) {
    using Kind = Layer::Kind;
    const Layer& layer = *stage.prepares;
    ++engine_.reader().log().iterations;
    if (layer.kind == Kind::kByType && !typed_)
      typed_ = typed_in_edges(engine_, {engine_.graph(), false}, Access::kFetchAndScan);
    const bool is_plain =
        !layer.attends() && layer.kind != Kind::kGated && layer.kind != Kind::kByType;
    if (is_plain && (!aggregator_ || aggregated_ != std::pair(layer.aggregation, layer.weighted))) {
      aggregator_.emplace(engine_, layer.aggregation, sizeof(float), layer.weighted);
      aggregated_ = {layer.aggregation, layer.weighted};
    }
    const RowShape shape{stage.message_columns};
    VertexMatrix messages(engine_, shape, is_plain ? cheapest_panel(engine_, shape, false) : 0);
    prepare(stage, messages);

    engine_.begin_step("aggregating", is_plain ? messages.panels() : 0);
    if (layer.attends()) return attend(engine_, layer, messages, *kept_);
    if (layer.kind == Kind::kGated) return add_gated(engine_, layer, messages, *kept_);
    if (layer.kind == Kind::kByType) return add_by_type(*typed_, layer, messages);
    auto sums = std::make_unique<VertexMatrix>(engine_, shape, messages.panel_columns());
    aggregator_->apply(messages, *sums);
    return sums;
  }

  Engine& engine_;
  std::unique_ptr<Engine> typed_;
  std::optional<Aggregator> aggregator_;
  std::pair<Aggregation, bool> aggregated_;  // Its kind, and whether it uses weights.
  std::unique_ptr<RowInput> gathered_;
  std::unique_ptr<VertexMatrix> kept_;
  std::vector<const RowInput*> inputs_;
};

}  // namespace

void infer(Engine& engine, const Model& model, const RowInput& features, RowOutput& result) {
  require_columns(model, features.shape().columns);
  require_edge_types(model, engine.graph());
  Inference inference(engine, features);
  for (const DenseStage& stage : DenseStage::all_of(model))
    stage.prepares != nullptr ? inference.advance(stage) : inference.finish(stage, result);
}

BuiltinProgram gnn_program() {
  const auto path = std::make_shared<ProgramInput>();
  const auto input = std::make_shared<ProgramInput>();
  return {
      .name = "gnn",
      .family = Family::kFeatures,
      .summary = "The output of a trained graph neural network",
      .description = "The output row of a saved model for each vertex, computed a layer at a time.",
      .examples =
          "  windrow run gnn graph --model model.safetensors --features x.npy -o scores.npy",
      .options = {ProgramOption("model", "As windrow.torch.save_model writes it", *path,
                                InputKind::kFile)
                      .required()
                      .positional(),
                  features_option(*input, InputKind::kFloatFeatures)},
      .result = ResultKind::kMatrix,
      .columns = {},
      .memory = {.paged = true},
      .work = "As `aggregate`, for each graph layer",
      .on_ranks = OnRanks::kDivided,
      .run = [path, input](ProgramRun& run) {
        Engine& engine = run.engine();
        const auto model = load_model(engine.workspace(), run.shared_file(path->text));
        check_weights(*model, engine.weighted() && engine.placement().is_first_rank(),
                      *engine.workspace().progress);
        const auto features = run.features(*input, sizeof(float));
        run.write_matrix({model->outputs()}, [&](RowOutput& output) {
          infer(engine, *model, *features, output);
          run.summarize("ran " +
                        counted(engine.reader().log().iterations, "graph layer", "graph layers"));
        });
      }};
}

}  // namespace windrow
