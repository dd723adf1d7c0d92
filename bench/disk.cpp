#include "windrow/bench/disk.h"

#include <numeric>

#include "windrow/base/random.h"
#include "windrow/base/stopwatch.h"
#include "windrow/storage/io/read_queue.h"
#include "windrow/storage/io/spill.h"

namespace windrow {
namespace {

/// A step with no factor in common with `count`, so that stepping visits every place once.
uint64_t scattering_step(uint64_t count) {
  uint64_t step = count * 5 / 8 + 1;
  while (std::gcd(step, count) != 1) ++step;
  return step;
}

}  // namespace

std::optional<double> measure_reads(Workspace& workspace, File& file, const ReadPattern& pattern,
                                    double seconds) {
  const std::unique_ptr<File> direct = pattern.direct ? file.reopen_direct() : nullptr;
  if (pattern.direct && !direct) return std::nullopt;
  File& source = direct ? *direct : file;
  const Buffer<std::byte> buffers(workspace.memory, pattern.depth * pattern.request_size);
  std::fill(buffers.begin(), buffers.end(), std::byte{1});  // Page faults are not the disk's.
  ReadQueue queue(source, {pattern.depth, buffers.span(), pattern.uring, pattern.depth});
  if (pattern.uring && queue.backend() != "io_uring") return std::nullopt;

  const uint64_t size = file.size();
  const uint64_t places = size / pattern.request_size;
  const uint64_t step = pattern.random ? scattering_step(places) : 1;
  uint64_t requests = 0;
  double elapsed = 0;
  do {
    if (!pattern.direct) file.advise(0, size, File::Advice::kUncache);
    const Stopwatch watch;
    uint64_t place = 0;
    for (uint64_t started = 0; started < places && elapsed + watch.seconds() < seconds; ++started) {
      const uint64_t buffer = queue.full() ? queue.wait() : started;
      const uint64_t offset = place * pattern.request_size;
      queue.queue(buffer, source, {offset, offset + pattern.request_size},
                  buffers.data() + buffer * pattern.request_size);
      if (!pattern.random) queue.submit();  // Small requests go in batches, at the next wait.
      place = (place + step) % places;
      ++requests;
    }
    while (queue.under_way() > 0) queue.wait();
    elapsed += watch.seconds();
  } while (elapsed < seconds);
  workspace.bytes_read += requests * pattern.request_size;
  return static_cast<double>(requests * pattern.request_size) / elapsed;
}

std::unique_ptr<File> make_test_file(Workspace& workspace, uint64_t size) {
  workspace.progress->begin("writing a test file", size, Progress::Unit::kBytes);
  auto file = workspace.files->create_scratch(workspace.temp_folder());
  const Buffer<uint64_t> buffer(workspace.memory,
                                stream_buffer_size<uint64_t>(workspace.memory, Priority::kMinor));
  Random random(0);
  for (uint64_t written = 0; written < size;) {
    for (uint64_t& word : buffer) word = random.next();
    const Bytes bytes = std::as_bytes(buffer.span());
    const Bytes piece = bytes.first(std::min<uint64_t>(bytes.size(), size - written));
    file->write(written, piece);
    file->advise(written, piece.size(), File::Advice::kWriteBack);
    written += piece.size();
    workspace.progress->advance(piece.size());
  }
  file->sync();
  workspace.bytes_written += size;
  return file;
}

}  // namespace windrow
