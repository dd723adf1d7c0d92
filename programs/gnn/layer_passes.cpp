#include "windrow/programs/gnn/layer_passes.h"

#include "windrow/engine/distributed/collectives.h"
#include "windrow/programs/gnn/edge_program.h"

namespace windrow {
namespace {

EdgeProgram::Value leaky(EdgeProgram& program, EdgeProgram::Value value, size_t columns,
                         float slope) {
  const auto leak = program.apply(Arithmetic::kMultiply, {value, program.constant(slope, columns)});
  return program.apply(Arithmetic::kWhere, {value, value, leak});
}

}  // namespace

// The first pass finds each vertex's largest score, so that no weight overflows in the second.
std::unique_ptr<VertexMatrix> attend(Engine& engine, const Layer& layer,
                                     const VertexMatrix& messages, const VertexMatrix& kept) {
  const GatherShape shape(layer);
  const size_t heads = layer.heads;
  const size_t values = shape.values;
  EdgeProgram::Columns head_of(values);
  for (size_t i = 0; i < values; ++i) head_of[i] = static_cast<uint32_t>(i / (values / heads));
  EdgeProgram program;
  program.self_loops = layer.self_loops;
  const auto sum = program.apply(
      Arithmetic::kAdd,
      {program.source(0, shape.message - shape.own, shape.own), program.target(0, 0, shape.own)});
  auto score = leaky(program, sum, shape.own, layer.parameter);
  if (layer.kind == Layer::Kind::kGatv2) {
    score = program.fold(
        program.apply(Arithmetic::kMultiply, {score, program.constants(layer.source_attention)}),
        head_of, heads);
  }
  program.results = {score};
  program.reduction = Reduction::kMax;
  VertexMatrix tops(engine, {heads});
  program.run(engine, {&messages}, {&kept}, tops);

  const auto weight =
      program.apply(Arithmetic::kExp,
                    {program.apply(Arithmetic::kSubtract, {score, program.target(1, 0, heads)})});
  program.results = {program.apply(Arithmetic::kMultiply,
                                   {program.spread(weight, head_of), program.source(0, 0, values)}),
                     weight};
  program.reduction = Reduction::kSum;
  auto sums = std::make_unique<VertexMatrix>(engine, RowShape{shape.gathered});
  program.run(engine, {&messages}, {&kept, &tops}, *sums);
  return sums;
}

std::unique_ptr<VertexMatrix> add_gated(Engine& engine, const Layer& layer,
                                        const VertexMatrix& messages, const VertexMatrix& kept) {
  const size_t columns = layer.outputs;
  EdgeProgram program;
  const auto gate = program.apply(
      Arithmetic::kSigmoid, {program.apply(Arithmetic::kAdd, {program.source(0, columns, columns),
                                                              program.target(0, 0, columns)})});
  program.results = {program.apply(Arithmetic::kMultiply, {gate, program.source(0, 0, columns)})};
  auto sums = std::make_unique<VertexMatrix>(engine, RowShape{columns});
  program.run(engine, {&messages}, {&kept}, *sums);
  return sums;
}

// A panel of the result has as many types as the budget allows.
std::unique_ptr<VertexMatrix> add_by_type(Engine& typed, const Layer& layer,
                                          const VertexMatrix& messages) {
  const size_t width = layer.inputs;
  const size_t widest = typed.reader().widest_interval();
  const uint64_t for_type = typed.workers() * widest * (width + 1) * sizeof(double);
  const size_t types = least_over_ranks(
      typed,
      std::clamp<uint64_t>(typed.memory().grant({Priority::kMajor}) / for_type, 1, layer.heads));
  auto sums =
      std::make_unique<VertexMatrix>(typed, RowShape{layer.outputs, sizeof(double)}, types * width);
  // A mean takes the number of each type's edges, which a pass over ones gives.
  std::optional<VertexMatrix> counts;
  const auto run = [&](size_t columns, VertexMatrix& result, RowGather pass) {
    pass.weights = true;
    pass.begin = [](const RowTile& tile) {
      clear_sums(Reduction::kSum, tile.sums, tile.at.targets.size() * tile.columns, sizeof(double));
    };
    pass.edges = [&, first_of = result.panel_columns()](const RowTile& tile,
                                                        const EdgeBlock& block) {
      for (size_t i = 0; i < block.sources.size(); ++i) {
        const size_t column =
            static_cast<size_t>(block.weights[i]) * columns - tile.panel * first_of;
        if (column >= tile.columns) continue;
        double* const to =
            reinterpret_cast<double*>(tile.sums) + block.targets[i] * tile.columns + column;
        if (tile.sources.empty()) {
          ++*to;
          continue;
        }
        const float* const from = tile.sources[0].row<float>(block.sources[i]);
        for (size_t k = 0; k < columns; ++k) to[k] += from[k];
      }
    };
    pass.run(typed, result);
  };
  RowGather pass{.sources = {&messages}};
  if (layer.aggregation == Aggregation::kMean) {
    run(1, counts.emplace(typed, RowShape{layer.heads, sizeof(double)}, types), {});
    pass.targets = {&*counts};
    pass.end = [width](const RowTile& tile) {
      auto* next = reinterpret_cast<double*>(tile.sums);
      for (Vertex vertex = tile.at.targets.begin; vertex < tile.at.targets.end; ++vertex) {
        for (size_t k = 0; k < tile.columns; ++k)
          *next++ /= std::max(tile.targets[0].row<double>(vertex)[k / width], 1.0);
      }
    };
  }
  run(width, *sums, pass);
  return sums;
}

}  // namespace windrow
