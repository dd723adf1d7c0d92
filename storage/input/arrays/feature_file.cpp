#include "windrow/storage/input/arrays/feature_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

constexpr size_t kFeatureDepth = 256;
constexpr size_t kRowsAhead = 8;

}  // namespace

FeatureFile::FeatureFile(Workspace& workspace, const std::string& path, bool direct)
    : workspace_(workspace), file_(workspace.files->open(path)), header_(read_npy_header(*file_)) {
  if (header_.shape.empty() || header_.big_endian ||
      (header_.fortran_order && header_.shape.size() > 1)) {
    throw InputError(path +
                     ": rows can be gathered only from a little-endian array in C order; save "
                     "numpy.ascontiguousarray of it");
  }
  row_size_ = header_.width;
  for (const uint64_t extent : std::span(header_.shape).subspan(1)) row_size_ *= extent;
  if (auto reopened = direct ? file_->reopen_direct() : nullptr) file_ = std::move(reopened);

  request_size_ = std::max(round_up(row_size_, kSectorSize) + kSectorSize, 32 * kKiB);
  const size_t depth =
      workspace.memory.grant({Priority::kMajor, kFeatureDepth * request_size_, request_size_}) /
      request_size_;
  requests_ = Buffer<std::byte>(workspace.memory, depth * request_size_);
  cache_ = {workspace.memory, workspace.memory.grant({Priority::kFill}), header_.shape[0],
            row_size_};
}

void FeatureFile::gather(std::span<const uint64_t> rows, MutableBytes out) {
  std::vector<Miss> misses;
  for (size_t place = 0; place < rows.size(); ++place) {
    const uint64_t row = rows[place];
    if (row >= header_.shape[0]) {
      throw InputError(fmt::format(
          "{}: there is no row {}, as it has {}; check that it belongs to this graph",
          file_->name(), static_cast<int64_t>(row), counted(header_.shape[0], "row", "rows")));
    }
    if (place + kRowsAhead < rows.size()) cache_.prefetch(rows[place + kRowsAhead]);
    if (const std::byte* cached = cache_.find(row)) {
      std::copy_n(cached, row_size_, out.data() + place * row_size_);
    } else if (row_size_ > 0) {
      misses.push_back({row, place});
    }
  }
  std::sort(misses.begin(), misses.end(),
            [](const Miss& a, const Miss& b) { return a.row < b.row; });
  try {
    read(misses, out);
  } catch (...) {
    queue_.reset();
    throw;
  }
}

SectorRange FeatureFile::range_of(std::span<const Miss> misses) const {
  return {offset_of(misses.front().row), offset_of(misses.back().row + 1)};
}

size_t FeatureFile::request_length(std::span<const Miss> misses) const {
  size_t length = 1;
  while (length < misses.size() && range_of(misses.first(length + 1)).size() <= request_size_ &&
         offset_of(misses[length].row) <= offset_of(misses[length - 1].row + 1) + 2 * kSectorSize) {
    ++length;
  }
  return length;
}

void FeatureFile::read(std::span<const Miss> misses, MutableBytes out) {
  const size_t depth = requests_.size() / request_size_;
  if (!queue_)
    queue_.emplace(
        *file_, ReadQueue::Options{.depth = depth, .arena = requests_.span(), .most_threads = 8});
  std::vector<std::span<const Miss>> under_way(depth);
  const auto request = [&](size_t tag) {
    if (misses.empty()) return;
    under_way[tag] = misses.first(request_length(misses));
    misses = misses.subspan(under_way[tag].size());
    queue_->queue(tag, *file_, range_of(under_way[tag]), &requests_[tag * request_size_]);
  };
  for (size_t tag = 0; tag < depth; ++tag) request(tag);
  for (std::vector<size_t> idle; queue_->under_way() > 0;) {
    check_interrupt();
    const size_t tag = queue_->wait();
    const SectorRange range = range_of(under_way[tag]);
    workspace_.bytes_read += range.needed;
    for (const Miss& miss : under_way[tag]) {
      const std::byte* row = &requests_[tag * request_size_ + (offset_of(miss.row) - range.offset)];
      std::copy_n(row, row_size_, &out[miss.place * row_size_]);
      cache_.offer(miss.row, row);
    }
    // Handing over many reads at once costs the system little more than handing over one.
    idle.push_back(tag);
    if (idle.size() < divide_up(depth, 4)) continue;
    std::ranges::for_each(idle, request);
    idle.clear();
  }
}

}  // namespace windrow
