#pragma once

#include <optional>
#include <string>

#include "windrow/storage/io/workspace.h"

namespace windrow {

/// A way of reading a file.
struct ReadPattern {
  bool random;
  size_t request_size;
  size_t depth;  ///< Requests under way at once.
  bool uring;    ///< Else a thread for each request, calling `pread`.
  bool direct;
};

/// Reads `file` for about `seconds` and returns bytes per second; nothing if this machine refuses
/// the pattern. Buffered patterns drop the file from the system's cache first, and read no byte
/// twice before dropping it again. The file holds at least one request.
std::optional<double> measure_reads(Workspace& workspace, File& file, const ReadPattern& pattern,
                                    double seconds);

/// A scratch file of `size` incompressible bytes, on the disk and not only in its cache.
std::unique_ptr<File> make_test_file(Workspace& workspace, uint64_t size);

}  // namespace windrow
