// The programs on features, on the command line.
#include <fmt/core.h>

#include "windrow/engine/parts/dealt_rows.h"
#include "windrow/programs/gnn/aggregate.h"
#include "windrow/programs/gnn/inference.h"
#include "windrow/tools/program.h"

namespace windrow::cli {
namespace {

Option features_option(std::string& path) {
  return required(
      text("--features", "X.npy", "A row for each vertex, in ascending order of id", path));
}

/// `fill` writes the result to the output that it is given.
void write_result(Run& run, RowShape shape, const std::function<void(RowOutput&)>& fill) {
  run.write_vectors(
      shape, [&](const Run::AddVectors& add) { collect_rows(run.engine(), shape, fill, add); });
}

Program aggregate_program() {
  const auto options = std::make_shared<AggregateOptions>();
  const auto path = std::make_shared<std::string>();
  return {
      "aggregate",
      "Features combined over in-edges, for some hops",
      "  windrow run aggregate graph --features x.npy --op mean -o y.npy --memory 512M\n"
      "  windrow run aggregate graph --features x.npy --op gcn --hops 3 --keep-hops -o sign.npy\n"
      "  windrow run aggregate graph --features x.npy --op gcn --hops 10 --teleport 0.1 -o "
      "appnp.npy",
      {features_option(*path),
       choice("--op", kAggregationNames, "How to combine them (default: sum)",
              options->aggregation),
       integer("--hops", "Default: 1", options->hops),
       flag("--keep-hops", "Write the features and every hop, side by side", options->keep_hops),
       real("--teleport", "The share of the features in each hop's result (default: 0)",
            options->teleport)},
      [=](Run& run) {
        const auto features = open_rows(run.engine(), run.input_file(*path));
        const RowShape shape = options->result_for(features->shape());
        write_result(run, shape, [&](RowOutput& output) {
          aggregate(run.engine(), *features, *options, output);
          run.summarize(fmt::format("aggregated {} over {}",
                                    counted(features->shape().columns, "column", "columns"),
                                    counted(options->hops, "hop", "hops")));
        });
      },
      [options] { options->check(); }};
}

Program gnn_program() {
  const auto model_path = std::make_shared<std::string>();
  const auto path = std::make_shared<std::string>();
  return {"gnn",
          "The output of a trained GCN, GraphSAGE, GIN or GAT",
          "  windrow run gnn graph --model model.safetensors --features x.npy -o scores.npy",
          {required(text("--model", "FILE", "As windrow.torch.save_model writes it", *model_path)),
           features_option(*path)},
          [=](Run& run) {
            const auto model = load_model(run.job.workspace, run.shared_file(*model_path));
            const auto features = open_rows(run.engine(), run.input_file(*path), sizeof(float));
            write_result(run, {model->outputs()}, [&](RowOutput& output) {
              infer(run.engine(), *model, *features, output);
              run.summarize("ran " +
                            counted(run.engine().log().iterations, "graph layer", "graph layers"));
            });
          }};
}

}  // namespace

std::vector<Program> gnn_programs() { return {aggregate_program(), gnn_program()}; }

}  // namespace windrow::cli
