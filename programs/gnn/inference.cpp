// Between two passes over the edges is one over the rows. It finishes a graph layer, applies the
// dense layers that follow, and prepares the next graph layer.
#include "windrow/programs/gnn/inference.h"

#include "windrow/base/sizes.h"
#include "windrow/programs/gnn/edge_program.h"
#include "windrow/programs/gnn/layers.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

using MatrixPointer = std::unique_ptr<VertexMatrix>;

/// A softmax over in-edges. The first pass finds each vertex's largest score, so that no weight
/// overflows in the second.
MatrixPointer attend(Engine& engine, const Layer& layer, const VertexMatrix& messages,
                     const VertexMatrix& own_scores) {
  const size_t heads = layer.heads;
  const size_t values = layer.linear.outputs;
  EdgeProgram program;
  program.self_loops = layer.self_loops;
  const auto sum = program.apply(Arithmetic::kAdd,
                                 {program.source(0, values, heads), program.target(0, 0, heads)});
  const auto leak =
      program.apply(Arithmetic::kMultiply, {sum, program.constant(layer.parameter, heads)});
  const auto score = program.apply(Arithmetic::kWhere, {sum, sum, leak});
  program.results = {score};
  program.reduction = Reduction::kMax;
  VertexMatrix tops(engine, {heads});
  program.run(engine, {&messages}, {&own_scores}, tops);

  const auto weight =
      program.apply(Arithmetic::kExp,
                    {program.apply(Arithmetic::kSubtract, {score, program.target(1, 0, heads)})});
  EdgeProgram::Columns head_of(values);
  for (size_t i = 0; i < values; ++i) head_of[i] = static_cast<uint32_t>(i / (values / heads));
  program.results = {program.apply(Arithmetic::kMultiply,
                                   {program.spread(weight, head_of), program.source(0, 0, values)}),
                     weight};
  program.reduction = Reduction::kSum;
  auto sums = std::make_unique<VertexMatrix>(engine, messages.shape());
  program.run(engine, {&messages}, {&own_scores, &tops}, *sums);
  return sums;
}

void pass_over_rows(Engine& engine, const DenseStage& stage,
                    const std::vector<const RowInput*>& inputs,
                    const std::vector<RowOutput*>& outputs) {
  size_t widest = inputs[0]->shape().columns;
  for (const Layer& layer : stage.applies) widest = std::max(widest, layer.outputs);
  for (const RowOutput* output : outputs) widest = std::max(widest, output->shape().columns);
  if (stage.finishes != nullptr) widest = std::max(widest, stage.finishes->outputs);
  const size_t most = std::max<size_t>(96 * kKiB / sizeof(float) / widest, 1);
  engine.workspace().progress->begin("dense layers", engine.placement().owned_count(),
                                     Progress::Unit::kVertices);
  map_rows(engine, inputs, outputs, [&](size_t count, auto from, auto to) {
    for (size_t first = 0; first < count; first += most) {
      const auto take = [&](size_t i) {
        Batch batch(std::min(most, count - first),
                    i < inputs.size() ? inputs[i]->shape().columns : 0);
        if (i < inputs.size()) {
          std::copy_n(reinterpret_cast<const float*>(from[i]) + first * batch.columns,
                      batch.values.size(), batch.values.begin());
        }
        return batch;
      };
      const Prepared made = stage.apply(take(0), take(1));
      for (size_t i = 0; i < outputs.size(); ++i) {
        const Batch& batch = i == 0 ? made.message : made.kept;
        std::ranges::copy(batch.values, reinterpret_cast<float*>(to[i]) + first * batch.columns);
      }
    }
  });
}

}  // namespace

void infer(Engine& engine, const Model& model, const RowInput& features, RowOutput& result) {
  require_columns(model, features.shape().columns);
  std::vector<const RowInput*> inputs{&features};
  MatrixPointer gathered;
  MatrixPointer kept;
  for (const DenseStage& stage : stages_of(model)) {
    if (stage.prepares == nullptr) return pass_over_rows(engine, stage, inputs, {&result});

    const Layer& layer = *stage.prepares;
    std::optional<Aggregator> aggregator;
    if (layer.kind != Layer::Kind::kGat)
      aggregator.emplace(engine, layer.aggregation, sizeof(float), layer.kind == Layer::Kind::kGcn);
    const Prepared shapes = prepare_layer(layer, {0, layer.inputs});
    MatrixPointer next_kept;
    if (shapes.kept.columns > 0)
      next_kept = std::make_unique<VertexMatrix>(engine, RowShape{shapes.kept.columns});
    const RowShape shape{shapes.message.columns};
    VertexMatrix messages(engine, shape, aggregator ? cheapest_panel(engine, shape, false) : 0);
    std::vector<RowOutput*> outputs{&messages};
    if (next_kept) outputs.push_back(next_kept.get());
    pass_over_rows(engine, stage, inputs, outputs);
    gathered.reset();
    kept = std::move(next_kept);

    engine.begin_step("aggregating", aggregator ? messages.panels() : 2);
    if (aggregator) {
      gathered = std::make_unique<VertexMatrix>(engine, shape, messages.panel_columns());
      aggregator->apply(messages, *gathered);
    } else {
      gathered = attend(engine, layer, messages, *kept);
    }
    inputs = {gathered.get()};
    if (kept) inputs.push_back(kept.get());
    ++engine.reader().log().iterations;
  }
}

BuiltinProgram gnn_program() {
  const auto path = std::make_shared<ProgramInput>();
  const auto input = std::make_shared<ProgramInput>();
  return {
      .name = "gnn",
      .family = Family::kFeatures,
      .summary = "The output of a trained GCN, GraphSAGE, GIN or GAT",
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
