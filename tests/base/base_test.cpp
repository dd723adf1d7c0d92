#include <omp.h>

#include <atomic>
#include <filesystem>
#include <thread>

#include "support/scratch.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/machine.h"
#include "windrow/base/memory.h"
#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow::test {
namespace {

void write_below(const std::string& root, const std::string& path, const std::string& content) {
  std::filesystem::create_directories(parent_folder(root + "/" + path));
  write_file(root + "/" + path, content);
}

}  // namespace

TEST_CASE("sizes are read in powers of 1024, and anything else is refused") {
  CHECK(parse_size("0") == 0);
  CHECK(parse_size("512M") == 536870912);
  CHECK(parse_size("1.5g") == 1610612736);
  CHECK(parse_size("4GiB") == 4294967296);
  CHECK(parse_size("2 kb") == 2048);
  for (const char* bad : {"", "M", "-1G", "1X", "1MM", "nan", "1e3", "9999999999T"}) {
    CHECK(error_of<UsageError>([&] { parse_size(bad); }) == Having{"like 512M"});
  }
}

TEST_CASE("control characters and broken UTF-8 are spelled out") {
  CHECK(printable("a\033[31m\n") == "a\\x1b[31m\\x0a");
  CHECK(printable("caf\xc3\xa9 \xe2\x82\xac") == "caf\xc3\xa9 \xe2\x82\xac");
  CHECK(printable("\xc2\x9b|\xff|\xe2\x82") == "\\xc2\\x9b|\\xff|\\xe2\\x82");
  CHECK(with_commas(1234567) == "1,234,567");
  CHECK(with_commas(123) == "123");
}

TEST_CASE("a budget gets back what buffers took") {
  MemoryBudget budget(8 * kMiB);
  const uint64_t before = budget.available();
  {
    Buffer<double> first(budget, 400000);
    CHECK(budget.available() == before - 782 * kPageSize);
    CHECK(std::count(first.begin(), first.end(), 0.0) == 400000);
    const Buffer<double> second = std::move(first);
    CHECK_THROWS_AS(Buffer<char>(budget, 6 * kMiB), BudgetError);
  }
  CHECK(budget.available() == before);
}

TEST_CASE("a refusal names a budget that is enough") {
  const uint64_t need = GENERATE(60 * kMiB, 1000 * kMiB, 123456789012);
  const std::string message =
      error_of<BudgetError>([&] { MemoryBudget(64 * kMiB, 13 * kMiB).require(need, "job"); });
  const uint64_t named = std::stoull(message.substr(message.find("--memory ") + 9)) * kMiB;
  CHECK_NOTHROW(MemoryBudget(named, 13 * kMiB).require(need, "job"));
  CHECK_THROWS(MemoryBudget(named - 9 * kMiB, 13 * kMiB).require(need, "job"));
}

TEST_CASE("available memory is the least that the system and the cgroups allow") {
  const Scratch root;
  const auto put = std::bind_front(write_below, root.path());
  put("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 4000 kB\n");
  CHECK(available_memory(root.path()) == 4096000);
  put("proc/self/cgroup", "4:memory:/old\n0::/a/b\n");
  put("sys/fs/cgroup/a/b/memory.max", "max\n");
  put("sys/fs/cgroup/a/memory.max", "3000000\n");
  put("sys/fs/cgroup/a/memory.stat", "anon 1000000\nfile 1500000\n");
  CHECK(available_memory(root.path()) == 2000000);
  put("sys/fs/cgroup/a/memory.high", "2500000\n");
  put("sys/fs/cgroup/a/memory.stat", "anon 1000000\nfile 1500000\nshmem 200000\n");
  CHECK(available_memory(root.path()) == 1300000);
  put("sys/fs/cgroup/memory/memory.limit_in_bytes", "700000\n");
  CHECK(available_memory(root.path()) == 700000);
}

TEST_CASE("a cgroup's quota of processor time limits the processors") {
  const Scratch root;
  const auto put = std::bind_front(write_below, root.path());
  const size_t unlimited = available_processors(root.path());
  put("proc/self/cgroup", "3:cpu,cpuacct:/old\n2:cpuset:/other\n0::/a/b\n");
  put("sys/fs/cgroup/a/b/cpu.max", "max 100000\n");
  put("sys/fs/cgroup/cpu/old/cpu.cfs_quota_us", "-1\n");
  put("sys/fs/cgroup/cpu/old/cpu.cfs_period_us", "100000\n");
  CHECK(available_processors(root.path()) == unlimited);
  put("sys/fs/cgroup/a/cpu.max", "150000 100000\n");
  CHECK(available_processors(root.path()) == std::min<size_t>(unlimited, 2));
  put(GENERATE("sys/fs/cgroup/a/cpu.max", "sys/fs/cgroup/cpu/old/cpu.cfs_quota_us"),
      "20000 100000\n");
  CHECK(available_processors(root.path()) == 1);
}

TEST_CASE("the planner meets each least, and shares the rest by priority up to each most") {
  using Shares = std::array<uint64_t, 2>;
  CHECK(divide_memory(5120, {{Priority::kMain}, {Priority::kSole}}) == Shares{1280, 3840});
  CHECK(divide_memory(5120, {{Priority::kMain}, {Priority::kSole, 1024}}) == Shares{4096, 1024});
  CHECK(divide_memory(5120, {{Priority::kMain}, {Priority::kStream, 10, 4096}}) ==
        Shares{1024, 4096});
  CHECK(divide_memory(100, {{Priority::kMain, 500, 200}, {Priority::kMain}}) == Shares{200, 0});
  CHECK(plan_memory(5120, {{Priority::kSole}})[0] == 3840);

  Random random(GENERATE(seeds(0, 50)));
  const auto any_need = [&] {
    const std::array priorities{Priority::kStream, Priority::kMajor, Priority::kFill};
    return Need{priorities[random.below(3)], 1000 + (random.next() >> random.below(64)) / 2,
                random.below(1000)};
  };
  const Need needs[]{any_need(), any_need(), any_need()};
  const uint64_t memory = 3000 + (random.next() >> (1 + random.below(63)));
  const auto shares = divide_memory(memory, needs);
  const uint64_t total = shares[0] + shares[1] + shares[2];
  CHECK(total <= memory);
  for (size_t i = 0; i < shares.size(); ++i) {
    CHECK((shares[i] >= needs[i].least && shares[i] <= needs[i].most));
    CHECK((shares[i] == needs[i].most || memory - total < 3000));
  }
}

#ifndef __SANITIZE_THREAD__
TEST_CASE("workers are the threads of an OpenMP team") {
  std::array<int, 3> numbers{};
  // On a thread that has had no late steps.
  std::thread([&] {
    run_workers(3, [&](size_t worker) { numbers[worker] = omp_get_thread_num(); });
  }).join();
  CHECK(numbers == std::array{0, 1, 2});
}
#endif

TEST_CASE("a test that skips", "[.][helper]") {
  CHECK(secure_getenv("FAIL_FIRST") == nullptr);
  SKIP_UNLESS(false, "it is meant to");
}

TEST_CASE("a test that fails and then skips has failed") {
  const std::string command =
      std::filesystem::read_symlink("/proc/self/exe").string() + " 'a test that skips'";
  CHECK(run_script(Scratch(), command).status == kSkippedStatus);
  CHECK(run_script(Scratch(), "FAIL_FIRST=1 " + command).status == 1);
}

TEST_CASE("a pipeline commits in order and reports its earliest failure") {
  const size_t workers = GENERATE(1, 2, 7);
  std::vector<int> items(workers);
  std::vector<int> committed;
  int next = 0;
  const Pipeline pipeline{[&](size_t worker) { return (items[worker] = next++) < 100; },
                          [&](size_t worker) {
                            if (items[worker] % 5 == 0)
                              std::this_thread::sleep_for(std::chrono::milliseconds(2));
                            if (items[worker] >= 60) throw Error(std::to_string(items[worker]));
                          },
                          [&](size_t worker) { committed.push_back(items[worker]); }};
  CHECK(error_of<Error>([&] { pipeline.run(workers); }) == "60");
  CHECK(committed.size() == 60);
  CHECK(std::is_sorted(committed.begin(), committed.end()));
}

TEST_CASE("a parallel loop visits each item once, and exceptions leave it") {
  std::vector<std::atomic<int>> visits(1000);
  parallel_for(3, visits.size(), [&](size_t, uint64_t item) { ++visits[item]; });
  CHECK(std::count(visits.begin(), visits.end(), 1) == 1000);
  CHECK_THROWS_AS(parallel_for(3, 1000, [](size_t, uint64_t) { throw InputError("x"); }),
                  InputError);
}

}  // namespace windrow::test
