#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/bench/disk.h"
#include "windrow/bench/streaming.h"
#include "windrow/compression/byte_rle.h"
#include "windrow/storage/input/generator.h"
#include "windrow/storage/io/temporary_folder.h"
#include "windrow/storage/sharder/sharder.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/job.h"

namespace windrow::cli {
namespace {

constexpr size_t kSequentialRequest = 1 * kMiB;
constexpr double kMegabyte = 1e6;

struct BenchArguments {
  std::string path = ".";
  bool json = false;
  double seconds = 0.5;
  std::optional<uint64_t> size;
  unsigned scale = 22;
  JobOptions job;
};

struct ReadResult {
  ReadPattern pattern;
  std::optional<double> rate;
};

struct Results {
  std::string graph;
  uint64_t edges = 0;
  uint64_t file_size = 0;
  std::vector<ReadResult> reads;
  PassTimes passes;

  /// The best sequential rate, in the mode that PageRank read in.
  [[nodiscard]] double disk_rate() const {
    double best = 0;
    for (const auto& [pattern, rate] : reads) {
      if (!pattern.random && pattern.direct == passes.streamed_io.direct)
        best = std::max(best, rate.value_or(0));
    }
    return best;
  }
  [[nodiscard]] double byte_rate(double seconds) const {
    return static_cast<double>(passes.bytes) / seconds;
  }
  [[nodiscard]] double edge_rate(double seconds) const {
    return static_cast<double>(edges) / seconds;
  }
  [[nodiscard]] double share_of_disk() const {
    return byte_rate(passes.pagerank_streamed) / disk_rate();
  }

  /// The processor is the limit if it cannot take edges from memory as fast as the disk delivers
  /// them. Where little fits the cache that rate is unknown, and how busy the disk was decides.
  [[nodiscard]] bool disk_bound() const {
    return passes.cached_share > 0.9 ? byte_rate(passes.pagerank_cached) >= disk_rate()
                                     : share_of_disk() >= 0.8;
  }
};

std::vector<ReadResult> measure_disk(Job& job, File& file, double seconds) {
  std::vector<ReadResult> results;
  for (const bool random : {false, true}) {
    for (const bool direct : {true, false}) {
      for (const bool uring : {true, false}) {
        for (const size_t depth :
             {size_t{1}, size_t{random ? 16U : 4U}, size_t{random ? 64U : 32U}}) {
          results.push_back(
              {{random, random ? kSectorSize : kSequentialRequest, depth, uring, direct}, {}});
        }
      }
    }
  }
  for (size_t i = 0; i < results.size(); ++i) {
    job.progress.begin(fmt::format("read test {}", i + 1), 0, Progress::Unit::kBytes);
    const uint64_t before = job.workspace.bytes_read;
    results[i].rate = measure_reads(job.workspace, file, results[i].pattern, seconds);
    job.progress.advance(job.workspace.bytes_read - before);
  }
  return results;
}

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

Results measure(Job& job, const BenchArguments& arguments) {
  Workspace& workspace = job.workspace;
  if (workspace.files->kind(arguments.path) != FileSystem::Kind::kFolder) {
    throw Error(arguments.path + ": not a folder; name a store, or a folder on the disk to test");
  }
  const bool is_store = read_manifest_text(*workspace.files, arguments.path).has_value();
  const PreferTemp on_that_disk(workspace, arguments.path);
  const Store store =
      is_store ? open_store(workspace, arguments.path) : make_store(job, arguments.scale);
  store.require_whole();
  if (store.manifest().edges == 0)
    throw Error(arguments.path + ": the store has no edges to read; name a folder instead");

  // A store that is large enough is its own test file, so nothing need be written beside it.
  const uint64_t size = arguments.size.value_or(256 * kMiB);
  File& shards = store.part(Part::kShards).file();
  const auto scratch = shards.size() >= size ? nullptr : make_test_file(workspace, size);
  File& file = scratch ? *scratch : shards;

  Results results;
  results.graph =
      is_store ? arguments.path : fmt::format("Kronecker graph of scale {}", arguments.scale);
  results.edges = store.manifest().arcs();
  results.file_size = file.size();
  results.reads = measure_disk(job, file, arguments.seconds);
  results.passes = measure_passes(workspace, store, arguments.job.io.mode, arguments.seconds);
  return results;
}

std::string as_json(const Results& results) {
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
      .set("graph", results.graph)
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

std::string as_table(const Results& results) {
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
                  printable(results.graph), with_commas(results.edges), format_size(passes.bytes),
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

}  // namespace

Command bench_command() {
  const auto arguments = std::make_shared<BenchArguments>();
  Command command{
      "bench",
      "Measure a disk, and how much of its speed PageRank uses",
      "  windrow bench /mnt/ssd\n  windrow bench graph --json",
      {text("PATH", "PATH", "A store, or a folder on the disk to test (default: .)",
            arguments->path),
       flag("--json", "Print JSON", arguments->json),
       real("--seconds", "Time for each measurement (default: 0.5)", arguments->seconds),
       byte_size("--size", "The least size of the file to read (default: 256M)", arguments->size),
       integer("--scale", "For a folder: the Kronecker graph to make (default: 22)",
               arguments->scale, 4, 32)}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    if (!(arguments->seconds >= 0.001 && arguments->seconds <= 600))
      throw UsageError("--seconds must be from 0.001 to 600");
    if (arguments->size.value_or(kSequentialRequest) < kSequentialRequest)
      throw UsageError("--size must be at least 1M");
    Job job(arguments->job);
    const Results results = measure(job, *arguments);
    job.record(results.passes.streamed_io);
    job.finish();
    print(arguments->json ? as_json(results) : as_table(results));
  };
  return command;
}

}  // namespace windrow::cli
