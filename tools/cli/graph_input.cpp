#include "windrow/tools/cli/graph_input.h"

#include <fmt/core.h>

#include "windrow/base/text.h"
#include "windrow/storage/update/update.h"

namespace windrow::cli {

void report_sharding(Job& job, const ShardReport& report, const Manifest& graph) {
  for (const std::string& format : report.formats) job.progress.say(format);
  std::string kind = fmt::format("{}, {}", graph.directed ? "directed" : "undirected",
                                 graph.weighted ? "weighted" : "unweighted");
  if (graph.id_type == IdType::kText) kind += ", text ids";
  if (!graph.edge_types.empty())
    kind += ", " + counted(graph.edge_types.size(), "edge type", "edge types");
  job.progress.say(fmt::format(
      "read {} and {} ({}); {} merged, {} kept{}",
      counted(graph.whole_vertices(), "vertex", "vertices"), counted(graph.edges, "edge", "edges"),
      kind, counted(report.merged_repeats, "repeated edge", "repeated edges"),
      counted(graph.self_loops, "self-loop", "self-loops"),
      report.skipped_lines == 0
          ? ""
          : ", " + counted(report.skipped_lines, "bad line", "bad lines") + " skipped"));
  job.stats.set("input_edges", report.input_edges)
      .set("merged_repeats", report.merged_repeats)
      .set("skipped_lines", report.skipped_lines);
}

void refuse_input_options(const std::string& store, const InputOptions& input) {
  if (input.given_for_graph.empty()) return;
  throw UsageError(
      fmt::format("{} says how to read an edge list, and {} is a store; pass it to `windrow shard`",
                  input.given_for_graph, store));
}

std::unique_ptr<Store> open_graph(Job& job, const std::string& graph, const InputOptions& input) {
  if (graph != "-" && is_store_folder(*job.workspace.files, graph)) {
    refuse_input_options(graph, input);
    return std::make_unique<Store>(open_store(job.workspace, graph));
  }
  ShardOptions options = input.sharding;
  options.inputs = {graph};
  ScratchStoreBuilder builder(job.workspace);
  const ShardReport report = shard_into(job.workspace, options, builder);
  report_sharding(job, report, builder.manifest);
  return std::make_unique<Store>(builder);
}

}  // namespace windrow::cli
