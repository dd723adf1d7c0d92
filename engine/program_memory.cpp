#include "windrow/engine/program_memory.h"

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {

uint64_t ProgramMemory::bytes_for(const VertexMemory& need) const {
  return reader_.graph().vertices * (need.bytes + (reader_.weighted() ? need.with_weights : 0));
}

uint64_t ProgramMemory::working_memory(bool fetches) const {
  const Manifest& graph = reader_.graph();
  // Windows, column buffers and room to sort, which grow with the graph to a point.
  const uint64_t buffers =
      std::clamp<uint64_t>(4 * graph.arcs() + 16 * graph.vertices, 1 * kMiB, 6 * kMiB);
  const uint64_t accumulators =
      reader_.workspace().threads * sizeof(double) * reader_.widest_interval();
  return buffers + accumulators + reader_.least_memory(fetches);
}

bool ProgramMemory::fits_beside(uint64_t state, uint64_t working) {
  make_room(state + working);
  return state <= reader_.options().largest_state && state + working <= budget_.available();
}

bool ProgramMemory::fits(const VertexMemory& need, uint64_t more) {
  return fits_beside(bytes_for(need) + more, working_memory(true));
}

void ProgramMemory::require(const std::string& program, const VertexMemory& need, uint64_t more) {
  const uint64_t total = bytes_for(need) + more + working_memory(true);
  make_room(total);
  budget_.require(total,
                  program + " on " + counted(reader_.graph().vertices, "vertex", "vertices"));
}

uint64_t ProgramMemory::cache_for_searches(bool weights) const {
  constexpr uint64_t kSparseListBytes = 24;
  uint64_t lists = reader_.store().file(StoreFile::kLists).data_size();
  if (weights) lists += reader_.store().file(StoreFile::kListWeights).data_size();
  return std::min(lists + lists / 4, kSparseListBytes * reader_.graph().vertices);
}

void ProgramMemory::require_for_searches(const std::string& program, const VertexMemory& need,
                                         bool weights) {
  if (!fits(need)) require(program, need, cache_for_searches(weights));
}

bool ProgramMemory::admit_state(uint64_t bytes) {
  // State that is paged already needs memory for its windows.
  const uint64_t for_windows = reader_.workspace().paged_bytes > 0 ? bytes : 0;
  const bool in_memory = fits_beside(bytes, working_memory(false) + for_windows);
  reader_.log().paged |= !in_memory;
  return in_memory;
}

uint64_t ProgramMemory::spare() const {
  return budget_.available() - std::min(budget_.available(), working_memory(true));
}

}  // namespace windrow
