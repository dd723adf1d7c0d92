#include "windrow/base/memory.h"

#include <fmt/core.h>
#include <sys/mman.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size)
#define ASAN_UNPOISON_MEMORY_REGION(start, size)
#endif

namespace windrow {
namespace {

/// One part in this many of a limit stays free: a cgroup also counts page tables and file cache.
constexpr uint64_t kKernelShare = 32;

/// Maps `bytes` so that huge pages can back them from the first byte; null if refused.
void* map_pages(size_t bytes) {
  const size_t padding = bytes >= kHugePageSize ? kHugePageSize : 0;
  void* mapped =
      mmap(nullptr, bytes + padding, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return nullptr;
  if (padding == 0) return mapped;
  const auto address = reinterpret_cast<uintptr_t>(mapped);
  const size_t lead = round_up(address, kHugePageSize) - address;
  std::byte* start = static_cast<std::byte*>(mapped) + lead;
  if (lead > 0) munmap(mapped, lead);
  munmap(start + bytes, padding - lead);
  madvise(start, bytes, MADV_HUGEPAGE);
  return start;
}

std::string option_for(uint64_t total) {
  const uint64_t enough = round_up(total + divide_up(total, kKernelShare - 1), 8 * kMiB);
  return option("memory", fmt::format("{}M", enough / kMiB));
}

}  // namespace

MemoryBudget::MemoryBudget(uint64_t limit, uint64_t overhead)
    : limit_(limit), usable_(limit - limit / kKernelShare), used_(overhead) {}

uint64_t MemoryBudget::available() const {
  const uint64_t used = used_;
  return used < usable_ ? usable_ - used : 0;
}

void MemoryBudget::require(uint64_t bytes, std::string_view job) const {
  if (bytes > available()) refuse(used_ + bytes, job);
}

void MemoryBudget::charge(uint64_t bytes) {
  const uint64_t total = used_ += bytes;
  if (total <= usable_) return;
  refund(bytes);
  refuse(total, "this job");
}

std::string MemoryBudget::option_with_room_for(uint64_t bytes) const {
  return option_for(used_ + bytes);
}

void MemoryBudget::refuse(uint64_t total, std::string_view job) const {
  throw BudgetError(fmt::format("{} does not fit a memory budget of {}; pass {} or more", job,
                                format_size(limit_), option_for(total)));
}

Pages::Pages(MemoryBudget& budget, size_t bytes) {
  if (bytes == 0) return;
  const size_t whole = round_up(bytes, kPageSize);
  budget.charge(whole);
  void* memory = map_pages(whole);
  if (memory == nullptr) {
    budget.refund(whole);
    throw BudgetError(fmt::format("the system refused {} of memory; pass a smaller {}",
                                  format_size(whole), option("memory")));
  }
  ASAN_POISON_MEMORY_REGION(static_cast<std::byte*>(memory) + bytes, whole - bytes);
  memory_ = {memory, Release{&budget, whole}};
}

void Pages::Release::operator()(void* memory) const {
  ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
  munmap(memory, bytes);
  budget->refund(bytes);
}

}  // namespace windrow
