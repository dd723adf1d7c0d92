#include "windrow/storage/arrow/library.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <bit>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// The pages of the library's code and tables that a job touches.
constexpr uint64_t kArrowCodeSize = 16 * kMiB;
/// Smaller buffers come from the heap.
constexpr size_t kLargeBuffer = 32 * kKiB;

auto* arrow_entry(const std::string& file) {
  // The program's run path says where it is.
  static void* const plugin = dlopen("libwindrow_arrow.so", RTLD_NOW);
  static const std::string why = plugin != nullptr ? "it is of another version" : dlerror();
  void* const entry = plugin != nullptr ? dlsym(plugin, "windrow_arrow_library_1") : nullptr;
  if (entry == nullptr) {
    throw InputError(fmt::format(
        "{}: Parquet and Arrow files need Apache Arrow, which did not load ({}); run scripts/arrow "
        "and build Windrow again, or use CSV",
        file, why));
  }
  return reinterpret_cast<decltype(windrow_arrow_library_1)*>(entry);
}

/// Eight sizes for each doubling, so that a buffer serves again for a slightly larger need.
size_t size_class(size_t bytes) {
  return round_up(bytes,
                  bytes < kLargeBuffer ? ArrowAllocator::kAlignment : std::bit_floor(bytes) / 8);
}

}  // namespace

void load_arrow(Workspace& workspace, const std::string& file) {
  if (workspace.counts_code && !workspace.has_arrow) {
    workspace.memory.require(kArrowCodeSize, "the library for " + file);
    workspace.memory.charge(kArrowCodeSize);
  }
  workspace.has_arrow = true;
  arrow_entry(file);
}

BudgetedArrow::BudgetedArrow(Workspace& workspace, const std::string& file, uint64_t most,
                             uint64_t part_of_budget)
    : budget_(workspace.memory), most_(most), part_of_budget_(part_of_budget) {
  load_arrow(workspace, file);
  library_.reset(arrow_entry(file)(*this));
}

void* BudgetedArrow::allocate(size_t bytes) {
  const size_t size = size_class(bytes);
  const std::lock_guard lock(mutex_);
  if (in_use_ + size > most_) {
    // The other columns will want as much, and this may be the size before unpacking.
    constexpr uint64_t kLikelyMore = 8;
    const uint64_t lacking = in_use_ + kLikelyMore * size + most_ / 2 - most_;
    throw BudgetError(fmt::format(
        "the file's pages or batches do not fit a memory budget of {}; pass {} or more, or write "
        "the file with smaller ones",
        format_size(budget_.limit()),
        budget_.option_with_room_for(budget_.available() + part_of_budget_ * lacking)));
  }
  void* memory = nullptr;
  Pages pages;
  if (const auto kept = idle_.find(size); kept != idle_.end()) {
    pages = std::move(idle_.extract(kept).mapped());
    idle_bytes_ -= size;
  } else if (in_use_ + size + idle_bytes_ > most_) {
    idle_.clear();
    idle_bytes_ = 0;
  }
  if (size < kLargeBuffer) {
    budget_.charge(size);
    memory = operator new (size, std::align_val_t{kAlignment});
  } else {
    if (pages.data() == nullptr) pages = Pages(budget_, size);
    memory = pages.data();
    busy_.emplace(memory, std::move(pages));
  }
  peak_ = std::max(peak_, in_use_ += size);
  return memory;
}

void BudgetedArrow::free(void* memory, size_t bytes) {
  const size_t size = size_class(bytes);
  const std::lock_guard lock(mutex_);
  in_use_ -= size;
  if (size < kLargeBuffer) {
    budget_.refund(size);
    return operator delete (memory, std::align_val_t{kAlignment});
  }
  idle_.emplace(size, std::move(busy_.extract(memory).mapped()));
  idle_bytes_ += size;
}

std::shared_ptr<void> BudgetedArrow::reserve(size_t bytes) {
  return {allocate(bytes), [this, bytes](void* memory) { free(memory, bytes); }};
}

uint64_t BudgetedArrow::take_peak() {
  const std::lock_guard lock(mutex_);
  return std::exchange(peak_, in_use_);
}

}  // namespace windrow
