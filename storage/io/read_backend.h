#pragma once

#include <memory>
#include <string>

#include "windrow/storage/io/file_system.h"

namespace windrow {

/// Runs single read calls in the background, for one caller at a time. `ReadQueue` makes whole
/// reads of them. Destroying a backend waits until no read can touch its buffer any more.
class ReadBackend {
 public:
  struct Completion {
    size_t slot;
    int64_t result;  ///< As `File::read_some` returns it.
  };

  virtual ~ReadBackend() = default;

  [[nodiscard]] virtual std::string name() const = 0;

  /// Queues a read, which starts no later than the next `submit` or `wait`.
  virtual void queue(size_t slot, File& file, uint64_t offset, MutableBytes into) = 0;
  virtual void submit() = 0;

  /// Blocks until some read ends. One must be under way. If it throws `IoError`, the backend is of
  /// no more use, and none of its reads is running.
  virtual Completion wait() = 0;
};

/// io_uring for up to `depth` reads at once; null if the kernel refuses it. Reads into `arena`
/// skip the pinning of pages, if the kernel lets it be registered.
std::unique_ptr<ReadBackend> make_uring_backend(size_t depth, MutableBytes arena);

/// `threads` threads that call `pread`.
std::unique_ptr<ReadBackend> make_pool_backend(size_t threads);

}  // namespace windrow
