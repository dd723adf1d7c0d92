#pragma once

#include <memory>
#include <vector>

#include "windrow/engine/scan/prefetcher.h"

namespace windrow {

/// Runs scans of a store, with or without weights. It keeps its buffers, its cache and its reads
/// under way from one scan to the next. After an exception it can only be destroyed.
class Scanner {
 public:
  Scanner(Workspace& workspace, const Store& store, const IoOptions& options, bool weights,
          bool once = false);
  ~Scanner();

  [[nodiscard]] bool reads_weights() const { return plan_.files.size() > 1; }
  [[nodiscard]] bool caches_all() const { return plan_.slots == 0; }
  [[nodiscard]] IoReport report() const;

  void run(const Scan& scan);

 private:
  class Worker;

  void select_blocks(const Scan& scan);

  const Manifest& manifest_;
  ScanPlan plan_;
  TaskCounter counter_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace windrow
