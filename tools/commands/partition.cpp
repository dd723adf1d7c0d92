#include "windrow/storage/partition/partition.h"

#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/storage/input/features/feature_table.h"
#include "windrow/storage/partition/part_features.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

namespace {

void report_partition(Job& job, const Manifest& graph, const PartitionReport& report,
                      const std::string& folder, size_t parts) {
  std::string table = "part\tcore\thalo\tbytes\n";
  for (size_t part = 0; part < parts; ++part) {
    const Store store(part_folder(folder, part));
    const Membership& place = *store.manifest().membership;
    table += fmt::format("{}\t{}\t{}\t{}\n", part, place.core, place.halo, store.bytes());
  }
  job.progress.end();
  print(table + fmt::format("cut {} of {} ({:.2f}%), balance {:.3f}, replication {:.3f}\n",
                            with_commas(report.cut_edges), counted(graph.edges, "edge", "edges"),
                            100.0 * static_cast<double>(report.cut_edges) /
                                static_cast<double>(std::max<uint64_t>(graph.edges, 1)),
                            report.balance, report.replication));
  job.stats.set("edges", graph.edges)
      .set("cut_edges", report.cut_edges)
      .set("balance", report.balance)
      .set("replication", report.replication);
}

}  // namespace

Command partition_command() {
  struct Arguments {
    std::string store;
    std::string folder;
    std::string features;
    PartitionOptions partition;
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  Command command{
      "partition",
      "Split a store into parts, one for each machine",
      "  windrow partition graph --parts 4 -o parts\n  windrow run pagerank parts --local 4 -o "
      "ranks.tsv",
      {required(text("STORE", "STORE", "The store", arguments->store)),
       required(
           integer("--parts", "How many, up to 4,096", arguments->partition.parts, 1, kMostParts)),
       required(
           text("-o,--output", "DIR", "Gets the folders part-0, part-1...", arguments->folder)),
       choice("--method", kPartitionMethodNames, "Default: metis", arguments->partition.method),
       text("--features", "X.npy", "Give each part its rows, for `serve`", arguments->features),
       flag("--force", "Replace parts that are already there", arguments->partition.replace)}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    if (arguments->folder == "-") throw UsageError("parts are folders; give -o a path");
    refuse_to_overwrite(arguments->store, arguments->job.stats);
    refuse_to_overwrite(arguments->features, arguments->job.stats);
    Job job(arguments->job);
    const Store store = open_store(job.workspace, arguments->store);
    std::optional<PartFeatures> features;
    if (!arguments->features.empty())
      features.emplace(job.workspace, FeaturePath(job.workspace, store, arguments->features).npy,
                       store.manifest().vertices);
    const PartitionReport report =
        partition(job.workspace, store, arguments->partition, arguments->folder);
    for (size_t part = 0; features && part < arguments->partition.parts; ++part)
      features->write(Store(part_folder(arguments->folder, part)));
    report_partition(job, store.manifest(), report, arguments->folder, arguments->partition.parts);
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
