#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/format/edge_blocks.h"
#include "windrow/storage/store/verify.h"

namespace windrow::test {
namespace {

std::string verdict(const std::string& path) {
  Workspace workspace(1 * kMiB, 1);
  return error_of<StoreError>([&] { verify(workspace, Store(path)); });
}

/// Changes a manifest and gives it a checksum that matches.
void edit_manifest(const std::string& store, const std::string& from, const std::string& to) {
  std::string text = read_file(store + "/manifest.json");
  text.replace(text.find(from), from.size(), to);
  text.resize(text.find("  \"checksum\""));
  text +=
      fmt::format("  \"checksum\": \"{:016x}\"\n}}\n", checksum(std::as_bytes(std::span(text))));
  write_file(store + "/manifest.json", text);
}

std::string hex_of(const std::string& bytes) {
  std::string hex;
  for (const char byte : bytes)
    hex += fmt::format("{}{:02x}", hex.empty() ? "" : " ", static_cast<uint8_t>(byte));
  return hex;
}

}  // namespace

TEST_CASE("the worked example of the format page is what the sharder writes") {
  const Scratch scratch;
  const auto store = make_store(scratch, "10 20\n10 40\n20 30\n40 10\n40 30\n");
  const std::string page = read_file(WINDROW_SOURCE_DIR "/docs/format.md");
  for (const StoreFile which : {StoreFile::kShards, StoreFile::kLists, StoreFile::kIds}) {
    const BlockFile& file = store->file(which);
    CHECK(page ==
          Having{"`" + hex_of(read_file(file.file().name()).substr(0, file.data_size())) + "`"});
  }
}

TEST_CASE("verify finds every changed byte, every truncation and every missing file") {
  const Scratch scratch;
  ShardOptions options;
  options.reading = {.weighted = true, .type_column = "4"};
  options.zstd = GENERATE(false, true);
  options.layout = {.widest_interval = 2, .block_size = 2};
  make_store(scratch, "a b 0.5 x\nb c 1 y\nc a 7 x\nc b 2 x\n", options);
  const std::string store = scratch / "store";
  REQUIRE(verdict(store) == "no error");
  for (const std::string& name : system_files().list(store)) {
    const std::string path = scratch / ("store/" + name);
    const std::string intact = read_file(path);
    for (size_t i = 0; i < intact.size(); ++i) {
      std::string damaged = intact;
      damaged[i] = static_cast<char>(damaged[i] ^ 1 << i % 8);
      write_file(path, damaged);
      REQUIRE(verdict(store) == Having{name + ": damaged"});
    }
    write_file(path, intact.substr(0, intact.size() - 1));
    CHECK(verdict(store) == Having{name + ": damaged"});
    system_files().remove(path);
    CHECK(verdict(store) == Having{name});
    write_file(path, intact);
  }
}

TEST_CASE("a manifest of a newer version, or with figures that disagree, is refused") {
  const auto [from, to, message] = GENERATE(table<std::string, std::string, std::string>(
      {{"\"format_version\": 1", "\"format_version\": 3", "format version 3"},
       {"\"format_version\": 1", "\"format_version\": 2", "missing"},
       {"\"vertices\": 3", "\"vertices\": 4", "do not add up"},
       {"\"vertices\": 3", "\"vertices\": -3", "out of range"},
       {"\"self_loops\": 0", "\"self_loops\": 1", "loops"},
       {"\"block_size\": 2048", "\"block_size\": 1", "number of blocks"},
       {"\"weighted\": false", "\"weighted\": true", "missing"}}));
  const Scratch scratch;
  make_store(scratch, "1 2\n2 3\n");
  edit_manifest(scratch / "store", from, to);
  CHECK(verdict(scratch / "store") == Having{message});
}

TEST_CASE("an empty adjacency list that lies past the end of its block is malformed") {
  const std::array<uint16_t, 4> directory{0x5703, 0, 0x5703, 0};
  std::array<Vertex, kBlockSize> targets{};
  CHECK_FALSE(decode_list(std::as_bytes(std::span(directory)), 0, 1, 10, 1, targets));
}

TEST_CASE("a block decoder never yields a vertex out of range, whatever the bytes") {
  const bool lists = GENERATE(false, true);
  const Vertex step = GENERATE(Vertex{1}, Vertex{1} << 24);
  const auto edges = std::make_unique<EdgeArrays>();
  const auto found = std::make_unique<EdgeArrays>();
  edges->size = 60;
  for (Vertex i = 0; i < 60; ++i) {
    edges->sources[i] = 5 + i / 3 * (lists ? 1 : step);
    edges->targets[i] = i % 3 * 400 + i;
  }
  std::vector<std::byte> intact(kLargestBlock);
  intact.resize(lists ? encode_list_block(*edges, intact)
                      : encode_shard_block(*edges, 1000, intact));
  const auto decode = lists ? decode_list_block : decode_shard_block;
  REQUIRE(decode(intact, 5, edges->last_source(), 1000, *found));
  REQUIRE(std::equal(&edges->sources[0], &edges->sources[60], found->sources.begin()));
  REQUIRE(std::equal(&edges->targets[0], &edges->targets[60], found->targets.begin()));

  Random random(8);
  int refused = 0;
  for (int round = 0; round < 3000; ++round) {
    std::vector<std::byte> bytes(intact.begin(), intact.end() - (round % 8 == 0 ? round % 50 : 0));
    bytes[random.below(bytes.size())] = static_cast<std::byte>(random.next());
    if (!decode(bytes, 5, edges->last_source(), 1000, *found)) {
      ++refused;
      continue;
    }
    const Interval sources{5, edges->last_source() + 1};
    bool in_range = true;
    for (size_t i = 0; i < found->size; ++i)
      in_range &= sources.contains(found->sources[i]) && found->targets[i] < 1000;
    REQUIRE(in_range);
  }
  CHECK(refused > 500);
}

}  // namespace windrow::test
