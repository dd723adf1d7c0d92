#include "windrow/bench/streaming.h"

#include <algorithm>

#include "windrow/base/stopwatch.h"
#include "windrow/programs/analytics/pagerank.h"

namespace windrow {
namespace {

/// Without the first, which fills the cache and the queues.
double median_after_first(std::vector<double> times) {
  std::sort(times.begin() + 1, times.end());
  return times[(times.size() + 1) / 2];
}

double time_pagerank(Engine& engine, uint64_t iterations) {
  pagerank(engine, {.iterations = iterations});
  return median_after_first(engine.reader().log().iteration_seconds);
}

}  // namespace

PassTimes measure_passes(Workspace& workspace, const Store& store, IoMode mode, double seconds) {
  PassTimes times;
  times.bytes = store.file(StoreFile::kShards).data_size();
  constexpr size_t kFewest = 4;
  constexpr size_t kMost = 500;

  Engine cached(workspace, store, {{mode, std::nullopt}, false});
  std::vector<double> scans;
  cached.begin_step("decoding", 0);
  for (const Stopwatch all;
       scans.size() < kFewest || (scans.size() < kMost && all.seconds() < seconds);) {
    const Stopwatch watch;
    cached.scan({.edges = [](const ShardVisit&, const EdgeBlock&) {}, .again = true});
    scans.push_back(watch.seconds());
  }
  times.decode = median_after_first(scans);
  cached.memory().release();

  const uint64_t iterations = std::max(scans.size() / 2, kFewest);
  times.pagerank_cached = time_pagerank(cached, iterations);
  times.cached_share = std::min(
      static_cast<double>(cached.reader().log().io.cached_bytes) / static_cast<double>(times.bytes),
      1.0);
  cached.memory().release();

  Engine streamed(workspace, store, {{mode == IoMode::kAuto ? IoMode::kDirect : mode, 0}, false});
  times.pagerank_streamed = time_pagerank(streamed, iterations);
  times.streamed_io = streamed.reader().log().io;
  return times;
}

}  // namespace windrow
