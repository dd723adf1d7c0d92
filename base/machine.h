#pragma once

#include <cstdint>
#include <string>

namespace windrow {

/// Memory that this process could use without swapping: what the system has available, or less
/// if a cgroup (v1 or v2) limits it. `root` is the folder that holds proc/ and sys/.
uint64_t available_memory(const std::string& root = "");

/// The largest resident set that this process has had, in bytes.
uint64_t peak_resident_bytes();

/// Processors that this process may run on.
int available_threads();

}  // namespace windrow
