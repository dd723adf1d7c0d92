#include "windrow/tools/graph_input.h"

#include <fmt/core.h>

#include "windrow/base/text.h"
#include "windrow/storage/io/temporary_folder.h"

namespace windrow::cli {

void InputOptions::add_to(Command& command, const std::string& group) {
  const auto set_vertices = [this](const std::string& value) {
    if (value.find_first_not_of("0123456789") != std::string::npos) {
      sharding.vertex_file = value;
    } else {
      sharding.declared_vertices = parse_count(value, 0, kMostVertices);
    }
  };
  std::vector<Option> options{
      flag("--undirected", "Each edge goes both ways", sharding.undirected),
      flag("--weighted", "The third column is a weight", sharding.weighted),
      choice("--format", "text|binary32|binary64", "Text (default), or pairs of unsigned integers",
             sharding.format),
      {"--vertices", "N|FILE", "Also the vertices 0 to N-1, or those listed in FILE", set_vertices},
      choice("--repeats", "last|sum|min|max|keep",
             "The weight of a repeated edge (default: last), or keep each", sharding.repeats),
      choice("--order", "auto|degree|input",
             "Numbering inside the store; changes speed and size only", sharding.order),
      choice("--compress", "none|zstd", "A second layer of compression, for slow disks",
             sharding.zstd)};
  for (Option& option : options) {
    option.set = [this, name = option.names, set = option.set](const std::string& value) {
      given = name;
      set(value);
    };
  }
  command.add(std::move(options), group);
}

std::unique_ptr<Store> shard_and_report(Job& job, const ShardOptions& options,
                                        const std::string& path) {
  const ShardReport report = shard(job.workspace, options, path);
  auto store = std::make_unique<Store>(path);
  const Manifest& graph = store->manifest();
  job.progress.say(fmt::format(
      "read {} and {} ({}, {}); {} merged, {} kept", counted(graph.vertices, "vertex", "vertices"),
      counted(graph.edges, "edge", "edges"), graph.directed ? "directed" : "undirected",
      graph.weighted ? "weighted" : "unweighted",
      counted(report.merged_repeats, "repeated edge", "repeated edges"),
      counted(graph.self_loops, "self-loop", "self-loops")));
  job.stats.set("input_edges", report.input_edges).set("merged_repeats", report.merged_repeats);
  return store;
}

std::unique_ptr<Store> open_graph(Job& job, const std::string& graph, const InputOptions& input) {
  if (graph != "-" && job.workspace.files->kind(graph) == FileSystem::Kind::kFolder) {
    if (!input.given.empty()) {
      throw UsageError(fmt::format(
          "{} says how to read an edge list, and {} is a store; pass it to `windrow shard`",
          input.given, graph));
    }
    return std::make_unique<Store>(graph);
  }
  ShardOptions options = input.sharding;
  options.inputs = {graph};
  const TemporaryFolder folder(job.workspace.temp_folder());
  return shard_and_report(job, options, folder.path());
}

}  // namespace windrow::cli
