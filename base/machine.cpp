#include "windrow/base/machine.h"

#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <sstream>
#include <tuple>
#include <vector>

#include "windrow/base/bytes.h"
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

/// The folders of this process's cgroups, and of their ancestors, that may limit `controller`.
std::vector<std::string> cgroup_folders(const std::string& root, const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(groups, id, ':') &&
                                           std::getline(groups, controllers, ':') &&
                                           std::getline(groups, group);) {
    const bool version_2 = controllers.empty();
    if (!version_2 && ("," + controllers + ",").find("," + controller + ",") == std::string::npos)
      continue;
    const std::string mount = root + "/sys/fs/cgroup" + (version_2 ? "" : "/" + controller);
    for (size_t end = group.size(); end != std::string::npos; end = group.rfind('/')) {
      group.resize(end);
      folders.push_back(mount + group + "/");
    }
  }
  return folders;
}

/// The processors' worth of time that a cgroup may use, rounded up; nothing if it has no limit.
std::optional<uint64_t> cpu_quota(const std::string& folder) {
  int64_t quota = 0;
  int64_t period = 0;
  if (!(std::ifstream(folder + "cpu.max") >> quota >> period)) {
    std::ifstream(folder + "cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return std::nullopt;
  return divide_up(quota, period);
}

}  // namespace

uint64_t available_memory(const std::string& root) {
  const auto kibibytes = read_number(root + "/proc/meminfo", "MemAvailable:");
  uint64_t room = kibibytes
                      ? *kibibytes * kKiB
                      : static_cast<uint64_t>(sysconf(_SC_AVPHYS_PAGES) * sysconf(_SC_PAGESIZE));
  // Anonymous and shared memory count as used. The rest of the file cache can be reclaimed.
  for (const std::string& folder : cgroup_folders(root, "memory")) {
    for (const auto& [file, anonymous, shared] :
         {std::tuple("memory.max", "anon", "shmem"), std::tuple("memory.high", "anon", "shmem"),
          std::tuple("memory.limit_in_bytes", "total_rss", "total_shmem")}) {
      if (const auto limit = read_number(folder + file)) {
        const uint64_t used = read_number(folder + "memory.stat", anonymous).value_or(0) +
                              read_number(folder + "memory.stat", shared).value_or(0);
        room = std::min(room, *limit - std::min(*limit, used));
      }
    }
  }
  return room;
}

// Not getrusage: its maximum survives exec, so it can be that of the program that started us.
uint64_t peak_resident_bytes() {
  return read_number("/proc/self/status", "VmHWM:").value_or(0) * kKiB;
}

size_t available_processors(const std::string& root) {
  // Unlike sched_getaffinity, this is right after OMP_PROC_BIND has pinned the calling thread.
  auto processors = static_cast<uint64_t>(omp_get_num_procs());
  for (const std::string& folder : cgroup_folders(root, "cpu"))
    processors = std::min(processors, cpu_quota(folder).value_or(processors));
  return processors;
}

size_t default_threads(size_t processes) {
  // Not omp_get_max_threads, which PyTorch changes for its own work.
  const char* chosen = secure_getenv("OMP_NUM_THREADS");
  if (const int64_t threads = chosen != nullptr ? std::strtol(chosen, nullptr, 10) : 0; threads > 0)
    return std::min<size_t>(threads, kMostThreads);
  return std::max<size_t>(available_processors() / processes, 1);
}

bool is_forked_child() {
  constexpr uint64_t kForkedWithoutExec = 0x40;  // PF_FORKNOEXEC
  constexpr int kFieldsBeforeFlags = 6;          // After the name, which may hold any character.
  std::string status;
  std::getline(std::ifstream("/proc/self/stat"), status, '\0');
  std::istringstream fields(status.substr(status.rfind(')') + 1));
  for (int i = 0; i < kFieldsBeforeFlags; ++i) fields >> status;
  uint64_t flags = 0;
  fields >> flags;
  return (flags & kForkedWithoutExec) != 0;
}

}  // namespace windrow
