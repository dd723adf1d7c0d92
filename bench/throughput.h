#pragma once

#include <algorithm>
#include <vector>

#include "windrow/bench/disk.h"
#include "windrow/bench/streaming.h"

namespace windrow {

struct ReadResult {
  ReadPattern pattern;
  std::optional<double> rate;
};

/// What a disk delivers, beside what passes over a store take of it.
struct Throughput {
  uint64_t edges = 0;
  uint64_t file_size = 0;  ///< That the disk was tested on.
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

struct ThroughputOptions {
  static constexpr size_t kSequentialRequest = size_t{1} << 20;

  double seconds = 0.5;                           ///< For each measurement.
  uint64_t file_size = 256 * kSequentialRequest;  ///< The least.
  IoMode mode = IoMode::kAuto;
  bool all_patterns = true;  ///< Else only those that `disk_rate` needs.
};

/// The store must be whole, and have an edge. Any test file goes to the scratch folder.
Throughput measure_throughput(Workspace& workspace, const Store& store,
                              const ThroughputOptions& options);

}  // namespace windrow
