#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "windrow/storage/io/workspace.h"

namespace windrow {

/// How many threads write to a scratch file at once.
enum class Writers { kOne, kMany };

/// Bytes on disk that are gone when this is destroyed. Thread-safe on ranges that do not overlap.
///
/// File systems let one thread at a time write to a file. So for many writers, stripes of the bytes
/// go to several files in turn.
class ScratchFile {
 public:
  ScratchFile(Workspace& workspace, Writers writers);

  /// Makes a new file read as so many zero bytes.
  void fill_with_zeros(uint64_t size);

  void write(uint64_t offset, Bytes from);
  void read(uint64_t offset, MutableBytes into) const;
  void advise(uint64_t offset, uint64_t length, File::Advice advice) const;

 private:
  /// Made when it is first used.
  struct Lane {
    std::mutex making;
    std::unique_ptr<File> file;
  };

  File& file(size_t lane) const;
  /// Calls `visit(file, offset in the file, bytes before, length)` for each stretch in one file.
  template <class Visit>
  void for_each_stripe(uint64_t offset, uint64_t length, const Visit& visit) const;

  Workspace& workspace_;
  std::string folder_;
  mutable std::vector<Lane> lanes_;
};

}  // namespace windrow
