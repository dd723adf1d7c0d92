// Each choice of vertices is a stage that copies a part of the graph before it. All but the last
// stage write to scratch files.
#include "windrow/programs/structure/subgraph.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/programs/analytics/kcore.h"
#include "windrow/programs/analytics/wcc.h"
#include "windrow/storage/store/write/folder_store_builder.h"
#include "windrow/storage/store/write/subgraph_writer.h"

namespace windrow {
namespace {

EdgeType edge_type_named(const Manifest& graph, const std::string& name) {
  const std::vector<std::string>& known = graph.edge_types;
  if (const auto found = std::ranges::find(known, name); found != known.end())
    return static_cast<EdgeType>(found - known.begin());
  if (known.empty())
    throw InputError("the graph's edges have no types; shard it with " + option("type-column") +
                     ", or leave out " + option("types"));
  const std::string guess = did_you_mean(name, known);
  throw InputError("the graph has no edge type " + excerpt(name) +
                   (guess.empty() ? "; `windrow info` lists its types" : printable(guess)));
}

EdgeChoice edge_choice(const Manifest& graph, const SubgraphOptions& options) {
  if (options.min_weight && std::isnan(*options.min_weight))
    throw UsageError(option("min-weight") + " must be a number");
  if (options.min_weight && !graph.weighted)
    throw InputError("the graph has no weights; shard it with a column of weights, or leave out " +
                     option("min-weight"));
  std::vector<EdgeType> types;
  for (const std::string& name : options.types) types.push_back(edge_type_named(graph, name));
  std::ranges::sort(types);
  types.erase(std::unique(types.begin(), types.end()), types.end());
  return {options.min_weight, types};
}

struct SubgraphStage {
  std::function<Frontier(Engine&)> vertices;
  EdgeChoice edges = {};
};

std::vector<SubgraphStage> plan_stages(const Manifest& graph, const SubgraphOptions& options) {
  std::vector<SubgraphStage> stages;
  if (options.vertices || options.min_weight || !options.types.empty()) {
    const auto listed = [&](Engine& engine) {
      Frontier vertices = engine.frontier();
      options.vertices ? options.vertices(vertices) : vertices.add_all();
      return vertices;
    };
    stages.push_back({listed, edge_choice(graph, options)});
  }
  if (options.min_core)
    stages.push_back({[&](Engine& engine) { return core_members(engine, *options.min_core); }});
  if (options.largest_component)
    stages.push_back({[](Engine& engine) { return largest_group(engine, wcc(engine)); }});
  if (stages.empty())
    throw UsageError(fmt::format("say what to keep, with {}, {}, {}, {} or {}", option("vertices"),
                                 option("types"), option("min-weight"), option("min-core"),
                                 switch_on("largest-component")));
  return stages;
}

void write_stage(Engine& engine, const SubgraphStage& stage, const Layout& layout,
                 StoreBuilder& builder) {
  const Selection vertices(engine.workspace().memory, stage.vertices(engine).words());
  engine.memory().release();
  write_subgraph(engine.workspace(), engine.reader().store(), vertices, stage.edges, layout,
                 builder);
}

}  // namespace

void subgraph(Engine& engine, const SubgraphOptions& options, const std::string& path) {
  Workspace& workspace = engine.workspace();
  engine.reader().store().require_whole();
  const std::vector<SubgraphStage> stages = plan_stages(engine.graph(), options);
  FolderStoreBuilder result(workspace, path, options.replace);
  const PreferTemp beside_store(workspace, path);
  std::optional<Store> so_far;
  for (const SubgraphStage& stage : stages) {
    ScratchStoreBuilder scratch(workspace);
    const bool is_last = &stage == &stages.back();
    std::optional<Engine> later;
    write_stage(so_far ? later.emplace(workspace, *so_far, engine.reader().options()) : engine,
                stage, options.layout, is_last ? static_cast<StoreBuilder&>(result) : scratch);
    later.reset();
    if (!is_last) so_far.emplace(scratch);
  }
  if (result.manifest.edges == 0 && engine.graph().edges > 0)
    workspace.progress->warn("the subgraph has no edge; ask for less if it should have some");
  result.publish();
}

}  // namespace windrow
