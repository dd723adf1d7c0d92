#include <atomic>
#include <cerrno>
#include <filesystem>

#include "support/faulty_files.h"
#include "support/scratch.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/io/read_queue.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow::test {
namespace {

std::string noise(size_t size) {
  std::string text(size, '\0');
  for (size_t i = 0; i < size; ++i) text[i] = static_cast<char>(mix(i));
  return text;
}

/// Reads random ranges, several at once, the last up to the end of the file.
void check_async_reads(File& file, const std::string& content, bool allow_uring) {
  constexpr size_t kDepth = 6;
  constexpr size_t kRoom = 64 * kKiB;
  MemoryBudget memory(1 * kMiB);
  const Buffer<std::byte> arena(memory, kDepth * kRoom);
  ReadQueue queue(file, {kDepth, arena.first(3 * kRoom), allow_uring});
  Random random(5);
  for (int round = 0; round < 10; ++round) {
    std::vector<std::pair<size_t, size_t>> ranges;
    for (size_t i = 0; i < kDepth; ++i) {
      const size_t size = 1 + random.below(50000);
      const size_t begin =
          i + 1 == kDepth ? content.size() - size : random.below(content.size() - size);
      ranges.emplace_back(begin, size);
      queue.queue(i, file, {begin, begin + size}, &arena[i * kRoom]);
    }
    while (queue.under_way() > 0) {
      const uint64_t tag = queue.wait();
      const auto [begin, size] = ranges[tag];
      REQUIRE(std::memcmp(&arena[tag * kRoom + begin % kSectorSize], &content[begin], size) == 0);
    }
  }
}

}  // namespace

TEST_CASE("asynchronous reads bring the right bytes on every backend, direct or buffered") {
  const Scratch scratch;
  const std::string content = noise(300001);
  auto file = system_files().open(scratch.file("data", content));
  if (GENERATE(false, true)) file = file->reopen_direct();
  SKIP_UNLESS(file, "this file system has no direct I/O");
  check_async_reads(*file, content, GENERATE(false, true));
}

TEST_CASE("a result is written into a file that cannot be replaced") {
  const Scratch scratch;
  FaultyFiles files;
  Workspace workspace(kMiB, 1);
  workspace.files = &files;
  const auto [failing, code] =
      GENERATE(table<std::string, int>({{"rename", EBUSY}, {"create", EROFS}}));
  bool failed = false;
  files.fault = [&, &failing = failing, code = code](std::string_view call, size_t) {
    return call == failing && !std::exchange(failed, true) ? code : 0;
  };
  OutputFile output(workspace, scratch.file("result", "the old result"));
  output.write("new");
  CHECK(read_file(scratch / "result") == "the old result");
  output.commit();
  CHECK(failed);
  CHECK(read_file(scratch / "result") == "new");
  CHECK(files.list(scratch.path()).size() == 1);
}

TEST_CASE("a job whose need of disk space is known stops at once without it") {
  const Scratch scratch;
  FaultyFiles files;
  files.room = kGiB;
  Workspace workspace(16 * kMiB, 1);
  workspace.files = &files;
  ShardOptions options;
  options.inputs = {scratch.file("graph", "p sp 4000000000 0\n")};
  CHECK(error_of<Error>([&] { shard(workspace, options, scratch / "store"); }) ==
        Having{"4,000,000,000 vertices needs at least 29.8 GiB"});
}

TEST_CASE("short and interrupted reads are retried, and stay aligned") {
  const Scratch scratch;
  const std::string content = noise(300001);
  FaultyFiles files;
  const auto buffered = files.open(scratch.file("data", content));
  const auto direct = buffered->reopen_direct();
  std::atomic<int> calls = 0;
  files.fault = [&](std::string_view, size_t) {
    return std::array{0, EINTR, 0, EAGAIN}[calls++ % 4];
  };
  files.most_bytes = 5000;
  check_async_reads(direct ? *direct : *buffered, content, true);
  CHECK(calls > 400);
}

TEST_CASE("a read that fails, or that the file is too short for, is an error and no hang") {
  const Scratch scratch;
  MemoryBudget memory(1 * kMiB);
  const Buffer<std::byte> buffer(memory, 4 * kSectorSize);
  const auto error_reading = [&](FileSystem& files) {
    const auto file = files.open(scratch.file("data", noise(5000)));
    ReadQueue queue(*file, {});
    queue.queue(0, *file, {0, 9000}, buffer.data());
    return error_of<IoError>([&] { queue.wait(); });
  };
  CHECK(error_reading(system_files()) == Having{"data: cannot read past its end"});
  FaultyFiles faulty;
  faulty.fault = [](std::string_view call, size_t) { return call == "read" ? EIO : 0; };
  CHECK(error_reading(faulty) == Having{"data: cannot read: Input/output error"});
}

TEST_CASE("spill streams give back what each was given, twice") {
  Workspace workspace(1 * kMiB, 1);
  SpillStreams streams(workspace, 5, GENERATE(size_t{1}, size_t{64}, size_t{100000}));
  std::vector<std::string> written(5);
  Random random(6);
  for (int i = 0; i < 100; ++i) {
    const size_t stream = random.below(4);
    const std::string piece = noise(200).substr(random.below(200));
    streams.write(stream, std::as_bytes(std::span(piece)));
    written[stream] += piece;
  }
  for (size_t pass = 0; pass < 2 * written.size(); ++pass) {
    std::string found(streams.rewind(pass % 5), '\0');
    streams.read(pass % 5, std::as_writable_bytes(std::span(found)));
    CHECK((found == written[pass % 5]));
  }
}

TEST_CASE("a result file appears whole or not at all") {
  const Scratch scratch;
  Workspace workspace(1 * kMiB, 1);
  const std::string path = scratch.file("result", "old");
  std::filesystem::create_symlink(path, scratch / "link");
  OutputFile(workspace, path).write("abandoned");
  CHECK(system_files().list(scratch.path()) == std::vector<std::string>{"link", "result"});
  OutputFile output(workspace, scratch / "link");
  output.write("new");
  CHECK(read_file(path) == "old");
  output.commit();
  CHECK(read_file(path) == "new");
}

}  // namespace windrow::test
