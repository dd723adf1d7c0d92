#pragma once

#include <cstdint>
#include <string>

namespace windrow {

/// Memory that this process could use without swapping: what the system has available, or less
/// if a cgroup (v1 or v2) limits it. `root` is the folder that holds proc/ and sys/.
uint64_t available_memory(const std::string& root = "");

/// The largest resident set that this process has had, in bytes.
uint64_t peak_resident_bytes();

/// The processors that this process may use, given its CPU affinity and any cgroup's quota.
size_t available_processors(const std::string& root = "");

inline constexpr size_t kMostThreads = 1024;

/// The threads of a job whose user named no number: OMP_NUM_THREADS, or else an equal share of the
/// processors for each of `processes`.
size_t default_threads(size_t processes = 1);

/// Whether this process is a fork that has not called exec.
bool is_forked_child();

}  // namespace windrow
