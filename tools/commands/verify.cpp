#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

Command verify_command() {
  struct Arguments {
    std::string store;
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  Command command{"verify",
                  "Check every byte of a store",
                  "  windrow verify graph",
                  {required(text("STORE", "STORE", "The store", arguments->store))}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    Job job(arguments->job);
    const uint64_t bytes = verify_with_log(job.workspace, arguments->store);
    job.progress.say(fmt::format("{}: intact, {} checked", arguments->store, format_size(bytes)));
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
