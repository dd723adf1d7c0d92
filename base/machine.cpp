#include "windrow/base/machine.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <optional>
#include <thread>

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// The number after the word `label` in a file; with no label, the number that starts it.
std::optional<uint64_t> read_number(const std::string& path, const std::string& label = "") {
  std::ifstream file(path);
  std::string word;
  while (word != label && file >> word) {
  }
  uint64_t number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

struct CgroupFiles {
  const char* mount;
  const char* limit;
  const char* anonymous;  // The label in memory.stat; file cache can be reclaimed.
};

/// The least room under the limits of `group` and its ancestors.
uint64_t cgroup_room(const std::string& root, const CgroupFiles& files, std::string group) {
  uint64_t room = UINT64_MAX;
  while (true) {
    const std::string folder = root + files.mount + group.append("/");
    if (const auto limit = read_number(folder + files.limit)) {
      const uint64_t used = read_number(folder + "memory.stat", files.anonymous).value_or(0);
      room = std::min(room, *limit - std::min(*limit, used));
    }
    group.pop_back();
    const size_t slash = group.rfind('/');
    if (slash == std::string::npos) return room;
    group.resize(slash);
  }
}

}  // namespace

uint64_t available_memory(const std::string& root) {
  const auto kibibytes = read_number(root + "/proc/meminfo", "MemAvailable:");
  uint64_t room = kibibytes
                      ? *kibibytes * kKiB
                      : static_cast<uint64_t>(sysconf(_SC_AVPHYS_PAGES) * sysconf(_SC_PAGESIZE));
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(line.find(':', line.find(':') + 1) + 1);
    if (line.starts_with("0::")) {
      room = std::min(room, cgroup_room(root, {"/sys/fs/cgroup", "memory.max", "anon"}, group));
    } else if (line.find(":memory:") != std::string::npos) {
      const CgroupFiles files{"/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"};
      room = std::min(room, cgroup_room(root, files, group));
    }
  }
  return room;
}

// Not getrusage: its maximum survives exec, so it can be that of the program that started us.
uint64_t peak_resident_bytes() {
  return read_number("/proc/self/status", "VmHWM:").value_or(0) * kKiB;
}

int available_threads() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
  return static_cast<int>(std::max(std::thread::hardware_concurrency(), 1U));
}

}  // namespace windrow
