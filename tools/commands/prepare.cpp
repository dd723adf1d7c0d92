#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

Command prepare_command() {
  struct Arguments {
    std::string store;
    std::array<bool, kPreparedNames.size()> wanted{};
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  Command command{
      "prepare",
      "Keep the undirected or reversed graph, so that programs need not sort it",
      "  windrow prepare graph --undirected --reversed",
      {required(text("STORE", "STORE", "The store", arguments->store)),
       flag("--undirected", "For kcore, louvain, leiden, similar and common-neighbors",
            arguments->wanted[0]),
       flag("--reversed", "For cdlp, hits, closeness, fastrp and --target, among others",
            arguments->wanted[1])}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    if (std::ranges::count(arguments->wanted, true) == 0)
      throw UsageError("pass --undirected, --reversed or both");
    refuse_to_overwrite(arguments->store, arguments->job.stats);
    Job job(arguments->job);
    for (size_t kind = 0; kind < kPreparedNames.size(); ++kind) {
      if (!arguments->wanted[kind]) continue;
      const auto bytes = prepare(job.workspace, arguments->store, static_cast<PreparedKind>(kind));
      job.progress.say(bytes ? fmt::format("prepared the {} graph: {}", kPreparedNames[kind],
                                           format_size(*bytes))
                             : fmt::format("{} is undirected, so it needs no {} copy",
                                           arguments->store, kPreparedNames[kind]));
    }
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
