#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/bench/throughput.h"
#include "windrow/compression/byte_rle.h"
#include "windrow/storage/input/generator.h"
#include "windrow/storage/io/temporary_folder.h"
#include "windrow/storage/sharder/sharder.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"
#include "windrow/tools/page/store_page.h"

namespace windrow::cli {
namespace {

constexpr double kMegabyte = 1e6;

struct BenchArguments {
  std::string path = ".";
  bool json = false;
  bool html = false;
  std::string output = "-";
  double seconds = 0.5;
  std::optional<uint64_t> size;
  unsigned scale = 22;
  JobOptions job;
};

Store make_store(Job& job, unsigned scale) {
  const TemporaryFolder folder(job.workspace.temp_folder());
  ShardOptions options;
  options.inputs = {folder / "edges"};
  options.reading.format = InputFormat::kBinary32;
  OutputFile edges(job.workspace, options.inputs[0]);
  generate_edges(job.workspace, {.scale = scale, .format = options.reading.format}, edges);
  edges.commit();
  shard(job.workspace, options, folder / "store");
  return Store(folder / "store");
}

std::string as_json(const std::string& graph, const Throughput& results) {
  std::vector<Report> reads;
  for (const auto& [pattern, rate] : results.reads) {
    Report& row = reads.emplace_back();
    row.set("pattern", pattern.random ? "random" : "sequential")
        .set("backend", pattern.uring ? "io_uring" : "pread")
        .set("direct", pattern.direct)
        .set("depth", pattern.depth)
        .set("request_bytes", pattern.request_size)
        .set("available", rate.has_value());
    if (rate)
      row.set("bytes_per_second", *rate)
          .set("reads_per_second", *rate / static_cast<double>(pattern.request_size));
  }
  const auto pass = [&](double seconds) {
    return Report()
        .set("seconds", seconds)
        .set("edges_per_second", results.edge_rate(seconds))
        .set("bytes_per_second", results.byte_rate(seconds));
  };
  return Report()
      .set("graph", graph)
      .set("edges", results.edges)
      .set("simd", rle::simd_target())
      .set("test_file_bytes", results.file_size)
      .set("reads", reads)
      .set("disk_bytes_per_second", results.disk_rate())
      .set("cached_share", results.passes.cached_share)
      .set("decode", pass(results.passes.decode))
      .set("pagerank_cached", pass(results.passes.pagerank_cached))
      .set("pagerank_streamed", pass(results.passes.pagerank_streamed))
      .set("share_of_disk", results.share_of_disk())
      .set("bottleneck", results.disk_bound() ? "disk" : "processor")
      .json();
}

std::string as_table(const std::string& graph, const Throughput& results) {
  std::string table = fmt::format("Reads of a {} file\n{:<18}{:<10}{:<10}{:>6}{:>10}{:>12}\n",
                                  format_size(results.file_size), "pattern", "mode", "backend",
                                  "depth", "MB/s", "reads/s");
  for (const auto& [pattern, rate] : results.reads) {
    table +=
        fmt::format("{:<18}{:<10}{:<10}{:>6}", pattern.random ? "random 4 KiB" : "sequential 1 MiB",
                    pattern.direct ? "direct" : "buffered", pattern.uring ? "io_uring" : "pread",
                    pattern.depth);
    table += rate ? fmt::format("{:>10.0f}{:>12.0f}\n", *rate / kMegabyte,
                                *rate / static_cast<double>(pattern.request_size))
                  : "   not available here\n";
  }
  const PassTimes& passes = results.passes;
  table +=
      fmt::format("\nOne pass over {} ({} edges, {}), decoding with {}\n{:<34}{:>10}{:>10}{:>12}\n",
                  printable(graph), with_commas(results.edges), format_size(passes.bytes),
                  rle::simd_target(), "pass", "seconds", "MB/s", "M edges/s");
  const auto row = [&](const std::string& name, double seconds) {
    table += fmt::format("{:<34}{:>10.4f}{:>10.0f}{:>12.0f}\n", name, seconds,
                         results.byte_rate(seconds) / kMegabyte, results.edge_rate(seconds) / 1e6);
  };
  row("decode alone", passes.decode);
  row(fmt::format("PageRank, {:.0f}% cached", 100 * passes.cached_share), passes.pagerank_cached);
  row(fmt::format("PageRank, {} {}", passes.streamed_io.direct ? "direct" : "buffered",
                  passes.streamed_io.backend),
      passes.pagerank_streamed);
  return table +
         fmt::format(
             "\nPageRank reads at {:.0f}% of the disk's {:.0f} MB/s. The bottleneck is the {}.\n",
             100 * results.share_of_disk(), results.disk_rate() / kMegabyte,
             results.disk_bound() ? "disk" : "processor");
}

void run_bench(const BenchArguments& arguments) {
  Job job(arguments.job);
  Workspace& workspace = job.workspace;
  if (workspace.files->kind(arguments.path) != FileSystem::Kind::kFolder)
    throw Error(arguments.path + ": not a folder; name a store, or a folder on the disk to test");
  const bool is_store = read_manifest_text(*workspace.files, arguments.path).has_value();
  if (is_store) refuse_to_overwrite(arguments.path, arguments.output);
  OutputFile output(workspace, arguments.output);
  const PreferTemp on_that_disk(workspace, arguments.path);
  const Store store =
      is_store ? open_store(workspace, arguments.path) : make_store(job, arguments.scale);
  store.require_whole();
  if (store.manifest().edges == 0)
    throw Error(arguments.path + ": the store has no edges to read; name a folder instead");

  const std::string graph =
      is_store ? arguments.path : fmt::format("Kronecker graph of scale {}", arguments.scale);
  const Throughput results = measure_throughput(
      workspace, store,
      {arguments.seconds, arguments.size.value_or(256 * kMiB), arguments.job.io.mode});
  const std::string text = arguments.html   ? store_page(workspace, graph, store, results)
                           : arguments.json ? as_json(graph, results)
                                            : as_table(graph, results);
  job.record(results.passes.streamed_io);
  job.finish();
  output.write(text);
  output.commit();
}

}  // namespace

Command bench_command() {
  const auto arguments = std::make_shared<BenchArguments>();
  Command command{
      "bench",
      "Measure a disk, and how much of its speed PageRank uses",
      "  windrow bench /mnt/ssd\n  windrow bench graph --html -o report.html",
      {text("PATH", "PATH", "A store, or a folder on the disk to test (default: .)",
            arguments->path),
       flag("--json", "Print JSON", arguments->json),
       flag("--html", "Print a page with charts", arguments->html),
       text("-o,--output", "FILE", "Write it here", arguments->output),
       real("--seconds", "Time for each measurement (default: 0.5)", arguments->seconds),
       byte_size("--size", "The least size of the file to read (default: 256M)", arguments->size),
       integer("--scale", "For a folder: the Kronecker graph to make (default: 22)",
               arguments->scale, 4, 32)}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    if (!(arguments->seconds >= 0.001 && arguments->seconds <= 600))
      throw UsageError("--seconds must be from 0.001 to 600");
    if (arguments->size.value_or(kMiB) < ThroughputOptions::kSequentialRequest)
      throw UsageError("--size must be at least 1M");
    if (arguments->json && arguments->html) throw UsageError("pass --json or --html, not both");
    run_bench(*arguments);
  };
  return command;
}

}  // namespace windrow::cli
