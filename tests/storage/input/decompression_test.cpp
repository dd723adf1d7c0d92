#include "windrow/storage/input/bytes/decompression.h"

#include "support/scratch.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/bytes/deflate_piece.h"

namespace windrow::test {
namespace {

std::string packed_by(const std::string& tool, const std::string& text) {
  const Scratch scratch;
  REQUIRE(
      run_script(scratch, "(" + tool + ") <" + scratch.file("plain", text) + " >packed").status ==
      0);
  return read_file(scratch / "packed");
}

std::string unpacked(const std::string& packed, size_t threads, uint64_t memory) {
  const Scratch scratch;
  Workspace workspace(memory + kMiB, threads);
  auto raw = std::make_unique<InputStream>(
      workspace.memory, "packed", 64 * kKiB,
      file_source(workspace, workspace.files->open(scratch.file("packed", packed))));
  const auto input = decompressed(std::move(raw), {workspace.memory, memory, threads});
  std::string text;
  for (; !input->peek().empty(); input->skip(input->held().size())) text += input->held();
  return text;
}

/// Edges, and now and then a stretch that does not compress, or one that compresses to nothing.
std::string varied_text(Random& random, size_t size) {
  std::string text;
  while (text.size() < size) {
    const uint64_t kind = random.below(8);
    for (const size_t end = text.size() + random.below(size / 8); text.size() < end;) {
      text += kind == 0   ? std::string(1, static_cast<char>(random.next()))
              : kind == 1 ? std::string(1000, ' ')
                          : std::to_string(random.below(1000)) + " " +
                                std::to_string(random.below(10000000)) + "\n";
    }
  }
  return text;
}

}  // namespace

TEST_CASE("large compressed files give the same text on any number of threads") {
  const std::string tool =
      GENERATE("gzip -1", "gzip --rsyncable", "split -b 1500K --filter='gzip -2'", "bzip2 -1",
               "split -b 70K --filter=bzip2", "xz -0 -T2 --block-size=300K");
  Random random(tool.size());
  const std::string text =
      varied_text(random, tool.find("gzip") != std::string::npos ? 6 * kMiB : kMiB);
  const std::string packed = packed_by(tool, text);
  for (const size_t threads : {1, 2, 3}) {
#ifdef __SANITIZE_THREAD__
    if (threads < 3) continue;  // Three threads show every race that fewer would.
#endif
    const uint64_t memory = (tool.find("gzip") != std::string::npos ? 3 : 8) * kMiB * threads;
    CAPTURE(tool, threads);
    CHECK((unpacked(packed + std::string(5000, 0) + packed, threads, memory) == text + text));
    std::string damaged = packed;
    damaged[packed.size() / 2 + random.below(packed.size() / 4)] ^= 0x10;
    CHECK(error_of<InputError>([&] { unpacked(damaged, threads, memory); }) == Having{"damaged"});
    CHECK(error_of<InputError>([&] {
            unpacked(packed.substr(0, packed.size() * 3 / 4), threads, memory);
          }) == Having{"truncated"});
  }
}

TEST_CASE("pieces of a deflate stream are found without the text before them") {
  Random random(1);
  std::string text;
  while (text.size() < 2 * kMiB) text += std::to_string(random.below(100000)) + "\n";
  const std::string packed = packed_by("gzip -n", text);
  const Bytes bytes = std::as_bytes(std::span(packed));
  constexpr uint64_t kHeaderBits = 80;
  const uint64_t share = 8 * packed.size() / 4;
  std::vector<uint16_t> room(text.size());
  DeflatePiece piece(room);
  DeflatePiece::History history{};
  std::string found;
  uint64_t end = kHeaderBits;
  for (uint64_t from = 0; from < 3 * share; from += share) {
    piece.search_and_decode(bytes, from, from + share);
    CHECK(piece.begin() == std::exchange(end, piece.end()));
    piece.follow(history);
    const Bytes own = piece.resolve();
    found.append(reinterpret_cast<const char*>(own.data()), own.size());
  }
  CHECK(found.size() > text.size() / 2);
  CHECK(text.starts_with(found));
}

TEST_CASE("a bzip2 block that holds the mark of a block is read whole") {
  // A block lists the bytes that it uses as a bitmap, here the 48 bits of the mark.
  std::string alphabet;
  for (int bit = 0; bit < 48; ++bit) {
    if ((uint64_t{0x314159265359} >> (47 - bit) & 1) != 0) alphabet += static_cast<char>(bit);
  }
  std::string text;
  while (text.size() < 350000) text += alphabet;
  const std::string packed = packed_by("bzip2 -1", text);
  for (const size_t threads : {1, 3}) CHECK((unpacked(packed, threads, 32 * kMiB) == text));
}

}  // namespace windrow::test
