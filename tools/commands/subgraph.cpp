#include "windrow/programs/structure/subgraph.h"

#include <fmt/core.h>

#include "windrow/base/text.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/input_options.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {
namespace {

struct SubgraphArguments {
  std::string store;
  std::string output;
  SideFile vertices;
  SubgraphOptions kept;
  JobOptions job;
};

void run_subgraph(SubgraphArguments& arguments) {
  if (arguments.output == "-") throw UsageError("a store is a folder; give -o its path");
  for (const std::string& input : {arguments.store, arguments.vertices.path})
    refuse_to_overwrite(input, arguments.job.stats);
  Job job(arguments.job);
  const Store store = open_store(job.workspace, arguments.store);
  store.require_whole();
  Engine engine(job.workspace, store);
  if (!arguments.vertices.path.empty()) {
    arguments.kept.vertices = [&](Frontier& listed) {
      add_listed_vertices(engine, arguments.vertices, listed);
    };
  }
  subgraph(engine, arguments.kept, arguments.output);
  const Manifest kept = Store(arguments.output).manifest();
  job.stats.set("vertices", kept.vertices).set("edges", kept.edges);
  job.progress.say(fmt::format(
      "wrote {}: {} of {} and {} of {}, in {:.1f} s", arguments.output, with_commas(kept.vertices),
      counted(store.manifest().vertices, "vertex", "vertices"), with_commas(kept.edges),
      counted(store.manifest().edges, "edge", "edges"), job.seconds()));
  job.finish();
}

}  // namespace

Command subgraph_command() {
  const auto arguments = std::make_shared<SubgraphArguments>();
  SubgraphOptions& kept = arguments->kept;
  Command command{"subgraph",
                  "Make a new store from a part of a store",
                  "  windrow subgraph graph -o giant --largest-component\n"
                  "  windrow subgraph graph -o dense --min-weight 0.5 --min-core 10\n"
                  "  windrow subgraph graph -o team --vertices staff.txt --types emails,calls",
                  {required(text("STORE", "STORE", "The store", arguments->store)),
                   required(text("-o,--output", "STORE", "The folder to write", arguments->output)),
                   flag("--force", "Replace a store that is already there", kept.replace)}};
  Option min_weight{"--min-weight", "W", "The edges of this weight or more",
                    [&kept](const std::string& value) { kept.min_weight = parse_real(value); }};
  Option types{"--types", "A,B", "The edges of these types", [&kept](const std::string& names) {
                 std::ranges::copy(split_at_commas(names), std::back_inserter(kept.types));
               }};
  types.sees_repeats = true;
  command.add({text("--vertices", "FILE", "The vertices in this file's first column",
                    arguments->vertices.path),
               types, min_weight,
               integer("--min-core", "The vertices with this core number or more", kept.min_core),
               flag("--largest-component", "The largest weakly connected component",
                    kept.largest_component)},
              "What to keep; each applies to what those above it have left");
  add_text_options(command, arguments->vertices.options);
  arguments->job.add_to(command);
  command.run = [arguments] { run_subgraph(*arguments); };
  return command;
}

}  // namespace windrow::cli
