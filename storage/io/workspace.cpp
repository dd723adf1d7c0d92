#include "windrow/storage/io/workspace.h"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>

namespace windrow {

std::string Workspace::temp_folder() const { return temp.empty() ? default_temp() : temp; }

size_t Workspace::workers_for(uint64_t memory_for_all, uint64_t memory_each) const {
  return std::clamp<uint64_t>(memory_for_all / std::max<uint64_t>(memory_each, 1), 1, threads);
}

std::string default_temp() {
  const char* chosen = secure_getenv("TMPDIR");
  if (chosen != nullptr && *chosen != '\0') return chosen;
  return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

}  // namespace windrow
