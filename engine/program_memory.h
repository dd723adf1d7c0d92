#pragma once

#include <string>

#include "windrow/engine/graph_reader.h"

namespace windrow {

/// The memory that a program needs for each vertex, in bytes.
struct VertexMemory {
  size_t bytes = 0;
  size_t with_weights = 0;  ///< More, if the graph has weights.
  /// The program also runs in less, with its state in a scratch file.
  bool paged = false;
};

/// The budget as a program sees it. Caches make way for all that is asked for here, so no scan or
/// fetch may be running during a call.
class ProgramMemory {
 public:
  explicit ProgramMemory(GraphReader& reader)
      : reader_(reader), budget_(reader.workspace().memory) {}

  /// Whether a program can have `need` for each vertex, and `more` bytes, and still scan and fetch.
  bool fits(const VertexMemory& need, uint64_t more = 0);
  /// Throws `BudgetError`, naming a budget that would do, unless that fits. A program that cannot
  /// page its state calls this first.
  void require(const std::string& program, const VertexMemory& need, uint64_t more = 0);
  /// What a program of many searches should leave to the cache. A sparse graph has long searches,
  /// which are quick only if all its lists are there.
  [[nodiscard]] uint64_t cache_for_searches(bool weights) const;
  /// As `require`, but the budget that it names has room for that cache too.
  void require_for_searches(const std::string& program, const VertexMemory& need, bool weights);
  /// Whether vertex state of `bytes` should stay in memory. If not, the run is logged as paged.
  bool admit_state(uint64_t bytes);

  /// All bytes are zero.
  template <class T>
  Buffer<T> allocate(size_t size) {
    make_room(Buffer<T>::cost(size));
    return {budget_, size};
  }

  /// As `MemoryBudget::plan`, but caches are emptied if a need would get less than it could use.
  template <size_t kCount>
  std::array<uint64_t, kCount> plan(const Need (&needs)[kCount]) {
    reader_.empty_caches_until([&] {
      return std::ranges::equal(budget_.plan(needs), needs, std::greater_equal(), {}, &Need::most);
    });
    return budget_.plan(needs);
  }
  uint64_t grant(const Need& need) { return plan({need})[0]; }

  /// The available memory, less what scans and fetches need. It leaves the caches as they are.
  [[nodiscard]] uint64_t spare() const;

  /// Empties caches until `bytes` are available, or none is left.
  void make_room(uint64_t bytes) { reader_.make_room(bytes); }
  void empty_caches() { make_room(UINT64_MAX); }
  /// Gives this graph's buffers back too. References to its adjacency lists become invalid.
  void release() { reader_.close(); }

 private:
  [[nodiscard]] uint64_t bytes_for(const VertexMemory& need) const;
  [[nodiscard]] uint64_t working_memory(bool fetches) const;
  bool fits_beside(uint64_t state, uint64_t working);

  GraphReader& reader_;
  MemoryBudget& budget_;
};

}  // namespace windrow
