#include "support/testing.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow::test {

TEST_CASE("the external sort orders any keys, in one merge pass or several") {
  const uint64_t seed = GENERATE(seeds(0, 8));
  Random random(seed);
  Workspace workspace(seed % 2 == 0 ? 96 * kKiB : 4 * kMiB, 1 + seed % 3);
  Sorter<uint64_t> sorter(workspace, 4 * kKiB);
  std::vector<uint64_t> expected(random.below(40000));
  for (size_t i = 0; i < expected.size(); ++i) {
    expected[i] = std::array{random.next(), random.below(3), i, UINT64_MAX - i / 2}[seed / 2];
    sorter.push(expected[i]);
  }
  std::vector<uint64_t> found;
  sorter.drain([&](std::span<const uint64_t> batch) {
    found.insert(found.end(), batch.begin(), batch.end());
  });
  std::sort(expected.begin(), expected.end());
  CHECK((found == expected));
}

TEST_CASE("the external sort keeps equal keys in the order they came") {
  Workspace workspace(GENERATE(128 * kKiB, 4 * kMiB), 3);
  Sorter<KeyValue> sorter(workspace, 4 * kKiB);
  Random random(8);
  for (uint64_t i = 0; i < 30000; ++i) sorter.push({i, random.below(i % 2 == 0 ? 2 : 500)});
  std::vector<std::pair<uint64_t, uint64_t>> found;
  sorter.drain([&](std::span<const KeyValue> batch) {
    for (const KeyValue& record : batch) found.emplace_back(record.key, record.value);
  });
  CHECK((found.size() == 30000 && std::ranges::is_sorted(found)));
}

TEST_CASE("the external sort combines equal keys in the order they came") {
  Workspace workspace(GENERATE(128 * kKiB, 4 * kMiB), 3);
  const auto keep_last = [](std::span<KeyValue> records) {
    return fold_equal_keys(records, [](uint64_t, uint64_t later) { return later; });
  };
  Sorter<KeyValue> sorter(workspace, 4 * kKiB, keep_last);
  std::map<uint64_t, uint64_t> expected;
  Random random(7);
  for (int i = 0; i < 30000; ++i) {
    const KeyValue record{random.next(), random.below(2000)};
    expected[record.key] = record.value;
    sorter.push(record);
  }
  std::vector<std::pair<const uint64_t, uint64_t>> found;
  sorter.drain([&](std::span<const KeyValue> batch) {
    for (const KeyValue& record : batch) found.emplace_back(record.key, record.value);
  });
  CHECK(std::equal(found.begin(), found.end(), expected.begin(), expected.end()));
}

}  // namespace windrow::test
