#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "windrow/storage/arrow/plugin.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// Loads the library, and sets its code aside in the budget. A job that will meet a Parquet or
/// Arrow file calls this before it plans its memory. Throws `InputError` that names `file` if this
/// build has no such library.
void load_arrow(Workspace& workspace, const std::string& file);

/// The library, with its buffers charged to a budget. Large ones are kept for reuse, because fresh
/// memory costs more than decoding into it.
class BudgetedArrow final : public ArrowAllocator {
 public:
  /// The library gets `most` bytes, which are about one `part_of_budget`th of what a larger budget
  /// would add. That decides which budget a refusal names.
  BudgetedArrow(Workspace& workspace, const std::string& file, uint64_t most,
                uint64_t part_of_budget);

  ArrowLibrary* operator->() const { return library_.get(); }

  void* allocate(size_t bytes) override;
  void free(void* memory, size_t bytes) override;

  /// Counts memory that the library takes elsewhere, while the result lives.
  std::shared_ptr<void> reserve(size_t bytes);

  /// The most bytes that were in use since the last call.
  uint64_t take_peak();

 private:
  MemoryBudget& budget_;
  uint64_t most_;
  uint64_t part_of_budget_;
  std::mutex mutex_;
  uint64_t in_use_ = 0;
  uint64_t idle_bytes_ = 0;
  uint64_t peak_ = 0;
  std::map<void*, Pages> busy_;
  std::multimap<size_t, Pages> idle_;
  std::unique_ptr<ArrowLibrary> library_;
};

}  // namespace windrow
