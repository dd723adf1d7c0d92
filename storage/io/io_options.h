#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace windrow {

enum class IoMode {
  kAuto,      ///< Direct, except to read once what is small or in the system's cache.
  kDirect,    ///< Past the system's cache, unless the file system refuses.
  kBuffered,  ///< Through the system's cache.
};

struct IoOptions {
  IoMode mode = IoMode::kAuto;
  /// The most bytes of blocks to keep in memory. Unset: whatever the budget has to spare.
  std::optional<uint64_t> cache;
  bool allow_uring = true;
  /// The seconds after which a run that keeps reading the same blocks says so.
  double patience = 5;
};

/// How a store was in fact read.
struct IoReport {
  std::string backend = "pread";
  bool direct = false;
  uint64_t cached_bytes = 0;
};

}  // namespace windrow
