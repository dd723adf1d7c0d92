#include <fmt/core.h>

#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

Command compact_command() {
  struct Arguments {
    std::string store;
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  Command command{"compact",
                  "Fold a store's pending changes in",
                  "  windrow compact graph --memory 512M",
                  {required(text("STORE", "STORE", "The store", arguments->store))}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    refuse_to_overwrite(arguments->store, arguments->job.stats);
    Job job(arguments->job);
    const bool compacted = compact(job.workspace, arguments->store);
    job.progress.say(compacted
                         ? fmt::format("compacted {} in {:.1f} s", arguments->store, job.seconds())
                         : arguments->store + " has no pending changes");
    job.stats.set("compacted", compacted);
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
