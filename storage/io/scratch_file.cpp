#include "windrow/storage/io/scratch_file.h"

#include <algorithm>

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

constexpr size_t kMostLanes = 8;
constexpr uint64_t kStripe = 1 * kMiB;

}  // namespace

ScratchFile::ScratchFile(Workspace& workspace, Writers writers)
    : workspace_(workspace),
      folder_(workspace.temp_folder()),
      lanes_(writers == Writers::kOne ? 1 : std::min(2 * workspace.threads - 1, kMostLanes)) {
  file(0);  // A folder that takes no files is reported at once.
}

File& ScratchFile::file(size_t lane) const {
  const std::lock_guard lock(lanes_[lane].making);
  if (!lanes_[lane].file) lanes_[lane].file = workspace_.files->create_scratch(folder_);
  return *lanes_[lane].file;
}

template <class Visit>
void ScratchFile::for_each_stripe(uint64_t offset, uint64_t length, const Visit& visit) const {
  if (lanes_.size() == 1) return visit(*lanes_[0].file, offset, 0, length);
  for (uint64_t done = 0; done < length;) {
    const uint64_t stripe = (offset + done) / kStripe;
    const uint64_t inside = (offset + done) % kStripe;
    const uint64_t size = std::min(kStripe - inside, length - done);
    visit(file(stripe % lanes_.size()), stripe / lanes_.size() * kStripe + inside, done, size);
    done += size;
  }
}

void ScratchFile::fill_with_zeros(uint64_t size) {
  // One byte makes all before it in its file readable.
  for (size_t lane = 0; lane < lanes_.size(); ++lane) {
    write(size, bytes_of(std::byte{0}));
    if (size < kStripe) return;
    size = round_down(size, kStripe) - 1;
  }
}

void ScratchFile::write(uint64_t offset, Bytes from) {
  for_each_stripe(offset, from.size(), [&](File& to, uint64_t place, size_t done, size_t size) {
    to.write(place, from.subspan(done, size));
  });
  workspace_.bytes_written += from.size();
}

void ScratchFile::read(uint64_t offset, MutableBytes into) const {
  for_each_stripe(offset, into.size(), [&](File& from, uint64_t place, size_t done, size_t size) {
    from.read(place, into.subspan(done, size));
  });
  workspace_.bytes_read += into.size();
}

void ScratchFile::advise(uint64_t offset, uint64_t length, File::Advice advice) const {
  for_each_stripe(offset, length, [&](File& lane, uint64_t place, uint64_t, uint64_t size) {
    lane.advise(place, size, advice);
  });
}

}  // namespace windrow
