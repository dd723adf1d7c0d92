#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "windrow/base/memory.h"
#include "windrow/base/progress.h"
#include "windrow/storage/io/file_system.h"

namespace windrow {

/// What a job may use of the machine, and the count of what it moved.
struct Workspace {
  /// A job of `limit` bytes, of which `overhead` are not for buffers (see `MemoryBudget`).
  Workspace(uint64_t limit, size_t thread_count, uint64_t overhead = 0)
      : memory(limit, overhead), threads(thread_count), counts_code(overhead > 0) {}

  MemoryBudget memory;
  size_t threads;
  bool counts_code;        ///< The budget is the whole process's, so libraries count too.
  bool has_arrow = false;  ///< See `load_arrow`.

  /// Where scratch files go. Empty: inside a store that is being written, else `default_temp`.
  std::string temp;

  FileSystem* files = &system_files();
  Progress* progress = &silence;

  /// Of stores, input, results and scratch files alike.
  std::atomic<uint64_t> bytes_read = 0;
  std::atomic<uint64_t> bytes_written = 0;
  /// Vertex state that is in scratch files now, for want of memory.
  std::atomic<uint64_t> paged_bytes = 0;

  [[nodiscard]] std::string temp_folder() const;

  /// As many threads as `memory_for_all` allows if each needs `memory_each`; at least one.
  [[nodiscard]] size_t workers_for(uint64_t memory_for_all, uint64_t memory_each) const;

 private:
  static inline Progress silence;
};

/// $TMPDIR, else /var/tmp (/tmp is often held in memory), else /tmp.
std::string default_temp();

/// Sends a workspace's scratch files to `folder` for a while, unless the user chose a place.
class PreferTemp {
 public:
  PreferTemp(Workspace& workspace, const std::string& folder)
      : workspace_(workspace), before_(workspace.temp) {
    if (before_.empty()) workspace_.temp = folder;
  }
  PreferTemp(const PreferTemp&) = delete;
  PreferTemp& operator=(const PreferTemp&) = delete;
  ~PreferTemp() { workspace_.temp = std::move(before_); }

 private:
  Workspace& workspace_;
  std::string before_;
};

}  // namespace windrow
