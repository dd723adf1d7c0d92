#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/tools/cli/graph_input.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

Command shard_command() {
  struct Arguments {
    std::string store;
    InputOptions input;
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  ShardOptions& sharding = arguments->input.sharding;
  Command command{
      "shard",
      "Turn edge lists into a store",
      "  windrow shard edges.txt -o graph\n"
      "  windrow shard payments.csv.xz -o graph --columns payer,payee,amount\n"
      "  windrow shard part-*.txt.gz -o graph --undirected --memory 512M\n"
      "  windrow generate kronecker --scale 20 | windrow shard - -o k20",
      {{"INPUT", "INPUT", "Files or folders, compressed or not; - is standard input",
        [&sharding](const std::string& path) { sharding.inputs.push_back(path); }, true, true},
       required(text("-o,--output", "STORE", "The folder to write", arguments->store)),
       flag("--force", "Replace a store that is already there", sharding.replace)}};
  arguments->input.add_to(command, "Input");
  arguments->job.add_to(command);
  command.run = [arguments] {
    if (arguments->store == "-") throw UsageError("a store is a folder; give -o its path");
    for (const std::string& input : arguments->input.sharding.inputs)
      refuse_to_overwrite(input, arguments->job.stats);
    Job job(arguments->job);
    const ShardReport report = shard(job.workspace, arguments->input.sharding, arguments->store);
    const Store store(arguments->store);
    report_sharding(job, report, store.manifest());
    job.progress.say(fmt::format("wrote {}: {}, {}, in {:.1f} s", store.path(),
                                 counted(store.manifest().shards.size(), "shard", "shards"),
                                 format_size(store.bytes()), job.seconds()));
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
