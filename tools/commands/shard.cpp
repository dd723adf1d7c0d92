#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/engine/sharding/part_sharder.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/tools/cli/graph_input.h"
#include "windrow/tools/cli/ranks.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

namespace {

struct ShardArguments {
  std::string store;
  InputOptions input;
  JobOptions job;
  RankOptions ranks;
};

void report_store(Job& job, const ShardReport& report, const Store& store,
                  const std::string& more = "") {
  report_sharding(job, report, store.manifest());
  job.progress.say(fmt::format("wrote {}: {}, {}, in {:.1f} s{}", store.path(),
                               counted(store.manifest().shards.size(), "shard", "shards"),
                               format_size(store.bytes()), job.seconds(), more));
}

/// The options that must be the same on all ranks.
std::string shared_options(const ShardOptions& options) {
  const ReadOptions& reading = options.reading;
  return fmt::format("shard, repeats {}, order {}, {} declared vertices{}{}{}{}",
                     kRepeatsNames[static_cast<size_t>(options.repeats)],
                     choice_at(kOrderNames, static_cast<size_t>(options.order)),
                     options.declared_vertices, options.undirected ? ", undirected" : "",
                     reading.weighted ? ", weighted" : "", reading.bipartite ? ", bipartite" : "",
                     options.zstd ? ", zstd" : "");
}

void shard_on_rank(const ShardArguments& arguments, Rank& rank) {
  Job job(rank.adapt(arguments.job));
  ShardOptions options = arguments.input.sharding;
  const auto cluster = rank.connect(job.workspace, shared_options(options));
  work_in(cluster.get(), [&] {
    FileSystem& files = *job.workspace.files;
    const auto is_pipe = [&](const std::string& path) {
      return path == "-" || files.kind(path) == FileSystem::Kind::kOther;
    };
    bool own_files = std::ranges::any_of(options.inputs, names_rank);
    if (!own_files && arguments.ranks.network.peers.empty() &&
        (std::ranges::any_of(options.inputs, is_pipe) || is_pipe(options.vertex_file))) {
      job.progress.note("a pipe cannot be divided, so rank 0 reads all of the input");
      if (rank.number() > 0) options.inputs.clear();
      if (rank.number() > 0) options.vertex_file.clear();
      own_files = true;
    }
    for (std::string& input : options.inputs) input = with_rank(input, rank.number());
    options.vertex_file = with_rank(options.vertex_file, rank.number());
    const ShardReport report =
        shard_part(job.workspace, *cluster, options, own_files, arguments.store);
    report_store(job, report, Store(part_folder(arguments.store, rank.number())),
                 fmt::format("; it is one of {}", counted(cluster->size(), "part", "parts")));
    report_ranks(job, *cluster);
    job.finish();
  });
}

}  // namespace

Command shard_command() {
  const auto arguments = std::make_shared<ShardArguments>();
  ShardOptions& sharding = arguments->input.sharding;
  Command command{
      "shard",
      "Turn edge lists into a store",
      "  windrow shard edges.txt -o graph\n"
      "  windrow shard payments.csv.xz -o graph --columns payer,payee,amount\n"
      "  windrow shard part-*.txt.gz -o graph --undirected --memory 512M\n"
      "  windrow shard edges.txt -o parts --local 4\n"
      "  windrow generate kronecker --scale 20 | windrow shard - -o k20",
      {{"INPUT", "INPUT", "Files or folders, compressed or not; - is standard input",
        [&sharding](const std::string& path) { sharding.inputs.push_back(path); }, true, true},
       required(text("-o,--output", "STORE", "The folder to write", arguments->store)),
       flag("--force", "Replace a store that is already there", sharding.replace)}};
  arguments->input.add_to(command, "Input");
  arguments->job.add_to(command);
  arguments->ranks.add_to(command, "Several machines, each of which writes a part");
  command.run = [arguments] {
    if (arguments->store == "-") throw UsageError("a store is a folder; give -o its path");
    for (const std::string& input : arguments->input.sharding.inputs)
      refuse_to_overwrite(input, arguments->job.stats);
    arguments->ranks.check();
    if (arguments->ranks.given()) {
      Rank rank(arguments->ranks, std::nullopt);
      return rank.run([&] { shard_on_rank(*arguments, rank); });
    }
    Job job(arguments->job);
    const ShardReport report = shard(job.workspace, arguments->input.sharding, arguments->store);
    report_store(job, report, Store(arguments->store));
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
