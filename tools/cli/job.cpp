#include "windrow/tools/cli/job.h"

#include <algorithm>
#include <filesystem>

#include "windrow/base/machine.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/compression/byte_rle.h"
#include "windrow/storage/format/manifest.h"

namespace windrow::cli {
namespace {

constexpr uint64_t kLeastMemory = 64 * kMiB;

/// Resident memory outside the budget's buffers: code, libraries and small objects...
constexpr uint64_t kProcessOverhead = 15 * kMiB;
/// ...and a thread's stack, heap and codec contexts.
constexpr uint64_t kThreadOverhead = 768 * kKiB;

uint64_t memory_limit(const JobOptions& options) {
  return options.memory ? *options.memory : std::max(available_memory() / 2, kLeastMemory);
}

Workspace make_workspace(const JobOptions& options) {
  const uint64_t limit = memory_limit(options);
  if (limit < kLeastMemory)
    throw UsageError("--memory must be at least 64M" + note_on_missing_unit(limit));
  const size_t wanted = options.threads != 0 ? options.threads : default_threads();
  const size_t threads = std::min<uint64_t>(wanted, limit / 8 / kThreadOverhead);
  return {limit, threads, kProcessOverhead + threads * kThreadOverhead};
}

}  // namespace

void JobOptions::add_to(Command& command) {
  command.add(
      {byte_size("--memory", "Peak memory, such as 512M or 4G (default: half of what is free)",
                 memory),
       integer("--threads", "Threads (default: OMP_NUM_THREADS, or one for each processor)",
               threads, 1, kMostThreads),
       text("--stats", "FILE", "Write time, I/O and memory figures as JSON", stats),
       flag("--quiet", "Print no progress, notes or summary", quiet),
       flag("--strict", "Stop with an error in place of a warning", strict),
       text("--temp", "DIR", "Folder for scratch files", temp),
       choice("--io", "auto|direct|buffered", "Scan past or through the system's cache", io.mode),
       byte_size("--cache", "Most memory for cached blocks; 0 reads every pass from disk",
                 io.cache)},
      "Resources");
}

Job::Job(const JobOptions& options)
    : progress(options.quiet, options.strict), workspace(make_workspace(options)) {
  workspace.progress = &progress;
  workspace.temp = options.temp;
  if (!options.temp.empty() && workspace.files->kind(options.temp) != FileSystem::Kind::kFolder) {
    throw Error(options.temp + ": no such folder; create it, or pass another --temp");
  }
  if (!options.stats.empty()) stats_file_.emplace(workspace, options.stats);
  stats.set("seconds", 0.0).set("iterations", uint64_t{0});
  record({});
}

void Job::record(const IoReport& io) {
  stats.set("io_backend", io.backend)
      .set("direct_io", io.direct)
      .set("cached_bytes", io.cached_bytes);
}

void Job::finish() {
  progress.end();
  if (!stats_file_) return;
  Report steps;
  for (const auto& [name, seconds] : progress.steps()) steps.set(name, seconds);
  stats.set("seconds", seconds())
      .set("bytes_read", workspace.bytes_read.load())
      .set("bytes_written", workspace.bytes_written.load())
      .set("memory_budget_bytes", workspace.memory.limit())
      .set("threads", workspace.threads)
      .set("simd", rle::simd_target())
      .set("step_seconds", steps)
      .set("serial_seconds", std::max(seconds() - parallel_seconds, 0.0))
      .set("peak_rss_bytes", peak_resident_bytes());
  stats_file_->write(stats.json());
  stats_file_->commit();
}

void refuse_to_overwrite(const std::string& input, const std::string& output) {
  std::error_code missing;
  const bool of_a_store = output.ends_with(".windrow") || output.ends_with(kManifestName);
  if (output != "-" && std::filesystem::is_regular_file(output, missing) &&
      std::filesystem::equivalent(input, of_a_store ? parent_folder(output) : output, missing)) {
    throw UsageError(output + ": writing here would destroy the input; choose another file");
  }
}

void print(const std::string& text) {
  system_files().create("-")->write(File::kNext, std::as_bytes(std::span(text)));
}

}  // namespace windrow::cli
